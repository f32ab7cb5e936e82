"""Statistics and stores as CSV or NetCDF files."""

import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from corsing.exceptions import InputError
from pipeline.store.location import local_path

if TYPE_CHECKING:
    from pandas import DataFrame

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def export(data: xr.Dataset | xr.DataArray, path: str | os.PathLike[str]) -> Path:
    """Write `data` as CSV (.csv: one row per cell) or NetCDF (.nc), and return the path.

    In CSV an unknown number is an empty cell, and a label that a spreadsheet would run as a
    formula gets a leading apostrophe.

    Parameters
    ----------
    data : xarray.Dataset or xarray.DataArray
        A statistic, or a whole store.
    path : path
        Ends in .csv or .nc. Missing folders are made.
    """
    path = local_path(path)
    writer = {".csv": _write_csv, ".nc": _write_netcdf}.get(path.suffix.lower())
    if writer is None:
        raise InputError(f"Cannot tell the format of {path.name!r}. End its name in .csv or .nc.")
    if isinstance(data, xr.DataArray):
        data = data.to_dataset(name=data.name or "value")
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        # Computed here because a Client's workers could neither share nor always reach the file.
        writer(data.compute(), partial)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    return path


def table(data: xr.Dataset) -> "DataFrame":
    """One row per cell: the dimensions, the other coordinates, then the variables."""
    data = _plain_strings(data)
    widest = max((array.dims for array in data.values()), key=len, default=())
    order = list(dict.fromkeys([*widest, *data.dims]))
    if not order:
        frame = data.expand_dims("_row").to_dataframe()
    else:
        frame = data.to_dataframe(dim_order=order).reset_index()
    return frame[list(dict.fromkeys([*order, *data.coords, *data.data_vars]))]


def _write_csv(data: xr.Dataset, path: Path) -> None:
    frame = table(data)
    for name in frame.select_dtypes(exclude=["number", "bool"]):
        frame[name] = frame[name].map({text: _inert(text) for text in frame[name].unique()})
    # The byte-order mark tells Excel that the file is UTF-8; pandas skips it.
    frame.rename(columns=_inert).to_csv(
        path, index=False, encoding="utf-8-sig", lineterminator="\r\n"
    )


def _inert(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    # Where the list separator is a semicolon, a spreadsheet starts a new cell after each one.
    return ";".join(
        f"'{part}" if part.lstrip(' "').startswith(FORMULA_STARTS) else part
        for part in cell.split(";")
    )


def _write_netcdf(data: xr.Dataset, path: Path) -> None:
    data = _plain_strings(data).drop_encoding().copy()
    holders: list[xr.Dataset | xr.Variable] = [data, *data.variables.values()]
    for holder in holders:
        holder.attrs = {key: _attribute(value) for key, value in holder.attrs.items()}
    data.to_netcdf(path, engine="h5netcdf")


def _attribute(value: Any) -> object:
    """NetCDF holds text and numbers: anything else is written as JSON."""
    items = value if isinstance(value, list | tuple) and value else [value]
    numeric = all(type(item) in (int, float) and abs(item) < 2**63 for item in items)
    if numeric or isinstance(value, str | np.ndarray | np.number):
        return value
    return json.dumps(value, default=str)


def _plain_strings(data: xr.Dataset) -> xr.Dataset:
    """NumPy's variable-length strings as Python objects, which every writer takes."""
    strings = {
        name: (array.dims, array.values.astype(object), array.attrs)
        for name, array in data.variables.items()
        if array.dtype.kind == "T"
    }
    return data.assign(strings).set_coords(list(data.coords))
