"""Samples from binary files: .npy, NetCDF and Zarr. Sizes are checked before anything is read."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from corsing.base.arguments import suggest
from corsing.exceptions import InputError
from corsing.problem.field import MAX_SAMPLES


class Labelled(NamedTuple):
    """Samples as their file holds them, with any names and coordinates of their axes."""

    values: np.ndarray
    names: Sequence[str] = ()
    coordinates: Sequence[np.ndarray | None] = ()
    warnings: Sequence[str] = ()

    @classmethod
    def from_xarray(cls, array: Any) -> "Labelled":
        ticks = [array[dim].values if dim in array.coords else None for dim in array.dims]
        return cls(array.values, [str(dim) for dim in array.dims], ticks)


def choose_variable(names: Sequence[str], wanted: str | None) -> str:
    """The variable that the study names, or else the only one."""
    if wanted is None and len(names) == 1:
        return names[0]
    if wanted is not None and wanted in names:
        return wanted
    held = ", ".join(map(repr, names[:20])) or "no variable"
    if wanted is None:
        raise InputError(
            f'the file holds {held}. Choose with {{ file = "...", variable = "..." }}.'
        )
    raise InputError(f"no variable {wanted!r}: the file holds {held}.{suggest(wanted, names)}")


def read_npy(path: Path) -> Labelled:
    """Mapping the file reads its header only, and cannot unpickle."""
    try:
        mapped = np.lib.format.open_memmap(path, mode="r")
    except Exception as error:  # NumPy's header parser raises many kinds
        raise InputError(
            f"not a plain .npy array of numbers ({error}). Save it with numpy.save, as floats."
        ) from None
    _check_size(mapped.shape, mapped.dtype)
    return Labelled(np.array(mapped))


def read_dataset(path: Path, variable: str | None) -> Labelled:
    """One variable of a NetCDF file or a Zarr store."""
    import xarray

    try:
        options: dict[str, Any] = {}
        if path.is_dir():
            if (bare := _inspect_zarr(path)) is not None:
                return bare
            options = {"engine": "zarr", "consolidated": False}
        with xarray.open_dataset(
            path,
            decode_times=False,
            decode_timedelta=False,
            create_default_indexes=False,
            **options,
        ) as dataset:
            names = [str(name) for name, array in dataset.data_vars.items() if array.ndim]
            array = dataset[choose_variable(names, variable)].squeeze(drop=True)
            _check_size(array.shape, array.dtype)
            _check_size(array.encoding.get("chunksizes") or (), array.dtype)
            return Labelled.from_xarray(array)
    except InputError:
        raise
    except Exception as error:  # each backend has its own kinds for a damaged file
        cause = str(error).partition("\n")[0][:160]
        raise InputError(f"cannot be read as NetCDF or Zarr ({cause}). Save it again.") from None


def _inspect_zarr(path: Path) -> Labelled | None:
    """Refuse chunks that fill memory; read an array without a group. Zarr 3 never unpickles."""
    import zarr

    root = zarr.open(store=path, mode="r")
    if isinstance(root, zarr.Group):
        root = zarr.open_group(path, mode="r", use_consolidated=False)
    for array in [root] if isinstance(root, zarr.Array) else root.array_values():
        _check_size(array.shards or array.chunks, np.dtype(float))
    if not isinstance(root, zarr.Array):
        return None
    _check_size(root.shape, root.dtype)
    names: Any = getattr(root.metadata, "dimension_names", None) or root.attrs.get(
        "_ARRAY_DIMENSIONS", ()
    )
    return Labelled(np.asarray(root[...]), [name or "" for name in names])


def _check_size(shape: Sequence[int], dtype: np.dtype) -> None:
    if dtype.kind not in "biuf":
        raise InputError(f"the samples are of type {dtype}. They must be real numbers.")
    if math.prod(shape) > MAX_SAMPLES:
        raise InputError(
            f"{' × '.join(map(str, shape))} samples exceed the limit of {MAX_SAMPLES:,}. "
            "Use a coarser grid."
        )
