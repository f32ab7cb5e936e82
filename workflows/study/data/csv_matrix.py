"""A sheet that holds the grid itself: a matrix, maybe with labels, or one line of samples."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from corsing.exceptions import InputError
from corsing.problem.samples.directions import direction
from corsing.problem.samples.frame import Frame, Span
from corsing.problem.samples.labelled import Coordinate, Labelled
from corsing.problem.samples.ticks import could_be_ticks, is_even, is_monotonic, only_count
from workflows.study.data.cells import NUMBER, is_numeric, is_whole, numbers, to_float
from workflows.study.data.options import Options
from workflows.study.data.points import refuse_points
from workflows.study.data.sheet import Sheet


def read_line(sheet: Sheet, options: Options) -> Labelled:
    """One row or one column."""
    values = numbers(sheet.cells, options.decimal).ravel()
    has_header = options.header is not None or any(not line.is_comment for line in sheet.above)
    if sheet.cells.shape[1] == 1 and not has_header and _may_be_header(sheet.cells, values):
        line = sheet.cells.index[0]
        raise InputError(
            f"line {line}: {sheet.cells.iat[0, 0]!r} may be a header or a count, or the first "
            f'sample. Say which, with {{ file = "...", header = {line} }} or header = {line - 1}.'
        )
    return Labelled.bare(values)


def _may_be_header(column: pd.DataFrame, values: np.ndarray) -> bool:
    """Pandas calls a column 0, and scripts write a count."""
    first, *rest = is_whole(column)
    if not first or len(rest) < 2:
        return False
    if not any(rest):
        return True
    if all(rest):  # then only the length tells
        return values[0] in (0, len(rest)) and len(values).bit_count() > 1
    return values[0] == len(rest) and values[0] > np.abs(values[1:]).max()


def read_matrix(sheet: Sheet, frame: Frame, options: Options) -> Labelled:
    """Coordinates may run along the top and down the side. The corner may name them: y\\x."""
    cells = sheet.cells
    table = numbers(cells, options.decimal)
    corner, top_name, top = _header(sheet, options)
    may_be_points = options.layout is None and (top is None or only_count(top))
    if may_be_points and top is None:
        refuse_points(table, frame)
    down, across = (frame.spans[frame.axes.index(axis)] for axis in options.axes or frame.axes)

    has_side = options.index
    if has_side is None and corner is not None:
        has_side = True
    if top is None and corner is None and options.header is None:
        has_corner = (
            has_side is not False and min(table.shape) > 2 and (has_side or is_even(table[1:, 0]))
        )
        skip = int(bool(has_corner and is_even(table[0, 1:])))
        if _are_labels(cells.iloc[:, skip:], table[:, skip:], across, frame, is_top=True):
            top, cells, table = table[0], cells.iloc[1:], table[1:]
    if has_side is None:
        has_side = _are_labels(cells.T, table.T, down, frame, is_top=False)

    names = [name.strip() for name in re.split(r"[\\/|]", corner or "")]
    names = names if len(names) == 2 else [corner or "", top_name]
    coordinates = [Coordinate(names[0], (0,), table[:, 0])] if has_side else []
    table = table[:, 1:] if has_side else table
    if may_be_points:
        refuse_points(table, frame)
    if top is not None:
        if len(top) < table.shape[1]:
            raise InputError("the first column has no coordinate above it. Remove `index`.")
        coordinates.append(Coordinate(names[1], (1,), top[-table.shape[1] :]))
    return Labelled(table, names, coordinates)


class _Header(NamedTuple):
    """`corner` is None unless the first column is an index. `name` and `ticks` are the top's."""

    corner: str | None = None
    name: str = ""
    ticks: np.ndarray | None = None


