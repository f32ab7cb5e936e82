"""A problem's arguments, checked, and the work that its solves share."""

import math
from collections.abc import Mapping
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from corsing.base.arguments import whole_number
from corsing.base.limits import MAX_DIMENSION
from corsing.exceptions import InputError
from corsing.problem.field import Field
from corsing.problem.formula import RESERVED_NAMES, coordinate_names
from corsing.problem.fourier.checks import well_posedness
from corsing.problem.fourier.form import FourierForm


class Equation:
    """What a `Problem` holds. The arguments are those of `Problem`."""

    def __init__(
        self,
        dimension: Any,
        diffusion: Any,
        advection: Any,
        reaction: Any,
        forcing: Any,
        solution: Any,
        parameters: Mapping[str, float] | None,
    ) -> None:
        self.dimension = whole_number("dimension", dimension, 1, MAX_DIMENSION)
        if (forcing is None) == (solution is None):
            raise InputError(
                "Give exactly one of forcing (the right-hand side f) and solution "
                "(a manufactured u, from which f follows)."
            )
        self.parameters = _checked_parameters(parameters or {}, self.dimension)
        self.is_manufactured = solution is not None
        components = advection_components(advection, self.dimension)
        self.diffusion = self._field("diffusion", diffusion)
        self.advection = [self._field(f"advection[{k}]", b) for k, b in enumerate(components)]
        self.reaction = self._field("reaction", reaction)
        if self.is_manufactured:
            self.data = self._field("solution", solution)
        else:
            self.data = self._field("forcing", forcing)

    def _field(self, name: str, data: Any) -> Field:
        return Field(name, data, self.dimension, self.parameters)

    @cached_property
    def fourier(self) -> FourierForm:
        coefficients = [self.diffusion, *self.advection, self.reaction]
        return FourierForm(coefficients, self.data, self.is_manufactured)

    @cached_property
    def fourier_warnings(self) -> list[str]:
        return well_posedness(self.fourier)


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
