"""All the functions of an equation, as sums of products."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from corsing.problem.domain import Domain, Face
from corsing.problem.piecewise.separated import Separated


class Wall(NamedTuple):
    """u = value if it is fixed, else η ∂u/∂n + F·n + transfer · u = value.

    `value` is None where none was given.
    """

    is_fixed: bool
    value: Separated | None
    transfer: Separated


@dataclass(frozen=True, eq=False)
class Data:
    """−div(η ∇u) + β·∇u + ρ u = f + div F. With a manufactured `solution`, f and F are empty."""

    domain: Domain
    diffusion: Mapping[tuple[int, int], Separated]  # both halves; zero entries are left out
    advection: list[Separated]
    reaction: Separated
    forcing: Separated
    flux: list[Separated]
    solution: Separated | None
    walls: Mapping[Face, Wall]
    by_name: Mapping[str, Separated]  # all of the above, as messages call them
    rounded_mean: float = 0.0  # what has been taken off the forcing

    @property
    def dimension(self) -> int:
        return self.domain.dimension

    @property
    def fixed_faces(self) -> list[Face]:
        return [face for face, wall in self.walls.items() if wall.is_fixed]

    @cached_property
    def is_floating(self) -> bool:
        """Whether nothing fixes the constant in u."""
        holds = any(wall.is_fixed or wall.transfer.terms for wall in self.walls.values())
        return not holds and not self.reaction.terms

    @cached_property
    def doubt(self) -> float:
        """Roughly the relative error of u that comes of data which are not fully resolved.

        What a forcing misses lies in a thin band along its jumps, and u smooths that.
        """
        return max(f.accuracy ** (2 if f is self.forcing else 1) for f in self.by_name.values())

    def slope(self, function: Separated, axis: int) -> Separated:
        return function.derivative(axis, self.domain.lengths[axis])

    @property
    def divergence(self) -> Separated:
        """Of the advection."""
        slopes = (self.slope(component, axis) for axis, component in enumerate(self.advection))
        return sum(slopes, Separated(self.dimension))

    def conducted(self, function: Separated, axis: int) -> Separated:
        """One component of η ∇function."""
        total = Separated(self.dimension)
        for (row, column), entry in self.diffusion.items():
            if row == axis:
                total += entry * self.slope(function, column)
        return total

    def wall_values(self, face: Face) -> Separated:
        """The Dirichlet data."""
        if self.solution is not None:
            return self.solution.on_face(face)
        return self.walls[face].value or Separated(self.dimension)
