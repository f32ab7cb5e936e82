"""Where a field's samples must lie: the axes of a problem, or those of one of its faces."""

import re
from typing import NamedTuple

from corsing.problem.domain import axis_name
from corsing.problem.formula import coordinate_names


class Frame(NamedTuple):
    dimension: int  # of the problem
    axes: tuple[int, ...]
    periodic: tuple[bool, ...]  # these two are by position in `axes`
    bounds: tuple[tuple[float, float], ...]

    def without(self, axis: int) -> "Frame":
        kept = [k for k, own in enumerate(self.axes) if own != axis]
        columns = (tuple(column[k] for k in kept) for column in self[1:])
        return Frame(self.dimension, *columns)  # type: ignore[arg-type]

    def name(self, position: int) -> str:
        return axis_name(self.axes[position], self.dimension)

    def position(self, name: str) -> int | None:
        """Of the axis that a column or dimension stands for: `x`, `X2`, `y (m)`."""
        axis = coordinate_names(self.dimension).get(re.split(r"[(\[]", name)[0].strip().lower())
        return self.axes.index(axis) if axis in self.axes else None
