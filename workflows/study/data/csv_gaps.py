"""Empty lines and margins. With no coordinates to show it, a lost cell shifts all the rest."""

from collections.abc import Sequence

from corsing.exceptions import InputError
from workflows.study.data.sheet import Line, Sheet


def check_gaps(sheet: Sheet, shape: Sequence[int]) -> list[str]:
    """Refuse empty cells that may stand for samples. Warn if some may be lacking all the same."""
    numbers, (left, right) = sheet.cells.index, sheet.margins
    is_column = sheet.cells.shape[1] == 1
    # In a column a blank line is an empty cell. Elsewhere it has no cells.
    empty = [line for line in sheet.empty_lines if is_column or line.text.strip()]
    before = [line for line in empty if line.number < numbers[0]]
    after = [line for line in empty if line.number > numbers[-1]]
    between = [line for line in empty if numbers[0] < line.number < numbers[-1]]
    if len(numbers) > 2 and len(set(numbers[1:] - numbers[:-1])) == 1 and between:  # double spacing
        spacing = len(between) // (len(numbers) - 1)
        before, between, after = before[spacing:], [], after[spacing:]
    is_under_comment = bool(sheet.above) and sheet.above[-1].is_comment

    if between:
        raise _empty(between[0])
    if len(shape) == 2:
        rows, columns = shape
        if (before or after) and columns - rows in {len(before), len(after)} - {0}:
            raise _empty((before if columns - rows == len(before) else after)[0])
        if rows - columns in {left, right} - {0}:
            raise _empty_column(sheet, is_left=rows - columns == left)
        is_doubtful = abs(rows - columns) == 1 or (
            rows != columns and any([before, after, left, right])
        )
    else:
        quoted = [line for line in before + after if '"' in line.text]
        if is_column and (quoted or (before and not is_under_comment)):
            raise _empty((quoted or before)[0])
        if not is_column and left:
            raise _empty_column(sheet, is_left=True)
        trailing = len(after) if is_column else right
        if trailing and shape[0].bit_count() > 1 and (shape[0] + trailing).bit_count() == 1:
            raise _empty(after[0]) if is_column else _empty_column(sheet, is_left=False)
        is_doubtful = (shape[0] + 1).bit_count() == 1 or (trailing > 0 and shape[0].bit_count() > 1)
    size = " × ".join(map(str, shape))
    warning = f"read {size} samples, but some may be missing. If none is, add their coordinates."
    return [warning] if is_doubtful else []


def _empty(line: Line) -> InputError:
    return InputError(
        f"line {line.number} is empty, where samples may be missing. Fill or remove it."
    )


def _empty_column(sheet: Sheet, is_left: bool) -> InputError:
    number = sheet.cells.columns[0] - 1 if is_left else sheet.cells.columns[-1] + 1
    return InputError(f"column {number} is empty, where samples may be missing. Fill or remove it.")
