"""Numbers with no names that may be a table of points, in rows or in columns."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from corsing.exceptions import InputError
from corsing.problem.samples.frame import Frame
from corsing.problem.samples.labelled import Labelled
from corsing.problem.samples.ticks import is_even
from workflows.study.data.options import Options
from workflows.study.data.variables import AXIS, ROWS, Variable, assemble, could_be_ticks

_WIDEST = 32  # columns that are searched for coordinates


def column_names(options: Options, frame: Frame) -> Sequence[str] | None:
    """What the study says that the columns are."""
    if options.columns is None and options.layout == "points":
        return [*frame.names, "value"]
    return options.columns


def check_width(names: Sequence[str], shape: Sequence[int]) -> None:
    if len(names) not in shape:
        raise InputError(
            f"the table is {shape[0]} × {shape[1]}, which does not fit the {len(names)} columns "
            f'{", ".join(names)}. Name each in `columns`, with "" for one to skip.'
        )


def from_array(labelled: Labelled, frame: Frame, options: Options) -> Labelled:
    """An array as it is; or, if it has two axes with no names, maybe as a table."""
    table = labelled.values
    if table.ndim != 2 or any(labelled.dims) or labelled.coordinates:
        options.refuse(["columns"], "the samples are no table")
        if options.layout == "points":
            options.refuse(["layout"], "the samples are no table")
        return labelled
    names = column_names(options, frame)
    if names is None and len(frame.spans) == 1 and 2 in table.shape and options.layout is None:
        names = [AXIS, "value"]
    if names is None:
        if options.layout is None:
            refuse_points(table, frame)
        return labelled
    check_width(names, table.shape)
    lines = table.T if table.shape[1] == len(names) else table
    variables = [
        Variable(name, line.shape, line.dtype, line.copy, ROWS)
        for name, line in zip(names, lines, strict=True)
        if name
    ]
    return assemble(variables, frame, Options(variable=options.variable))[1]


def refuse_points(table: np.ndarray, frame: Frame) -> None:
    """Refuse to take for a matrix what is, or may be, one line for each point."""
    n = len(frame.spans)
    example = ", ".join(f'"{name}"' for name in [*frame.names, "f"])
    fix = f'Name the columns: {{ file = "...", columns = [{example}] }}, with "" for one to skip'
    size = f"{table.shape[0]} × {table.shape[1]}"
    if n != 2:
        raise InputError(f"a {size} table is not a grid in {n}D. Give one line a point. {fix}.")
    for lines, each in ((table, "row"), (table.T, "column")):
        if _lists_points(lines, frame):
            raise InputError(
                f"this may be one {each} for each point, or a {size} matrix of samples. {fix}. "
                'For the matrix, write layout = "matrix".'
            )


def _lists_points(table: np.ndarray, frame: Frame) -> bool:
    rows, width = table.shape
    if not 3 <= width < rows or not np.isfinite(table).all():
        return False
    is_long = rows > 4 * width
    if is_long and width == 3:
        return True
    columns = table.T[:_WIDEST]
    numbered = [np.unique(column, return_inverse=True)[1] for column in columns]
    repeating = [places for places in numbered if 1 <= places.max() < rows / 2]
    for one, other in combinations(repeating, 2):
        grid = (one.max() + 1) * (other.max() + 1)
        pairs = len(np.unique(one * rows + other))
        # A long table is told even if it lacks some points, or repeats some.
        if grid == pairs == rows or (is_long and pairs > 0.7 * max(grid, rows / 2)):
            return True
    scattered = [column for column in columns if could_be_ticks(np.unique(column), frame)]
    return is_long and width <= 6 and 2 <= len(scattered) < width


def is_axis(line: np.ndarray, frame: Frame) -> bool:
    """Whether a column with no telling name holds the coordinates of a function in 1D."""
    return is_even(np.sort(line)) or could_be_ticks(line, frame)
