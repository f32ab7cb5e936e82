"""Samples from CSV: a matrix, a column, or a table of points, as spreadsheets save them."""

import csv
import re
from pathlib import Path

import numpy as np

from corsing.exceptions import InputError
from workflows.study.arrays import Labelled, axis_of, choose_variable
from workflows.study.text import MINUS_SIGNS, read_text

MAX_BYTES = 64 * 2**20
MAX_CELLS = 2**22

_NUMBER = re.compile(r"[+-]?(?:(?:\d++[.,]?\d*+|[.,]\d++)(?:[ed][+-]?\d++)?|nan|inf)", re.I)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234: a decimal, or a thousand and more?
_Row = tuple[int, list[str]]  # line number, cells


def read_csv(path: Path, dimension: int, variable: str | None, decimal: str | None) -> Labelled:
    """Read the numbers of `path`, with whatever axis names and coordinates it gives."""
    text = read_text(path, MAX_BYTES)[0].translate(MINUS_SIGNS)
    if max(text.count(mark) for mark in ",;\t\n") > 2 * MAX_CELLS:
        raise _too_many_cells()
    rows = _rows(text, decimal, dimension)
    start = next((i for i, (_, cells) in enumerate(rows) if _is_data(cells)), None)
    if start is None:
        raise InputError("the file holds no rows of numbers.")
    header = rows[start - 1][1] if start else []
    rows = rows[start:]
    width = len(rows[-1][1])
    names = header if len(header) == width else []
    named_axes = [axis_of(name, dimension) for name in names]
    if width > dimension and all(named_axes.count(axis) == 1 for axis in range(dimension)):
        return _points(_numbers(rows, decimal), names, named_axes, variable)
    if names and dimension == 2 and all(_NUMBER.fullmatch(name) for name in names[1:]):
        table = _numbers([(rows[0][0] - 1, ["0", *names[1:]]), *rows], decimal)
        corner = re.split(r"\s*[\\/|]\s*", names[0])
        axes = corner if len(corner) == 2 else [names[0], ""]
        return Labelled(table[1:, 1:], axes, [table[1:, 0], table[0, 1:]])
    return _matrix(_numbers(rows, decimal), dimension)


def _too_many_cells() -> InputError:
    return InputError(f"the file has more than {MAX_CELLS:,} cells. Save it as .npy or NetCDF.")


def _is_data(cells: list[str]) -> bool:
    return bool(_NUMBER.fullmatch(cells[0])) or bool(re.match(r"[+-]?[.,]?\d\S*$", cells[0]))


def _rows(text: str, decimal: str | None, dimension: int) -> list[_Row]:
    lines = [
        (number, line)
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip(' \t,;|"') and not line.lower().startswith("sep=")
    ]
    if len(lines) > MAX_CELLS:
        raise _too_many_cells()
    numeric = [line for _, line in lines if re.match(r"[\s,;|\"]*[+-]?[.,]?\d", line)]
    delimiter = _delimiter(numeric, decimal, dimension)
    rows, count = [], 0
    for number, line in lines:
        line = line.lstrip().lstrip("#%") if line.lstrip()[0] in "#%" and not rows else line
        if line.lstrip()[:1] in ("#", "%", ""):
            continue
        if count + line.count(delimiter) > MAX_CELLS and delimiter != " ":
            raise _too_many_cells()
        cells = _split(number, line, delimiter)
        count += len(cells)
        if count > MAX_CELLS:
            raise _too_many_cells()
        rows.append((number, cells))
    while rows and all(len(cells) > 1 and not cells[0] for _, cells in rows):  # an empty margin
        margin = min(next(i for i, cell in enumerate(cells) if cell) for _, cells in rows)
        rows = [(number, cells[margin:]) for number, cells in rows]
    return rows


def _split(number: int, line: str, delimiter: str) -> list[str]:
    if '"' in line:
        try:
            cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"line {number} is not valid CSV: {error}.") from None
    else:
        cells = line.split(None if delimiter == " " else delimiter, MAX_CELLS)
    cells = [cell.strip() for cell in cells]
    while len(cells) > 1 and not cells[-1]:
        cells.pop()
    return cells


