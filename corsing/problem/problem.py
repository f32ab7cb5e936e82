"""−div(η ∇u) + β·∇u + ρ u = f on the periodic unit cube."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from corsing.base.limits import check_grid
from corsing.exceptions import InputError
from corsing.problem.equation import Equation
from corsing.problem.field import Data
from corsing.problem.fourier.checks import coarseness

_ARGUMENTS = (
    *("dimension", "diffusion", "advection", "reaction", "forcing", "solution", "parameters"),
)


class Problem:
    """An equation, with either its forcing f or a manufactured solution u."""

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
        equation = Equation(
            dimension, diffusion, advection, reaction, forcing, solution, parameters
        )
        self.dimension, self.parameters = equation.dimension, equation.parameters
        self.diffusion, self.advection, self.reaction = diffusion, advection, reaction
        self.forcing, self.solution = forcing, solution
        self.equation = equation  # last: from here on nothing can be set

    def __setattr__(self, name: str, value: Any) -> None:
        if hasattr(self, "equation"):
            raise AttributeError("A Problem cannot change, since it caches work. Make a new one.")
        super().__setattr__(name, value)

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return type(self), tuple(getattr(self, name) for name in _ARGUMENTS)

    def __repr__(self) -> str:
        given = {name: getattr(self, name) for name in _ARGUMENTS}
        given["parameters"] = self.parameters or None
        shown = ", ".join(f"{k}={value!r}" for k, value in given.items() if value is not None)
        return f"Problem({shown})"

    def check(self, level: int | None = None) -> list[str]:
        """Refuse an ill-posed problem; return warnings, also about `level` if it is given."""
        warnings = list(self.equation.fourier_warnings)
        if level is not None:
            warnings += coarseness(self.equation.fourier, check_grid(self.dimension, level))
        return warnings

    def solution_on_grid(self, level: int) -> np.ndarray:
        """The manufactured solution at the nodes; without reaction, less its mean."""
        if self.solution is None:
            raise InputError("This problem has a forcing, so its exact solution is not known.")
        return self.equation.fourier.solution_on_grid(check_grid(self.dimension, level))
