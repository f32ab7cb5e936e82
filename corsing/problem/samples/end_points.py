"""Whether periodic samples repeat their first point at the end."""

import numpy as np

from corsing.exceptions import InputError

_FOUND = "the last samples equal the first"
_FIX = (
    'Give them coordinates; or in a study write { file = "...", endpoint = true } if they lie at '
    "the end, endpoint = false if not."
)


def are_same(values: np.ndarray, axis: int, i: int, j: int, tolerance: float) -> bool:
    gap = np.abs(values.take(i, axis) - values.take(j, axis)).max()
    return bool(gap <= tolerance * np.ptp(values))


def guess_endpoint(values: np.ndarray, axes: list[int], may_ask: bool) -> tuple[bool, list[str]]:
    """Without coordinates, a repeated end point shows only as last samples equal to the first."""
    axes = [axis for axis in axes if np.ptp(values, axis).any()]
    if not axes or not all(are_same(values, axis, 0, -1, 1e-6) for axis in axes):
        return False, []
    sizes = [values.shape[axis] for axis in axes]
    if all((n - 1).bit_count() == 1 for n in sizes):
        return True, [f"{_FOUND}, and were dropped as a repeated end point. {_FIX}"]
    is_flat = all(are_same(values, axis, 0, 1, 1e-4) for axis in axes)  # as any bump is
    if may_ask and not is_flat:
        raise InputError(f"{_FOUND}, so the periodic end point may be repeated. {_FIX}")
    if is_flat and all(n.bit_count() == 1 for n in sizes):
        return False, []
    return False, [f"{_FOUND}, and were kept as points of their own. {_FIX}"]
