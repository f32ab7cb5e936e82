"""CSV as spreadsheets and scripts save it → rows of cells → numbers."""

import csv
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from corsing.exceptions import InputError
from workflows.study.text import MINUS_SIGNS, read_text

MAX_BYTES = 64 * 2**20
MAX_CELLS = 2**22
MAX_LINES = 600_000

NUMBER = re.compile(r"[+-]?(?:\d++[.,]?\d*+|[.,]\d++)(?:[ed][+-]?\d++)?", re.I)
_MISSING = re.compile(r"[+-]?(nan|inf\w*)|#?n/?a|null|none|[-?]+|#[\w/]+[!?]", re.I)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234: a decimal, or a thousand and more?
_PLAIN = MINUS_SIGNS | {wide: chr(wide - 0xFEE0) for wide in range(0xFF01, 0xFF5F)}


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def is_data(self) -> bool:
        """Spoilt and missing numbers count, so that they are named and not skipped as a title."""
        first = self.cells[0]
        return bool(_MISSING.fullmatch(first) or re.fullmatch(r"\W?[.,]?\d\S*( ?%)?", first))


def read_rows(path: Path, dimension: int, decimal: str | None) -> list[Row]:
    """The rows that are not blank, without empty margins. A comment may still be a header."""
    text = read_text(path, MAX_BYTES)[0]
    if text.count("\n") > MAX_LINES:
        raise InputError(f"the file has more than {MAX_LINES:,} lines. Save it as .npy or NetCDF.")
    lines = [
        (number, line)
        for number, line in enumerate(text.translate(_PLAIN).split("\n"), 1)
        if line.strip(' \t,;|"') and line[:4].lower() != "sep="
    ]
    numeric = [line for _, line in lines if re.match(r'[\s,;|"]*+[+-]?\.?\d', line)]
    delimiter = _delimiter(numeric, dimension, decimal)
    rows: list[Row] = []
    count, in_data = 0, False
    for number, line in lines:
        is_comment = line.lstrip()[:1] in "#%" and not _MISSING.match(line.lstrip())
        row = Row(number, _split(number, line.lstrip("#% ") if is_comment else line, delimiter))
        _check_count(count := count + len(row.cells))
        if any(row.cells) and not (is_comment and (in_data or row.is_data)):
            rows.append(row)
            in_data = in_data or row.is_data
    margins = [next(i for i, cell in enumerate(row.cells) if cell) for row in rows]
    margin = min(margins[-2:], default=0)  # a title need not keep to it
    if margin:
        rows = [Row(n, c[min(margin, own) :]) for (n, c), own in zip(rows, margins, strict=True)]
    return rows


def _check_count(cells: int) -> None:
    if cells > MAX_CELLS:
        raise InputError(f"the file has more than {MAX_CELLS:,} cells. Save it as .npy or NetCDF.")


def _split(number: int, line: str, delimiter: str) -> list[str]:
    if '"' in line:
        _check_count(line.count(delimiter))
        try:
            cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"line {number} is not valid CSV: {error}.") from None
    else:
        cells = line.split(None if delimiter == " " else delimiter, MAX_CELLS)
        _check_count(len(cells))
    cells = [cell.strip() for cell in cells] or [""]
    while len(cells) > 1 and not cells[-1]:
        cells.pop()
    return cells


def _delimiter(lines: list[str], dimension: int, decimal: str | None) -> str:
    last = re.sub(r'"[^"]*"', "0", lines[-1].strip(" ")[:10_000]) if lines else ""
    for mark in ";\t|":
        if mark in last:
            return mark
    if re.search(r"\d +[+-]?[.\d]", last):
        return " "
    if decimal == ",":
        return "," if '"' in "".join(lines[:100]) else ";"
    one_comma = len(lines) > 1 and all(line.count(",") <= 1 and "." not in line for line in lines)
    if decimal is None and dimension == 1 and one_comma:
        split = next((line for line in lines if re.fullmatch(r'[^"]*\d,\d[^"]*', line)), None)
        if split is not None:
            raise InputError(
                f"{split[:40]!r} may be one number with a decimal comma, or two numbers. Say "
                'which, with { file = "...", decimal = "," } or decimal = ".".'
            )
    return ","


def numbers(rows: list[Row], decimal: str | None, columns: list[int] | None = None) -> np.ndarray:
    """The given columns; or all, if the rows are equally long."""
    if not rows:
        raise InputError("the file holds no rows of numbers.")
    width = len(rows[0].cells)
    marks: dict[str, tuple[int, str]] = {}  # a cell that uses each mark; a telling one if any does
    table = []
    for line, cells in rows:
        if columns is None and len(cells) != width:
            raise InputError(
                f"line {line} has {len(cells)} value(s), but line {rows[0].line} has {width}. "
                "Every row needs the same number of values, and no text may follow the rows."
            )
        for column in columns or range(width):
            cell = cells[column] if column < len(cells) else ""
            if not NUMBER.fullmatch(cell):
                raise InputError(
                    f"line {line}, column {column + 1}: {cell[:40]!r} is not a finite number. "
                    "Fill every cell, with no units and no thousands separators."
                )
            mark = "," if "," in cell else "." if "." in cell else ""
            if mark and (mark not in marks or _GROUPED.fullmatch(marks[mark][1])):
                marks[mark] = (line, cell)
            table.append(float(cell.replace(",", ".").lower().replace("d", "e")))
    _check_marks(marks, decimal)
    return np.reshape(table, (len(rows), -1))


def _check_marks(marks: dict[str, tuple[int, str]], decimal: str | None) -> None:
    if len(marks.keys() | ({decimal} if decimal else set())) > 1:
        line, cell = marks["." if decimal == "," else ","]
        raise InputError(
            f"line {line}: {cell!r} does not use the same decimal mark as the rest. "
            "Use one mark throughout, and no thousands separators."
        )
    if decimal is None and "," in marks and _GROUPED.fullmatch(marks[","][1]):
        line, cell = marks[","]
        raise InputError(
            f"line {line}: the comma of {cell!r} may mark decimals or thousands. Remove "
            'thousands separators, or write { file = "...", decimal = "," }.'
        )
