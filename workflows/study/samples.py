"""A file of samples → values on an even grid, with the axes in the order x, y, z."""

from pathlib import Path
from typing import Any

import numpy as np

from corsing.exceptions import InputError
from corsing.problem.samples import CellCentred
from workflows.files import suggest_file
from workflows.study.arrays import Labelled, read_dataset, read_npy
from workflows.study.csv_grid import read_csv
from workflows.study.frame import Frame
from workflows.study.values import choice, context, flag, table, text

_TEXT, _DATASETS = (".csv", ".tsv", ".txt", ".dat"), (".nc", ".nc4", ".zarr")
SUFFIXES = (".npy", *_TEXT, *_DATASETS)
OPTIONS = ("file", "variable", "endpoint", "centred", "decimal")

Samples = np.ndarray | CellCentred


def load_samples(entry: Any, frame: Frame, folder: Path) -> tuple[Samples, list[str]]:
    """Read `"name.csv"` or a table of `OPTIONS`: values and warnings."""
    entry = {"file": str(entry)} if isinstance(entry, str | Path) else entry
    options = table(entry, OPTIONS, required=("file",))
    name = options["file"]
    path = _locate(str(name) if isinstance(name, Path) else text(name), folder)
    with context(path.name):
        variable = text(options["variable"]) if "variable" in options else None
        endpoint = flag(options["endpoint"]) if "endpoint" in options else None
        centred = flag(options["centred"]) if "centred" in options else None
        decimal = choice(options["decimal"], (".", ",")) if "decimal" in options else None
        if path.suffix.lower() in _TEXT:
            labelled = read_csv(path, frame, variable, decimal)
        elif path.suffix.lower() in _DATASETS:
            labelled = read_dataset(path, variable)
        else:
            labelled = read_npy(path)
        values, notes = arrange(labelled, frame, endpoint, centred)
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
        raise InputError(
            f"there is no file {path}.{suggest_file(path, '*')} "
            "Paths count from the study file's folder."
        )
    return path


def arrange(
    labelled: Labelled, frame: Frame, endpoint: bool | None = None, centred: bool | None = None
) -> tuple[Samples, list[str]]:
    dimension = len(frame.axes)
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
    order = _axis_order(labelled, frame)
    values = values.transpose(order)
    closed = [endpoint if periodic and not centred else False for periodic in frame.periodic]
    is_centred = [bool(centred)] * dimension
    for axis, stored in enumerate(order):
        ticks = labelled.coordinates[stored] if labelled.coordinates else None
        if ticks is not None:
            values = values.take(np.argsort(ticks), axis)
            if layout := _layout(np.sort(ticks), frame, axis):
                closed[axis] = frame.periodic[axis] and layout == "ends"
                is_centred[axis] = layout == "centres"
    notes: list[str] = []
    if None in closed:
        guess, notes = _guess_endpoint(values, [a for a, c in enumerate(closed) if c is None])
        closed = [guess if known is None else known for known in closed]
    for axis in range(dimension):
        if closed[axis] and not _same(values, axis, 0, -1, 1e-4):
            low, high = frame.bounds[axis]
            raise InputError(
                f"the samples at {frame.name(axis)} = {low:g} and {high:g} differ: the data are "
                "not periodic."
            )
    values = np.ascontiguousarray(values[tuple(slice(-1 if c else None) for c in closed)])
    if any(is_centred):
        return CellCentred(values, tuple(np.flatnonzero(is_centred).tolist())), notes
    return values, notes


def _axis_order(labelled: Labelled, frame: Frame) -> list[int]:
    """Which stored axis is x, y, …; axes without a known name fill the rest in their order."""
    dimension = len(frame.axes)
    named = [frame.position(name) for name in labelled.names] or [None] * dimension
    known = [axis for axis in named if axis is not None]
    if len(set(known)) < len(known):
        raise InputError(f"the axes {', '.join(labelled.names)} name one direction twice.")
    unnamed = (stored for stored, axis in enumerate(named) if axis is None)
    return [named.index(axis) if axis in named else next(unnamed) for axis in range(dimension)]


def _layout(ticks: np.ndarray, frame: Frame, axis: int) -> str | None:
    """Where sorted coordinates put the samples; None if they only count."""
    n, (low, high) = len(ticks), frame.bounds[axis]
    k = np.arange(n)
    if ticks.dtype.kind not in "iuf":
        return None
    only_counts = np.array_equal(ticks, k) or np.array_equal(ticks, k + 1)
    layouts = {"nodes": k / n} if frame.periodic[axis] else {}
    layouts |= {"ends": k / (n - 1), "centres": (k + 0.5) / n}
    for name, t in layouts.items() if not only_counts or high - low > 1 else ():
        if np.abs((ticks - low) / (high - low) - t).max() < 0.2 / n:  # room for few printed digits
            return name
    if only_counts:
        return None
    raise InputError(
        f"the {n} coordinates along {frame.name(axis)} run {ticks[0]:g}, {ticks[1]:g}, …, "
        f"{ticks[-1]:g}. They must be the uniform grid from {low:g} to {high:g}: its nodes, or "
        "the centres of its cells."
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
