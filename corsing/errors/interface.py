"""The errors of one solution. Each is relative, and NaN if it cannot be known."""

import math
from typing import NamedTuple, Protocol


class TrueErrors(NamedTuple):
    l2: float = math.nan
    h1: float = math.nan
    gradient: float = math.nan

    @classmethod
    def from_squares(cls, mass: float, slope: float, u_mass: float, u_slope: float) -> "TrueErrors":
        """From ‖e‖², ‖∇e‖², ‖u‖² and ‖∇u‖²."""
        whole = relative(mass + slope, u_mass + u_slope)
        return cls(relative(mass, u_mass), whole, relative(slope, u_slope))


class Judge(Protocol):
    """Each is computed when first asked for."""

    @property
    def true_errors(self) -> TrueErrors: ...

    @property
    def coefficient_error(self) -> float: ...

    @property
    def estimated_error(self) -> float: ...


def relative(squared_error: float, squared_norm: float) -> float:
    return math.sqrt(max(squared_error, 0.0) / squared_norm) if squared_norm else math.nan
