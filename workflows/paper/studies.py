"""The paper's five studies, and the problems in them."""

from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from corsing import Problem
from pipeline import Rule
from workflows.study import Study, load_study
from workflows.sweep import local_cluster, sweep

if TYPE_CHECKING:
    import xarray

STUDIES = ("paper-1d-m", "paper-1d-s", "paper-2d-u2", "paper-2d-u3", "paper-3d")
_HOMES = {
    "u1": ("paper-1d-m", "constant"),
    "constant": ("paper-1d-m", "constant"),
    "variable": ("paper-1d-m", "variable"),
    "u2": ("paper-2d-u2", "main"),
    "u3": ("paper-2d-u3", "main"),
    "u4": ("paper-3d", "u4"),
}


class Example(NamedTuple):
    problem: Problem
    level: int
    s: int


@cache
def example(name: str) -> Example:
    """A solution of the paper, u1 to u4, or its 1D problem with a diffusion of this name."""
    source, label = _HOMES[name]
    study = _study(source)
    cell = next(cell for cell in study.configurations() if cell["problem"] == label)
    return Example(study.problem(cell), cell["level"], cell["s"])


@cache
def _study(name: str, trials: int | None = None) -> Study:
    return load_study(name, trials=trials)


def run_studies(
    folder: Path, workers: int | None, trials: int | None
) -> dict[str, "xarray.Dataset"]:
    """Compute what the stores in `folder` lack, on one cluster, and give each study's results."""
    studies = {name: _study(name, trials) for name in STUDIES}
    with local_cluster(workers) as client:
        return {
            name: _own_cells(
                study, sweep(study, folder / f"{name}.zarr", client=client, trials_per_task="auto")
            )
            for name, study in studies.items()
        }


def _own_cells(study: Study, store: "xarray.Dataset") -> "xarray.Dataset":
    """Leave out whatever a user has grown the store by."""
    labels: dict[str, Any] = {
        name: list(entry) if isinstance(entry, tuple) else entry
        for name, entry in study.grid.items()
        if name in store.dims and not isinstance(entry, Rule)
    }
    return store.sel(labels).isel(trial=slice(study.trials))