def _delimiter(lines: list[str], decimal: str | None, dimension: int) -> str:
    last = re.sub(r'"[^"]*"', "0", lines[-1].strip(" ")[:10_000]) if lines else ""
    for mark in ";\t|":
        if mark in last:
            return mark
    if re.search(r"\d +[+-]?[.\d]", last):
        return " "
    if decimal == ",":
        return ";"
    one_comma = len(lines) > 1 and all(line.count(",") <= 1 and "." not in line for line in lines)
    if decimal is None and dimension == 1 and one_comma and "," in last:
        raise InputError(
            f"{last!r} may be one number with a decimal comma, or two numbers. Say which, "
            'with { file = "...", decimal = "," } or decimal = ".".'
        )
    return ","


def _numbers(rows: list[_Row], decimal: str | None) -> np.ndarray:
    width = len(rows[0][1])
    marks: dict[str, tuple[int, str]] = {}  # a cell that uses each mark; a telling one if any does
    for number, cells in rows:
        if len(cells) != width:
            raise InputError(
                f"line {number} has {len(cells)} values, but line {rows[0][0]} has {width}. "
                "Every row needs the same number of values, and nothing may follow them."
            )
        for column, cell in enumerate(cells, 1):
            if not _NUMBER.fullmatch(cell):
                raise InputError(
                    f"line {number}, column {column}: {cell[:40]!r} is not a number. "
                    "Fill every cell, with no units and no thousands separators."
                )
            mark = "," if "," in cell else "." if "." in cell else ""
            if mark and (mark not in marks or _GROUPED.fullmatch(marks[mark][1])):
                marks[mark] = (number, cell)
    _check_marks(marks, decimal)
    plain = str.maketrans(",dD", ".ee")
    return np.array([[float(cell.translate(plain)) for cell in cells] for _, cells in rows])


def _check_marks(marks: dict[str, tuple[int, str]], decimal: str | None) -> None:
    if len(marks.keys() | ({decimal} if decimal else set())) > 1:
        number, cell = marks["." if decimal == "," else ","]
        raise InputError(
            f"line {number}: {cell!r} does not use the same decimal mark as the rest. "
            "Use one mark throughout, and no thousands separators."
        )
    if decimal is None and "," in marks and _GROUPED.fullmatch(marks[","][1]):
        number, cell = marks[","]
        raise InputError(
            f"line {number}: the comma of {cell!r} may mark decimals or thousands. Remove "
            'thousands separators, or write { file = "...", decimal = "," }.'
        )


def _points(
    table: np.ndarray, names: list[str], axes: list[int | None], variable: str | None
) -> Labelled:
    """One row per grid point, in any order."""
    others = [name for name, axis in zip(names, axes, strict=True) if axis is None and name]
    column = names.index(choose_variable(others, variable))
    columns = [i for i, axis in enumerate(axes) if axis is not None]
    ticks, places = zip(
        *(np.unique(table[:, i].round(9), return_inverse=True) for i in columns), strict=True
    )
    shape = tuple(map(len, ticks))
    if np.prod(shape, dtype=float) != len(table) or len(set(zip(*places, strict=True))) < len(
        table
    ):
        raise InputError(
            f"the {len(table)} rows do not give each point of a {' × '.join(map(str, shape))} "
            "grid exactly once. Add the missing points or remove the repeated ones."
        )
    values = np.empty(shape)
    values[places] = table[:, column]
    return Labelled(values, [names[i] for i in columns], list(ticks))


def _matrix(table: np.ndarray, dimension: int) -> Labelled:
    """Numbers without names: recognise a row or column of coordinates by its values."""
    rows, columns = table.shape
    if dimension == 1 and 1 in table.shape:
        return Labelled(table.ravel())
    if dimension == 1 and columns == 2:
        return Labelled(table[:, 1], ["x"], [table[:, 0]])
    if dimension != 2:
        raise InputError(
            f"a {rows} × {columns} table is not a grid in {dimension}D. Give one row per point, "
            "under a header that names the axes and the value, such as x,y,z,f."
        )
    if rows == columns + 1 and _evenly_rising(table[0]) and not _evenly_rising(table[1]):
        return Labelled(table[1:], ["", ""], [None, table[0]])
    if columns == rows + 1 and _evenly_rising(table[:, 0]) and not _evenly_rising(table[:, 1]):
        return Labelled(table[:, 1:], ["", ""], [table[:, 0], None])
    if columns == 3 < rows and len(set(table[:, 0])) * len(set(table[:, 1])) == rows:
        raise InputError("this looks like one row per point. Name the columns: x,y,f or y,x,f.")
    return Labelled(table)


def _evenly_rising(line: np.ndarray) -> bool:
    steps = np.diff(line)
    return len(line) > 2 and steps[0] > 0 and np.allclose(steps, steps[0], rtol=0.02, atol=0)
