"""A trial of a store, found by its coordinates: run again, or read from its kept atoms."""

import math
import os
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from corsing.exceptions import AccuracyWarning, InputError
from corsing.recovery.table import SOLVERS
from corsing.sampling.table import SAMPLINGS
from pipeline import Trial, stored_arrays, stored_study
from workflows.study import load_study
from workflows.study.choosing import choose_cell
from workflows.study.grid import Methods
from workflows.study.loading import Source
from workflows.study.template import ProblemTemplate
from workflows.trials.function import TrialFunction

if TYPE_CHECKING:
    import xarray

    from corsing import Solution
    from corsing.spaces.wavelets.expansion import Expansion

    Store = str | os.PathLike[str] | xarray.Dataset


def replay(store: "Store", /, *, study: Source | None = None, **coordinates: Any) -> "Solution":
    """Run one trial of a store again, with the same rows and the same result.

    Parameters
    ----------
    store : path or xarray.Dataset
        A sweep's store, or a selection of it.
    study : path, mapping or Study, optional
        Needed only if the problem, the sampling or the solver was a Python function, which a
        store cannot keep.
    **coordinates
        A label for each dimension, such as ``m=200, trial=7``.
    """
    return rerun(store, coordinates, study)[0]


def kept_solution(store: "Store", /, **coordinates: Any) -> "Expansion":
    """The solution that a sweep with `keep_solutions = true` stored for one trial.

    It is called and sampled like a `Solution`, and has its `coefficients()` and `atoms()`.

    Parameters
    ----------
    store : path or xarray.Dataset
        A sweep's store, or a selection of it.
    **coordinates
        A label for each dimension, such as ``m=200, trial=7``.
    """
    from corsing.spaces.wavelets.basis import shared_basis
    from corsing.spaces.wavelets.expansion import Expansion

    record = stored_study(store)
    cell, (configuration, *_) = _find(store, record, coordinates)
    if "atom_index" not in cell or "status" not in cell or int(cell["status"]) != 1:
        raise InputError(
            "no solution is kept for this trial: it is not done, or its study did not set "
            "keep_solutions = true. Use replay, which computes it."
        )
    indices, values = cell["atom_index"].values, cell["atom_value"].values
    kept = ~np.isnan(indices)
    if "atoms" in cell and kept.sum() != int(cell["atoms"]):
        raise InputError("this trial ran before keep_solutions was set. Use replay for it.")
    dimension = record["definitions"]["problem"][configuration["problem"]]["dimension"]
    space = (configuration[key] for key in ("level", "basis", "coarsest_level"))
    return Expansion(shared_basis(dimension, *space), indices[kept].astype(np.int64), values[kept])


def rerun(
    store: "Store", coordinates: Mapping[str, Any], study: Source | None = None
) -> tuple["Solution", Trial]:
    record = stored_study(store)
    cell, trial = _find(store, record, coordinates)
    label = trial.configuration["problem"]
    definition = record["definitions"]["problem"][label]
    methods: Methods = {"sampling": {}, "solver": {}}
    if study is None:
        template = ProblemTemplate.from_record(definition, lambda: stored_arrays(store))
    else:
        study = load_study(study)
        methods = study.contents.methods
        same = (e for e in study.contents.templates.values() if e.record[0] == definition)
        if (found := next(same, None)) is None:
            raise InputError(
                f"the study has no problem equal to the store's {label!r}. "
                "Pass the study that was swept."
            )
        template = found
    for key, built_in in (("sampling", SAMPLINGS), ("solver", SOLVERS)):
        name = trial.configuration[key]
        if name not in built_in and name not in methods[key]:
            raise InputError(
                f"the {key} {name!r} was a Python function, which a store cannot keep. "
                "Pass a study that holds it: replay(store, study=..., ...)."
            )
    u = TrialFunction({label: template}, methods).solve(trial)
    stored = float(cell["residual"]) if "residual" in cell else math.nan
    if abs(u.residual - stored) > 1e-6 * stored + 1e-10:
        warnings.warn(
            f"The replay differs from the stored trial (residual {u.residual:.6g}, stored "
            f"{stored:.6g}). Compare your packages with the store's `versions` attribute, and any "
            "function of yours with the one that was swept.",
            AccuracyWarning,
            stacklevel=3,
        )
    return u, trial


def _find(
    store: "Store", record: Mapping[str, Any], coordinates: Mapping[str, Any]
) -> tuple["xarray.Dataset", Trial]:
    import xarray

    dataset = store if isinstance(store, xarray.Dataset) else xarray.open_zarr(store, chunks=None)
    if "problem" not in record["definitions"]:
        raise InputError("this store does not come from a corsing study.")
    names = [*record["grid"], "trial"]
    if lost := [name for name in names if name not in dataset.coords]:
        raise InputError(f"this dataset has lost its coordinate {lost[0]}. Pass the store's path.")
    axes = {name: dataset[name].values.tolist() for name in names if name in dataset.dims}

    def at(labels: Mapping[str, Any]) -> dict[str, Any]:
        cell = dataset.sel(labels)
        return {name: _whole(cell[name].values.tolist()) for name in names}

    configuration = choose_cell(axes, coordinates, at)
    cell = dataset.sel({name: configuration[name] for name in axes})
    if unknown := [name for name, value in configuration.items() if value != value]:
        raise InputError(f"no sweep has reached this cell, so its {unknown[0]} is not known.")
    number = configuration.pop("trial")
    return cell, Trial(configuration, number, record["seed"])


def _whole(label: Any) -> Any:
    return int(label) if isinstance(label, float) and label.is_integer() else label
