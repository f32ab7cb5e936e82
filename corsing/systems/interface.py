"""What a solver that visits every column may ask of the drawn equations."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy.linalg.blas import dnrm2

from corsing.spaces.wavelets import Basis

SCORE_ERROR = 1e-5  # the most by which a score can be off, with room to spare


class System(ABC):
    """Real equations A z = rhs, with one column for each H¹-scaled function of `basis`.

    Attributes
    ----------
    frequencies, weights : array
        The drawn test functions, and the weights D of their rows.
    equations : int
        The rows of A that are not zero by construction.
    unit : float
        What both sides were divided by, to keep the entries near 1.
    """

    basis: Basis
    frequencies: np.ndarray
    weights: np.ndarray
    rhs: np.ndarray
    equations: int
    unit: float
    threads: int

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rhs), self.basis.size

    @abstractmethod
    def apply(self, z: np.ndarray) -> np.ndarray:
        """A z."""

    @abstractmethod
    def correlate(self, residual: np.ndarray) -> np.ndarray:
        """Aᵀ residual."""

    @abstractmethod
    def fill_columns(self, indices: np.ndarray, out: np.ndarray) -> np.ndarray:
        """Write column indices[k] into out[k], and return `out`."""

    @abstractmethod
    def column_norms(self) -> np.ndarray:
        """Of all columns; exactly 0 for those that vanish up to rounding."""

    @abstractmethod
    def unit_factors(self) -> np.ndarray:
        """What `scores` needs to make each column a unit one; 0 for a column that vanishes."""

    @abstractmethod
    def scores(self, residual: np.ndarray, unit_factors: np.ndarray) -> np.ndarray:
        """|cosine| of each column with the residual, in single precision, until the next call.

        A solver leaves a column out by setting its unit factor to 0.
        """

    @abstractmethod
    def balanced(self) -> tuple["System", np.ndarray]:
        """The equations weighted so that their residual measures the H¹ error; and the inverse."""

    def compiled(self) -> Any:
        """The system as `corsing.systems.compiled` takes it, or None if it has no such form."""
        return None

    def columns(self, indices: np.ndarray) -> np.ndarray:
        """A[:, indices]."""
        return self.fill_columns(indices, np.empty((len(indices), len(self.rhs)))).T

    def normalised_rhs(self) -> tuple[np.ndarray, float]:
        """The non-zero right-hand side over its norm, and that norm, with no overflow."""
        norm = float(dnrm2(self.rhs))
        return self.rhs / norm, norm

    def relative_residual(self, indices: np.ndarray, values: np.ndarray) -> float:
        if not self.rhs.any():
            return math.inf if values.any() else 0.0
        rhs, norm = self.normalised_rhs()
        z = np.bincount(indices, values / norm, self.shape[1])
        return float(np.linalg.norm(rhs - self.apply(z)))
