"""The layouts of samples in CSV: a table of points, a matrix with or without labels, a column."""

import re
from pathlib import Path

import numpy as np

from corsing.exceptions import InputError
from workflows.study.arrays import Labelled, choose_variable
from workflows.study.csv_cells import NUMBER, Row, numbers, read_rows
from workflows.study.frame import Frame

_HEADER_LINES = 100


def read_csv(path: Path, frame: Frame, variable: str | None, decimal: str | None) -> Labelled:
    """Read the numbers of `path`, with whatever axis names and coordinates it gives."""
    dimension = len(frame.axes)
    rows = read_rows(path, dimension, decimal)
    start = next((i for i, row in enumerate(rows) if row.is_data), len(rows))
    for i, row in enumerate(rows[: min(start, _HEADER_LINES)]):
        axes = [frame.position(name) for name in row.cells[:1000]]
        if all(axes.count(axis) == 1 for axis in range(dimension)) and not _numeric(row.cells[1:]):
            return _points(row.cells, axes, rows[i + 1 :], variable, decimal)
    above = rows[start - 1].cells if 0 < start < len(rows) else []
    if _numeric(above[1:]) and len(above) >= len(rows[start].cells) > 1:  # not a title with a year
        if dimension == 2:
            return _labelled_matrix(rows[start - 1], rows[start:], decimal)
        start -= 1  # no header: a row whose first number is missing
    labelled = _matrix(numbers(rows[start:], decimal), dimension)
    if labelled.names or not _seems_incomplete(labelled.values.shape, rows[start:]):
        return labelled
    size = " × ".join(map(str, labelled.values.shape))
    note = f"read {size} samples, but some may be missing. If none is, add their coordinates."
    return labelled._replace(warnings=[note])


def _seems_incomplete(shape: tuple[int, ...], rows: list[Row]) -> bool:
    """Without coordinates a lost row shifts the rest, and in a column an empty cell is a line."""
    if len(shape) == 2:
        return abs(shape[0] - shape[1]) == 1
    return (shape[0] + 1).bit_count() == 1 or (
        shape[0].bit_count() > 1 and len(set(np.diff([row.line for row in rows]))) > 1
    )


def _numeric(cells: list[str]) -> bool:
    return bool(cells) and all(NUMBER.fullmatch(cell) for cell in cells)


def _points(
    names: list[str],
    axes: list[int | None],
    rows: list[Row],
    variable: str | None,
    decimal: str | None,
) -> Labelled:
    """One row per grid point, in any order. Columns of text and a row of units are passed over."""
    if rows and not any(NUMBER.fullmatch(cell) for cell in rows[0].cells):
        rows = rows[1:]
    columns = [i for i, axis in enumerate(axes) if axis is not None]
    ticks, places = zip(
        *(np.unique(x.round(9), return_inverse=True) for x in numbers(rows, decimal, columns).T),
        strict=True,
    )
    others = [i for i, axis in enumerate(axes) if axis is None and names[i]]
    filled = [i for i in others if any(_numeric(row.cells[i : i + 1]) for row in rows[:100])]
    column = names.index(choose_variable([names[i] for i in filled or others], variable))
    if longer := next((row for row in rows if len(row.cells) > len(names)), None):
        raise InputError(
            f"line {longer.line} has more values than the header has names. If commas mark "
            "decimals, part the values with semicolons."
        )
    shape = tuple(map(len, ticks))
    complete = np.prod(shape, dtype=float) == len(rows)
    if not complete or len(np.unique(np.ravel_multi_index(places, shape))) < len(rows):
        raise InputError(
            f"the {len(rows)} rows do not give each point of a {' × '.join(map(str, shape))} "
            "grid exactly once. Add the missing points or remove the repeated ones."
        )
    values = np.empty(shape)
    values[places] = numbers(rows, decimal, [column])[:, 0]
    return Labelled(values, [names[i] for i in columns], list(ticks))


def _labelled_matrix(header: Row, rows: list[Row], decimal: str | None) -> Labelled:
    """Coordinates along the top and down the side. The corner may name them: x\\y or y\\x."""
    corner, *top = header.cells
    ticks = np.array([float(re.sub("[dD]", "e", cell.replace(",", "."))) for cell in top])
    if not _evenly_spaced(ticks):
        raise InputError(
            f"line {header.line}, column 1: {corner[:40]!r} is not a number, and the rest of the "
            "line is not an evenly spaced row of coordinates. Fill the cell, or remove the line."
        )
    table = numbers(rows, decimal)
    if table.shape[1] != len(top) + 1:
        raise InputError(
            f"line {header.line} has {len(top)} coordinates, but the rows below it have "
            f"{table.shape[1] - 1} values after their own coordinate. Make them agree."
        )
    names = [name.strip() for name in re.split(r"[\\/|]", corner)]
    names = names if len(names) == 2 else [corner, ""]
    return Labelled(table[:, 1:], names, [table[:, 0], ticks])


def _matrix(table: np.ndarray, dimension: int) -> Labelled:
    """Numbers without names: recognise a row or column of coordinates by its values."""
    rows, columns = table.shape
    if dimension == 1 and 1 in table.shape:
        return Labelled(table.ravel())
    if dimension == 1 and columns == 2:
        return Labelled(table[:, 1], [""], [table[:, 0]])
    if dimension != 2:
        raise InputError(
            f"a {rows} × {columns} table is not a grid in {dimension}D. Give one row per point, "
            "under a header that names the axes and the value, such as x,y,z,f."
        )
    if min(rows, columns) > 4:  # periodic data do not rise evenly across the whole cell
        top, side = _evenly_spaced(table[0, 1:]), _evenly_spaced(table[1:, 0])
        if top and side and not _evenly_spaced(table[1, 1:]):  # with a number in the corner
            return Labelled(table[1:, 1:], ["", ""], [table[1:, 0], table[0, 1:]])
        if top and not _evenly_spaced(table[1]):
            return Labelled(table[1:], ["", ""], [None, table[0]])
        if side and not _evenly_spaced(table[:, 1]):
            return Labelled(table[:, 1:], ["", ""], [table[:, 0], None])
    if 1 < columns <= 4 < rows and len(set(table[:, 0])) * len(set(table[:, 1])) == rows:
        raise InputError("this looks like one row per point. Name the columns: x,y,f or y,x,f.")
    return Labelled(table)


def _evenly_spaced(line: np.ndarray) -> bool:
    if len(line) < 2 or line[0] == line[-1]:
        return False
    even = np.linspace(line[0], line[-1], len(line))
    return bool(np.abs(line - even).max() < 0.2 * abs(even[1] - even[0]))