def _header(sheet: Sheet, options: Options) -> _Header:
    if not sheet.above:
        return _Header()
    line, width = sheet.above[-1], sheet.cells.shape[1]
    cells = sheet.split(line) or [""]
    if (
        len(cells) == 1
        and len(sheet.above) > 1
        and _is_ticks(top := sheet.split(sheet.above[-2]), width)
    ):
        cells = [f"{cells[0]}\\{top[0]}", *top[1:]]  # a pivot by pandas names its index below
    elif len(cells) > 1 and _is_ticks(["", *cells], width):
        cells = ["", *cells]  # with spaces, an empty corner leaves no trace
    if line.is_comment and not _is_ticks(cells, width):
        return _Header()
    corner, *rest = cells
    is_numbered = bool(rest) and all(map(NUMBER.fullmatch, rest))
    if len(cells) > width and is_numbered:
        raise InputError(
            f"line {line.number} has {len(rest)} coordinates, but the rows below it have "
            f"{width - 1} values after their own coordinate. Make them agree."
        )
    if len(cells) > width and sheet.margins[1] and sheet.delimiter != " ":
        raise InputError(f"the column {cells[width]!r} is empty. Fill or remove it.")
    if len(cells) == width and is_numbered:
        ticks = np.array([*map(to_float, rest)])
        if NUMBER.fullmatch(corner):  # the study has said that this line is a header
            return _Header(
                ticks=np.append(to_float(corner), ticks) if is_monotonic(ticks) else None
            )
        if is_even(np.sort(ticks)) or is_monotonic(ticks):
            return _Header("" if is_numeric(corner) else corner, "", ticks)
    if options.header is None:
        refuse_spoilt_row(sheet)
    if len(cells) != width:
        return _Header()
    if "X1" in cells[:2]:  # R numbers any columns so
        return _Header("" if corner != "X1" else None)
    if whole_line := _spelled_ticks(cells):
        return whole_line
    if beside_corner := _spelled_ticks(rest):
        return beside_corner._replace(corner=corner)
    is_index = not corner or corner.lower() == "index" or direction(corner)
    return _Header(corner if is_index else None)


def _is_ticks(cells: list[str], width: int) -> bool:
    """Whether these are a corner, and a coordinate for each other column."""
    if (
        len(cells) != width
        or NUMBER.fullmatch(cells[0])
        or not all(map(NUMBER.fullmatch, cells[1:]))
    ):
        return False
    return is_monotonic(np.array([*map(to_float, cells[1:])]))


def _spelled_ticks(cells: list[str]) -> _Header | None:
    """From headings such as `x=0.125` or `y3`."""
    spelled = [re.fullmatch(rf"([xyz])\s*[=_]?\s*({NUMBER.pattern})", cell, re.I) for cell in cells]
    letters = {found[1].lower() if found else "" for found in spelled}
    if len(letters) != 1 or "" in letters:
        return None
    return _Header(
        None, letters.pop(), np.array([to_float(found[2]) for found in spelled if found])
    )


def refuse_spoilt_row(sheet: Sheet) -> None:
    """A first row that begins with an empty cell, or with text, must not pass for a title."""
    if not sheet.above or sheet.above[-1].is_comment:
        return
    line, width = sheet.above[-1], sheet.cells.shape[1]
    cells = sheet.split(line)
    count = sum(map(is_numeric, cells))
    if count and (not cells[0] or len(cells) >= width) and (not cells[0] or 2 * count >= width):
        found = f"{cells[0][:40]!r} is not a number" if cells[0] else "the cell is empty"
        raise InputError(
            f"line {line.number}, column {sheet.margins[0] + 1}: {found}, and the line is no row "
            f"of coordinates. Fill it in, or skip it with header = {line.number}."
        )


def _are_labels(
    cells: pd.DataFrame, table: np.ndarray, span: Span, frame: Frame, is_top: bool
) -> bool:
    """Whether the first row of `table` holds coordinates or counts, and not samples."""
    if len(table) < 3:
        return False
    first, is_like_next = table[0], is_even(table[1])
    stands_out = is_whole(cells.iloc[0]).all() and not is_whole(cells.iloc[1:, 1:]).any()
    if only_count(first) and is_whole(cells.iloc[0]).all() and stands_out:
        return True
    if len(first) > 4 and is_even(first) and span.is_periodic and not is_like_next:
        return True  # periodic data do not rise evenly across the whole cell
    is_alone = not any(map(is_monotonic, table[1:]))
    is_doubtful = (
        (stands_out and (is_monotonic(first) or len(table) - 1 in (*first, np.prod(first[:3]))))
        or (only_count(first) and len(first) > 2 and (is_monotonic(first) or len(first) > 4))
        or (
            len(first) > 2 and is_even(first) and (not is_like_next or could_be_ticks(first, frame))
        )
        or (len(first) > 4 and could_be_ticks(first, frame) and is_alone)
    )
    if not is_doubtful:
        return False
    number = cells.index[0]
    what, fix = f"column {number}", "index = true } or index = false"
    if is_top:
        what, fix = f"line {number}", f"header = {number} }} or header = {number - 1}"
    raise InputError(
        f"{what} may hold coordinates or counts, or samples. Say which, with "
        f'{{ file = "...", {fix}.'
    )
