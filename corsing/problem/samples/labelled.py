"""Samples as a file or an xarray.DataArray holds them, with all that it says of their axes."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

# What NetCDF leaves in a cell that was never written, unless `_FillValue` names another value.
_FLOAT_FILL = 9.969209968386869e36
_INTEGER_FILLS = {
    "i2": -(2**15) + 1, "i4": -(2**31) + 1, "i8": -(2**63) + 2,
    "u2": 2**16 - 1, "u4": 2**32 - 1, "u8": 2**64 - 2,
}  # fmt: skip
_NETCDF = (".nc", ".nc4", ".cdf")


class Coordinate(NamedTuple):
    """`values` has one axis for each of the samples' axes `along`. `declared` is CF's `axis`."""

    name: str
    along: tuple[int, ...]
    values: np.ndarray
    declared: object = None


class Labelled(NamedTuple):
    """`dims` has a name for each axis of `values`; "" where there is none."""

    values: np.ndarray
    dims: Sequence[str]
    coordinates: Sequence[Coordinate] = ()

    @classmethod
    def bare(cls, values: np.ndarray) -> "Labelled":
        return cls(values, [""] * values.ndim)

    def squeezed(self) -> "Labelled":
        kept = [axis for axis, size in enumerate(self.values.shape) if size != 1]
        coordinates = [
            own._replace(
                along=tuple(kept.index(axis) for axis in own.along if axis in kept),
                values=own.values.squeeze(),
            )
            for own in self.coordinates
        ]
        return Labelled(self.values.squeeze(), [self.dims[axis] for axis in kept], coordinates)


def without_fill(values: np.ndarray, encoding: Any) -> np.ndarray:
    """NaN for NetCDF's default fill of integers, which `encoding` may say were then unpacked."""
    fill = _INTEGER_FILLS.get(np.dtype(encoding.get("dtype", float)).str[1:])
    is_netcdf = str(encoding.get("source", "")).lower().endswith(_NETCDF)
    if fill is None or not is_netcdf or "_FillValue" in encoding:
        return values
    packed = (values - float(encoding.get("add_offset", 0))) / encoding.get("scale_factor", 1)
    return np.where(np.abs(packed - fill) < 0.5, np.nan, values)


def is_fill(values: np.ndarray) -> np.ndarray:
    """Where NetCDF's default fill of floats stands, also after it was printed to a few digits."""
    return np.abs(values - _FLOAT_FILL) < 1e-3 * _FLOAT_FILL
