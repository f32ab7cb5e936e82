"""A list of points, in any order, as the grid that they form."""

import math
from collections.abc import Sequence

import numpy as np

from corsing.exceptions import InputError
from corsing.problem.samples.axes import Clue, clues_by_axis
from corsing.problem.samples.directions import TIME
from corsing.problem.samples.frame import Frame
from corsing.problem.samples.labelled import Coordinate, Labelled


def gridded(points: Labelled, frame: Frame) -> Labelled:
    """`points` is returned as it is if it lacks the coordinates."""
    columns = _coordinate_columns(clues_by_axis(points)[0], frame)
    if len(columns) != len(frame.spans):
        return points
    ticks, places = zip(*(_distinct(column) for column in columns), strict=True)
    shape, count = tuple(map(len, ticks)), len(points.values)
    is_complete = math.prod(shape) == count
    if not is_complete or len(np.unique(np.ravel_multi_index(places, shape))) < count:
        raise InputError(
            f"the {count} rows do not give each point of a {' × '.join(map(str, shape))} grid "
            "exactly once. Add the missing points, or remove the repeated ones. Scattered points "
            "must first be interpolated to a grid."
        )
    values = np.empty(shape)
    values[places] = points.values
    coordinates = [
        Coordinate(column.name, (k,), ticks[k], "XYZ"[axis] if axis < 3 else None)
        for k, column in enumerate(columns)
        if (axis := column.axis) is not None
    ]
    return Labelled(values, [column.name for column in columns], coordinates)


def _coordinate_columns(clues: Sequence[Clue], frame: Frame) -> list[Clue]:
    """The surest for each axis. A slice through a larger space may use others, such as x and z."""
    best: dict[int, Clue] = {}
    for clue in clues:
        if clue.axis is not None and clue.axis != TIME and clue.ticks is not None:
            best.setdefault(clue.axis, clue)
    is_enough = best.keys() >= set(frame.axes)
    return [best[axis] for axis in (frame.axes if is_enough else sorted(best))]


def _distinct(column: Clue) -> tuple[np.ndarray, np.ndarray]:
    """Its different values, and which of them each point has. Rounding makes none different."""
    values, places = np.unique(np.asarray(column.ticks, float), return_inverse=True)
    if not np.isfinite(values).all():
        raise InputError(f"the coordinate {column.name} has missing values. Fill them in.")
    gaps = np.diff(values)
    is_new = np.append(True, gaps > 1e-3 * np.median(gaps[gaps > 1e-6 * gaps.max()]))
    return values[is_new], (np.cumsum(is_new) - 1)[places]
