"""What a store holds at one moment, though a sweep may be writing to it."""

from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

from pipeline import PipelineError, stored_study
from pipeline.store.reader import Store, open_lazily
from pipeline.store.status import status
from pipeline.store.writer import describe_damage
from workflows.analysis.selection import prepared

# A writer marks a trial done after its values are in place, so the status is read first.
VARIABLES = (
    "status",
    "best_term_error",
    "coefficient_error",
    "h1_error",
    "estimated_error",
    "seconds",
)


class Snapshot(NamedTuple):
    results: xr.Dataset
    study: dict[str, Any]
    progress: dict[str, Any]  # as `status` gives it


def snapshot(path: Path) -> Snapshot:
    """Read again whenever a growing sweep swaps the store meanwhile."""
    while True:
        store = Store(path)
        try:
            taken = _read(path)
        except Exception:
            if not store.has_been_replaced():
                raise
        else:
            if not store.has_been_replaced():
                return taken


def _read(path: Path) -> Snapshot:
    progress = status(path)
    if progress["damaged"]:
        damage = describe_damage(path, progress["damaged"])
        raise PipelineError(f"{damage} Run its sweep again, which recomputes what was lost.")
    results = open_lazily(path, chunks=None)
    if any(name not in results for name in VARIABLES):
        raise PipelineError(f"{path} does not come from a corsing study, so it has no report.")
    study = stored_study(results)
    names = [
        *VARIABLES,
        *results.keys() & {"chosen_level"},
        *study["definitions"].get("output", ()),
    ]
    for name in names:
        results[name].load()
    return Snapshot(prepared(results[names].load()), study, progress)
