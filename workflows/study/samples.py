"""A file of samples → values on the periodic grid k/n, with the axes in the order x, y, z."""

from pathlib import Path
from typing import Any

import numpy as np

from corsing.exceptions import InputError
from workflows.study.arrays import Labelled, axis_of, read_dataset, read_npy
from workflows.study.csv_grid import read_csv
from workflows.study.values import choice, context, flag, table, text

_TEXT, _DATASETS = (".csv", ".tsv", ".txt", ".dat"), (".nc", ".nc4", ".zarr")
SUFFIXES = (".npy", *_TEXT, *_DATASETS)


def load_samples(entry: Any, dimension: int, folder: Path) -> tuple[np.ndarray, list[str]]:
    """Read `"name.csv"` or `{file, variable, endpoint, decimal}`: values and warnings."""
    entry = {"file": str(entry)} if isinstance(entry, str | Path) else entry
    options = table(entry, ("file", "variable", "endpoint", "decimal"), required=("file",))
    name = options["file"]
    path = _locate(str(name) if isinstance(name, Path) else text(name), folder)
    with context(path.name):
        variable = text(options["variable"]) if "variable" in options else None
        endpoint = flag(options["endpoint"]) if "endpoint" in options else None
        decimal = choice(options["decimal"], (".", ",")) if "decimal" in options else None
        if path.suffix.lower() in _TEXT:
            labelled = read_csv(path, dimension, variable, decimal)
        elif path.suffix.lower() in _DATASETS:
            labelled = read_dataset(path, variable)
        else:
            labelled = read_npy(path)
        values, notes = arrange(labelled, dimension, endpoint)
    return values, [f"{path.name}: {note}" for note in (*labelled.warnings, *notes)]


def _locate(name: str, folder: Path) -> Path:
    if not name.isprintable():
        raise InputError(f"the path {name!r} holds a \\ escape. Write paths with /.")
    path = (folder / Path(name.strip().replace("\\", "/")).expanduser()).absolute()
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"cannot read {name!r}. Save the samples as one of {', '.join(SUFFIXES)}.")
    if not path.exists() and path.parent.is_dir():  # a study written where case does not count
        alike = [
            other for other in path.parent.iterdir() if other.name.lower() == path.name.lower()
        ]
        path = alike[0] if len(alike) == 1 else path
    if not (path.is_file() or path.is_dir()):
        raise InputError(f"there is no file {path}. Paths count from the study file's folder.")
    return path


def arrange(
    labelled: Labelled, dimension: int, endpoint: bool | None
) -> tuple[np.ndarray, list[str]]:
    values = np.asarray(labelled.values, dtype=float)
    if values.ndim != dimension and not labelled.names:
        values = values.squeeze()
    if values.ndim != dimension or min(values.shape) < 2:
        raise InputError(
            f"the samples have shape {values.shape}, but a problem in {dimension}D needs "
            f"{dimension} axes with at least 2 samples each."
        )
    if not np.isfinite(values).all():
        index = tuple(map(int, np.unravel_index(np.isfinite(values).argmin(), values.shape)))
        raise InputError(f"the sample at index {index} is NaN, infinite or missing. Fill it in.")
    order = _axis_order(labelled, dimension)
    values = values.transpose(order)
    closed: list[bool | None] = [endpoint] * dimension
    for axis, stored in enumerate(order):
        ticks = labelled.coordinates[stored] if labelled.coordinates else None
        if ticks is not None:
            values = values.take(np.argsort(ticks), axis)
            known = _ends_at_one(np.sort(ticks), axis)
            closed[axis] = endpoint if known is None else known
    notes: list[str] = []
    if None in closed:
        guess, notes = _guess_endpoint(values, [a for a, c in enumerate(closed) if c is None])
        closed = [guess if known is None else known for known in closed]
    for axis in range(dimension):
        if closed[axis] and not _same(values, axis, 0, -1, 1e-4):
            raise InputError(
                f"the samples at {_axis_name(axis)} = 0 and 1 differ: the data are not periodic."
            )
    return np.ascontiguousarray(values[tuple(slice(-1 if c else None) for c in closed)]), notes


def _axis_name(axis: int) -> str:
    return "xyz"[axis] if axis < 3 else f"x{axis + 1}"


def _axis_order(labelled: Labelled, dimension: int) -> list[int]:
    """Which stored axis is x, y, …; axes without a known name fill the rest in their order."""
    named = [axis_of(name, dimension) for name in labelled.names] or [None] * dimension
    known = [axis for axis in named if axis is not None]
    if len(set(known)) < len(known):
        raise InputError(f"the axes {', '.join(labelled.names)} name one direction twice.")
    unnamed = (stored for stored, axis in enumerate(named) if axis is None)
    return [named.index(axis) if axis in named else next(unnamed) for axis in range(dimension)]


def _ends_at_one(ticks: np.ndarray, axis: int) -> bool | None:
    """Whether sorted coordinates are k/(n−1) rather than k/n; None if they only count."""
    n = len(ticks)
    k = np.arange(n)
    if ticks.dtype.kind not in "iuf" or np.array_equal(ticks, k) or np.array_equal(ticks, k + 1):
        return None
    for intervals in (n, n - 1):
        if np.abs(ticks - k / intervals).max() < 0.2 / n:  # room for a few printed digits
            return intervals < n
    raise InputError(
        f"the {n} coordinates along {_axis_name(axis)} run {ticks[0]:g}, {ticks[1]:g}, …, "
        f"{ticks[-1]:g}. They must be the uniform grid 0, 1/n, 2/n, … of the unit interval."
    )


def _same(values: np.ndarray, axis: int, i: int, j: int, tolerance: float = 1e-9) -> bool:
    gap = np.abs(values.take(i, axis) - values.take(j, axis)).max()
    return bool(gap <= tolerance * np.ptp(values))


def _guess_endpoint(values: np.ndarray, axes: list[int]) -> tuple[bool, list[str]]:
    """Without coordinates, a repeated end point shows only as last samples equal to the first."""
    axes = [axis for axis in axes if np.ptp(values, axis).any()]
    if not axes or not all(_same(values, axis, 0, -1, 1e-6) for axis in axes):
        return False, []
    sizes = [values.shape[axis] for axis in axes]
    found = "the last samples equal the first"
    fix = 'Write { file = "...", endpoint = true } if they lie at 1, endpoint = false if not.'
    if all((n - 1).bit_count() == 1 for n in sizes):
        return True, [f"{found}, and were dropped as a repeated end point. {fix}"]
    if not all(_same(values, axis, 0, 1, 1e-4) for axis in axes):
        raise InputError(f"{found}, so the periodic end point may be repeated. {fix}")
    if all(n.bit_count() == 1 for n in sizes):  # flat near the edge, as any bump is
        return False, []
    return False, [f"{found}, and were kept as points of their own. {fix}"]
