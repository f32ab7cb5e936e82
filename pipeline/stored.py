"""Read back what a store says about its study, to replay a trial from the store alone.

A store's attributes are numbers and text, so that a dataset can be saved as NetCDF:
`format_version`, `title` (the experiment's name), and as JSON text `study` (see `stored_study`),
`versions` (package: version), `runs` (one record for each sweep or merge) and `failures`
(a list of {"coordinates": {..., "trial": 3}, "message": text}, for the first 1000 failed
trials).
"""

import json
import os
from typing import Any

from pipeline.exceptions import PipelineError
from pipeline.store.location import for_zarr, location


def stored_study(source: Any) -> dict[str, Any]:
    """The resolved study of a store. After growth or a merge it describes the whole union.

    Parameters
    ----------
    source : path, URL or xarray.Dataset
        A store, or a dataset opened from one.

    Returns
    -------
    dict
        `name`, `seed`, `trials`, `identity`, `definitions` and `notes`, as in `Experiment`, and
        `grid`, which maps each name to a list, a single value or {"rule": text, "depends_on":
        names}.
    """
    if isinstance(source, str | os.PathLike):
        from pipeline.store.reader import Store
        from pipeline.store.remote import local_copy

        with local_copy(location(source), with_results=False) as path:
            return Store(path).layout.study()
    if "study" not in source.attrs:
        raise PipelineError("This dataset has no `study` attribute. Pass the store's path instead.")
    return json.loads(source.attrs["study"])


def stored_arrays(source: Any) -> dict[str, Any]:
    """The `Experiment.arrays` kept in a store.

    Parameters
    ----------
    source : path, URL or xarray.Dataset
        A store, or a dataset opened from one.

    Returns
    -------
    dict
        Names to NumPy arrays; empty if the experiment had none.
    """
    import zarr

    from pipeline.store.schema import INPUTS

    path = source if isinstance(source, str | os.PathLike) else source.encoding.get("source")
    if path is None:
        raise PipelineError(
            "This dataset no longer knows its store, which holds the study's input arrays. "
            "Pass the store's path instead."
        )
    place = location(path)
    group: Any
    if isinstance(place, str):  # by the consolidated metadata: a server may not list its files
        group = zarr.open_group(place, mode="r").get(INPUTS)
    elif (place / INPUTS).is_dir():
        group = zarr.open_group(for_zarr(place / INPUTS), mode="r", use_consolidated=False)
    else:
        group = None
    if group is None:
        return {}
    return {str(array.attrs["name"]): array[...] for _, array in group.arrays()}
