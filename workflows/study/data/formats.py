"""The variables of binary files. Nothing is unpickled, and no array is read until it is wanted."""

import contextlib
import importlib.util
import zipfile
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from corsing.exceptions import InputError
from corsing.problem.samples.labelled import without_fill
from pipeline.store.location import for_zarr
from workflows.study.data.variables import Variable, check_size

NAMES = {
    ".npy": "a plain .npy array of numbers",
    ".npz": "a .npz archive",
    ".mat": "a MAT-file of version 5 to 7.3",
    **dict.fromkeys([".nc", ".nc4", ".cdf"], "NetCDF"),
    **dict.fromkeys([".h5", ".hdf5", ".hdf"], "HDF5"),
    ".zarr": "Zarr",
}
_NO_VARIABLE = "This is a netCDF dimension but not a netCDF variable"
_ENCODING = ("_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned")


@contextlib.contextmanager
def variables_of(path: Path) -> Iterator[list[Variable]]:
    """They can be read until the block ends. The content tells the format, where it can."""
    with contextlib.ExitStack() as stack:
        try:
            yield _open(path, stack)
        except InputError:
            raise
        except Exception as error:  # each library has its own kinds for a damaged file
            cause = str(error).partition("\n")[0][:160]
            raise InputError(
                f"cannot be read as {NAMES[path.suffix.lower()]} ({cause}). Save it again."
            ) from None


def _open(path: Path, stack: contextlib.ExitStack) -> list[Variable]:
    if path.is_dir():
        return _zarr(path, stack)
    with path.open("rb") as file:
        start = file.read(4)
    if path.suffix.lower() == ".npy":
        mapped = np.lib.format.open_memmap(path, mode="r")  # this reads its header only
        return [Variable("", mapped.shape, mapped.dtype, partial(np.array, mapped))]
    if path.suffix.lower() == ".npz":
        return list(_npz(stack.enter_context(zipfile.ZipFile(path))))
    if start.startswith(b"CDF"):
        return _dataset(path, stack, engine=_netcdf_engine(start))

    import h5py

    if path.suffix.lower() == ".mat" and not h5py.is_hdf5(path):
        return list(_matlab(path))
    return _hdf5(stack.enter_context(h5py.File(path, "r", locking=False)), path)


def _netcdf_engine(start: bytes) -> str:
    if start != b"CDF\x05":
        return "scipy"
    if importlib.util.find_spec("netCDF4") is None:
        raise InputError(
            "this is NetCDF's format CDF-5 (64-bit data), which only the package netCDF4 reads. "
            "Run pip install netCDF4, or convert the file with nccopy -k nc4."
        )
    return "netcdf4"


def _decoded(read: Any, attributes: Mapping[str, Any], path: Path) -> np.ndarray:
    """Unpacked as the CF conventions say, with NaN for what is missing."""
    values = np.asarray(read())
    encoding = {key: np.ravel(attributes[key]) for key in _ENCODING if key in attributes}
    encoding = {key: value[0] if len(value) == 1 else value for key, value in encoding.items()}
    packed_type = values.dtype
    if encoding:
        import xarray

        packed = xarray.Variable([f"dim_{axis}" for axis in range(values.ndim)], values, encoding)
        values = xarray.decode_cf(xarray.Dataset({"samples": packed}))["samples"].values
    return without_fill(values, encoding | {"dtype": packed_type, "source": path})


def _dataset(path: Path, stack: contextlib.ExitStack, **options: Any) -> list[Variable]:
    import xarray

    source = for_zarr(path) if path.is_dir() else path
    dataset = xarray.open_dataset(source, decode_cf=False, create_default_indexes=False, **options)
    stack.enter_context(dataset)
    shared = dataset.attrs.get("coordinates", "")
    return [
        Variable(
            str(name),
            own.shape,
            own.dtype,
            partial(_decoded, own.to_numpy, own.attrs, path),
            [*map(str, own.dims)],
            {"coordinates": shared} | own.attrs,
        )
        for name, own in dataset.variables.items()
    ]


