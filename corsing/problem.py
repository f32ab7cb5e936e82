"""−div(η ∇u) + β·∇u + ρ u = f on the periodic unit cube."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from corsing import diagnosis
from corsing.exceptions import InputError
from corsing.fields.field import Data, Field
from corsing.fields.spectrum import Spectrum
from corsing.formula import RESERVED_NAMES, coordinate_names
from corsing.settings import MAX_DIMENSION, check_grid, whole_number
from corsing.stencil import Stencil, build_stencil

_ARGUMENTS = ("dimension", "diffusion", "advection", "reaction", "forcing", "solution")


class Problem:
    """An equation, with either its forcing f or a manufactured solution u.

    Each function is a number, a formula in x, y, z (or x1 … xn) and the `parameters`, a callable
    that takes one array per axis, or an array of samples at the nodes k/n with axes x, y, z.
    `advection` has one per axis. A problem keeps the work that its solves share, so reuse it.
    """

    dimension: int
    diffusion: Data
    advection: Data | Sequence[Data]
    reaction: Data
    forcing: Data | None
    solution: Data | None
    parameters: Mapping[str, float]
    # Names with an underscore are for the rest of this package, and not for its users.
    _coefficients: list[Field]  # η, each component of β, ρ
    _data: Field  # u if it is known, else f
    _shared: dict[Any, Any]

    def __init__(
        self,
        dimension: int,
        diffusion: Data = 1,
        advection: Data | Sequence[Data] = 0,
        reaction: Data = 1,
        forcing: Data | None = None,
        solution: Data | None = None,
        parameters: Mapping[str, float] | None = None,
    ) -> None:
        dimension = whole_number("dimension", dimension, 1, MAX_DIMENSION)
        if (forcing is None) == (solution is None):
            raise InputError(
                "Give exactly one of forcing (the right-hand side f) and solution "
                "(a manufactured u, from which f follows)."
            )
        parameters = _checked_parameters(parameters or {}, dimension)
        components = enumerate(advection_components(advection, dimension))
        named = {"diffusion": diffusion, **{f"advection[{axis}]": b for axis, b in components}}
        named["reaction"] = reaction
        named |= {"solution": solution} if solution is not None else {"forcing": forcing}
        *coefficients, data = (Field(*item, dimension, parameters) for item in named.items())
        given = (dimension, diffusion, advection, reaction, forcing, solution)
        vars(self).update(zip(_ARGUMENTS, given, strict=True), parameters=parameters)
        vars(self).update(_coefficients=coefficients, _data=data, _shared={})

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("A Problem cannot change, since it caches work. Make a new one.")

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return type(self), (*(getattr(self, name) for name in _ARGUMENTS), self.parameters)

    def __repr__(self) -> str:
        given = {name: getattr(self, name) for name in _ARGUMENTS}
        given["parameters"] = self.parameters or None
        shown = ", ".join(f"{k}={value!r}" for k, value in given.items() if value is not None)
        return f"Problem({shown})"

    def check(self, level: int | None = None) -> list[str]:
        """Refuse an ill-posed problem; return warnings, also about `level` if it is given."""
        if level is None:
            return list(self._findings)
        return self._findings + diagnosis.coarseness(self, check_grid(self.dimension, level))

    def solution_on_grid(self, level: int) -> np.ndarray:
        """The manufactured solution at the nodes; without reaction, less its mean."""
        if self.solution is None:
            raise InputError("This problem has a forcing, so its exact solution is not known.")
        size = 2 ** check_grid(self.dimension, level)
        mean = self._data.spectrum.mean if self._stencil.is_floating else 0.0
        return np.broadcast_to(self._data.on_grid(size), (size,) * self.dimension) - mean

    @cached_property
    def _findings(self) -> list[str]:
        return diagnosis.well_posedness(self)

    @cached_property
    def _stencil(self) -> Stencil:
        diffusion, *advection, reaction = self._coefficients
        return build_stencil(diffusion, advection, reaction)

    @cached_property
    def _spectrum(self) -> Spectrum:
        """Of the forcing, or of the solution as `solution_on_grid` gives it."""
        spectrum = self._data.spectrum
        if self.solution is not None and self._stencil.is_floating:
            return spectrum.shifted(-spectrum.mean)
        return spectrum

    def _load(self, q: np.ndarray, symbols: np.ndarray) -> np.ndarray:
        """(f, ξ_q), given the stencil's symbols at q."""
        if self.solution is None:
            return self._spectrum.at(q)
        return np.einsum("ir,ir->i", symbols, self._spectrum.at(q[:, None] - self._stencil.modes))


def advection_components(advection: Any, dimension: int) -> list[Any]:
    is_vector = isinstance(advection, np.ndarray) and advection.ndim == 1 < dimension
    if isinstance(advection, list | tuple) or is_vector:
        components = list(advection)
    else:
        is_zero = isinstance(advection, Real | str) and advection in (0, "0")
        components = [advection] * (dimension if is_zero else 1)
    if len(components) != dimension:
        raise InputError(
            f"advection has {len(components)} component(s), but the dimension is {dimension}. "
            f"Give one for each axis, such as {[1] + [0] * (dimension - 1)}. "
            "To vary one, use a parameter."
        )
    return components


def _checked_parameters(parameters: Mapping[str, Any], dimension: int) -> dict[str, float]:
    taken = RESERVED_NAMES | coordinate_names(dimension).keys()
    for name, value in parameters.items():
        if not (isinstance(name, str) and name.isidentifier()) or name.lower() in taken:
            raise InputError(
                f"{name!r} cannot name a parameter. Use letters, digits and _, "
                "and no name of a coordinate or a function."
            )
        if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
            raise InputError(f"The parameter {name} must be a finite number, not {value!r}.")
    return {name: float(value) for name, value in parameters.items()}