def _zarr(path: Path, stack: contextlib.ExitStack) -> list[Variable]:
    """A group as xarray writes it, or one array. Zarr 3 never unpickles."""
    import zarr

    root = zarr.open(store=path, mode="r")
    if isinstance(root, zarr.Group):
        root = zarr.open_group(path, mode="r", use_consolidated=False)
    for array in [root] if isinstance(root, zarr.Array) else root.array_values():
        check_size(array.shards or array.chunks, np.dtype(float))  # a chunk is read whole
    if isinstance(root, zarr.Group):
        return _dataset(path, stack, engine="zarr", consolidated=False)
    names: Any = getattr(root.metadata, "dimension_names", None)
    names = names or root.attrs.get("_ARRAY_DIMENSIONS", ())
    dims = [str(name or "") for name in names]
    return [Variable("", root.shape, root.dtype, partial(np.asarray, root), dims or None)]


def _npz(archive: zipfile.ZipFile) -> Iterator[Variable]:
    def load(member: str) -> np.ndarray:
        with archive.open(member) as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    for member in archive.namelist():
        with archive.open(member) as file:
            if np.lib.format.read_magic(file) == (1, 0):
                shape, _, dtype = np.lib.format.read_array_header_1_0(file)
            else:
                shape, _, dtype = np.lib.format.read_array_header_2_0(file)
        yield Variable(member.removesuffix(".npy"), shape, dtype, partial(load, member))


def _matlab(path: Path) -> Iterator[Variable]:
    from scipy.io import loadmat, whosmat

    def load(name: str) -> Any:
        content = loadmat(path, variable_names=[name], simplify_cells=True)[name]
        return content.toarray() if hasattr(content, "toarray") else content

    for name, shape, kind in whosmat(path):
        if kind == "struct":
            yield from _fields(name, load(name))
        elif kind not in ("char", "cell", "object", "function", "opaque"):
            yield Variable(name, shape, np.dtype(float), partial(load, name))


def _fields(name: str, content: Any) -> Iterator[Variable]:
    if isinstance(content, dict):
        for key, inner in content.items():
            yield from _fields(f"{name}/{key}", inner)
    elif isinstance(content, np.ndarray):
        yield Variable(name, content.shape, content.dtype, content.copy)


def _hdf5(file: Any, path: Path) -> list[Variable]:
    """Also NetCDF-4 and Matlab's version 7.3, which are HDF5 with conventions of their own."""
    import h5py

    variables = []

    def visit(name: str, node: Any) -> None:
        if isinstance(node, h5py.Dataset) and node.shape is not None and name[0] != "#":
            attributes = _attributes(node)
            is_bare_dimension = str(attributes.get("NAME")).startswith(_NO_VARIABLE)
            if not is_bare_dimension and attributes.get("MATLAB_class") != "char":
                variables.append(_hdf5_variable(name, node, attributes, path))

    file.visititems(visit)
    return variables


def _attributes(node: Any) -> dict[str, Any]:
    attributes = {}
    for key in (*_ENCODING, "axis", "bounds", "coordinates", "NAME", "MATLAB_class"):
        if key in node.attrs:
            value = np.ravel(node.attrs[key])
            value = value[0] if len(value) == 1 else value
            attributes[key] = value.decode(errors="replace") if isinstance(value, bytes) else value
    return attributes


def _hdf5_variable(name: str, node: Any, attributes: dict[str, Any], path: Path) -> Variable:
    def read() -> np.ndarray:
        if node.external or node.is_virtual:
            raise InputError(f"{name} is stored in other files. Copy it into this one.")
        check_size(node.chunks or (), node.dtype)
        return node[...]

    name = name.replace("_nc4_non_coord_", "")
    if "MATLAB_class" in attributes:  # Matlab stores its axes in reverse
        return Variable(name, node.shape[::-1], node.dtype, lambda: read().T)
    if node.is_scale and node.ndim == 1:
        dims = [name.rpartition("/")[2]]
    else:
        dims = [dim[0].name.rpartition("/")[2] if len(dim) else dim.label for dim in node.dims]
    load = partial(_decoded, read, attributes, path)
    return Variable(name, node.shape, node.dtype, load, dims if any(dims) else None, attributes)
