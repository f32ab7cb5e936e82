"""One field, written as users' tools write it: in many layouts, orders and formats."""

from typing import NamedTuple

import h5py
import netCDF4
import numpy as np
import pandas as pd
import scipy.io
import xarray as xr


class Stored(NamedTuple):
    """`values` with its axes in the stored order, and each one's letter and coordinates."""

    values: np.ndarray
    letters: list
    ticks: list

    @property
    def array(self):
        return xr.DataArray(self.values, list(zip(self.letters, self.ticks, strict=True)), name="f")

    def points(self, rng):
        table = self.array.to_dataframe().reset_index()
        table = table.iloc[rng.permutation(len(table))] if rng.random() < 0.5 else table
        return table[list(rng.permutation(table.columns))]

    @property
    def frame(self):
        return self.array.to_pandas()

    @property
    def axes(self):
        return {"axes": self.letters}


# Each writer returns the options that a user would give if the file were refused. Those in
# SELF_DESCRIBING need none. Those in POSITIONAL say nothing, so they get x first, and rising.
SELF_DESCRIBING, ASKING, POSITIONAL = {}, {}, {}


def writer(kind, suffix, dimensions=(1, 2, 3)):
    def register(function):
        kind[function.__name__] = (function, suffix, dimensions)
        return function

    return register


def dialect(rng):
    return [{}, {"sep": "\t"}, {"sep": ";", "decimal": ","}, {"sep": " "}][rng.integers(4)]


@writer(SELF_DESCRIBING, ".csv")
def pandas_points(path, stored, rng):
    stored.points(rng).to_csv(path, index=False, **dialect(rng))


@writer(SELF_DESCRIBING, ".csv")
def pandas_points_with_index_and_extras(path, stored, rng):
    table = stored.points(rng).assign(time=0.5)
    table.insert(rng.integers(2), "probe", "north side")
    table.to_csv(path)


@writer(SELF_DESCRIBING, ".csv")
def pandas_points_in_rows(path, stored, rng):
    stored.points(rng).T.to_csv(path, header=bool(rng.integers(2)))


@writer(SELF_DESCRIBING, ".csv")
def paraview(path, stored, rng):
    table = stored.points(rng)
    points = {f"Points:{k}": table.get(letter, 0) for k, letter in enumerate("xyz")}
    pd.DataFrame(
        {"Point ID": range(len(table)), "f": table.f.values}
        | {name: np.asarray(column) for name, column in points.items()}
    ).to_csv(path, index=False)


@writer(SELF_DESCRIBING, ".txt")
def savetxt_with_header(path, stored, rng):
    table = stored.points(rng)
    names = [f"{name} (m)" if rng.random() < 0.3 else name for name in table.columns]
    header = f"{len(table)}\n" * rng.integers(2) + rng.choice([",", " ", ", "]).join(names)
    np.savetxt(path, table, header=header, comments=rng.choice(["# ", "", "% "]))


@writer(SELF_DESCRIBING, ".csv", [1, 2])
def pandas_from_xarray(path, stored, rng):
    stored.frame.to_csv(path)


@writer(SELF_DESCRIBING, ".csv", [2])
def matrix_with_spelled_headings(path, stored, rng):
    headings = [f"{stored.letters[1]}={tick}" for tick in stored.ticks[1]]
    stored.frame.to_csv(path, header=headings, index_label="")


@writer(SELF_DESCRIBING, ".nc")
def xarray_netcdf(path, stored, rng):
    array = stored.array.expand_dims(time=[0.0]) if rng.random() < 0.5 else stored.array
    array.to_netcdf(path, engine=rng.choice(["scipy", "h5netcdf", "netcdf4"]))


@writer(SELF_DESCRIBING, ".zarr")
def xarray_zarr(path, stored, rng):
    stored.array.to_zarr(path, zarr_format=int(rng.integers(2, 4)), consolidated=False)


@writer(SELF_DESCRIBING, ".nc")
def netcdf4_by_hand(path, stored, rng):
    style = rng.choice(["nx", "cf", "usual", "mesh", "points"])
    formats = ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA"]
    with netCDF4.Dataset(path, "w", format=rng.choice(formats)) as file:
        if style == "points":
            table = stored.points(rng)
            file.createDimension("point", len(table))
            for name in table:
                file.createVariable(name, "f8", ["point"])[:] = table[name].values
            return
        dims = [
            f"n{letter}" if style == "nx" else f"d{k}" for k, letter in enumerate(stored.letters)
        ]
        for dim, size in zip(dims, stored.values.shape, strict=True):
            file.createDimension(dim, size)
        file.createVariable("f", "f8", dims)[:] = stored.values
        meshes = np.meshgrid(*stored.ticks, indexing="ij")
        for dim, letter, ticks, mesh in zip(
            dims, stored.letters, stored.ticks, meshes, strict=True
        ):
            usual = {"x": "lon", "y": "latitude", "z": "z_coord"}[letter]
            name = {"cf": f"along_{dim}", "usual": usual}.get(style, letter)
            variable = file.createVariable(name, "f4", dims if style == "mesh" else [dim])
            variable[:] = mesh if style == "mesh" else ticks
            if style == "cf":
                variable.axis = letter.upper()


@writer(SELF_DESCRIBING, ".h5")
def hdf5_with_scales(path, stored, rng):
    with h5py.File(path, "w") as file:
        file["fields/f"] = stored.values
        for k, (letter, ticks) in enumerate(zip(stored.letters, stored.ticks, strict=True)):
            file[f"grid/{letter}"] = ticks
            file[f"grid/{letter}"].make_scale()
            file["fields/f"].dims[k].attach_scale(file[f"grid/{letter}"])


def save_matlab_7_3(path, **arrays):
    """HDF5 behind a header of 512 bytes, with each array at least 2D and its axes reversed."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            file[name] = np.atleast_2d(array).T
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def save_arrays(path, rng, **arrays):
    if path.suffix == ".npz":
        np.savez_compressed(path, **arrays)
    elif path.suffix == ".h5":
        with h5py.File(path, "w") as file:
            file.update(arrays)
    elif rng.random() < 0.5:
        save_matlab_7_3(path, **arrays)
    else:
        scipy.io.savemat(path, {"data": arrays} if rng.random() < 0.3 else arrays | {"note": "ok"})


def with_meshes(path, stored, rng):
    meshes = np.meshgrid(*stored.ticks, indexing="ij")
    names = [letter.upper() for letter in stored.letters]
    save_arrays(path, rng, F=stored.values, **dict(zip(names, meshes, strict=True)))


def with_vectors(path, stored, rng):
    save_arrays(path, rng, f=stored.values, **dict(zip(stored.letters, stored.ticks, strict=True)))
    return stored.axes


def alone(path, stored, rng):
    save_arrays(path, rng, f=stored.values)


for suffix in (".npz", ".mat", ".h5"):
    for kind, function in (
        (SELF_DESCRIBING, with_meshes),
        (ASKING, with_vectors),
        (POSITIONAL, alone),
    ):
        kind[function.__name__ + suffix] = (function, suffix, (1, 2, 3))


@writer(ASKING, ".nc")
def unknown_names(path, stored, rng):
    stored.array.rename(dict(zip(stored.letters, "pqr", strict=False))).to_netcdf(path)
    return stored.axes


@writer(ASKING, ".csv", [2, 3])
def points_without_names(path, stored, rng):
    table = stored.points(rng)
    numbers = pd.DataFrame(table.values)
    (numbers.T if rng.random() < 0.5 else numbers).to_csv(path, index=False, header=False)
    return {"columns": list(table.columns)}


@writer(ASKING, ".csv", [2, 3])
def points_under_other_names(path, stored, rng):
    table, has_index = stored.points(rng), bool(rng.integers(2))
    header = list("abcd")[: table.shape[1]] if rng.random() < 0.5 else True
    pd.DataFrame(table.values).to_csv(path, index=has_index, header=header)
    return {"columns": [""] * has_index + list(table.columns)}


@writer(ASKING, ".npy", [2, 3])
def points_as_an_array(path, stored, rng):
    table = stored.points(rng)
    np.save(path, table.values.T if rng.random() < 0.5 else table.values)
    return {"columns": list(table.columns)}


@writer(POSITIONAL, ".csv", [1, 2])
def pandas_defaults(path, stored, rng):
    index, header = map(bool, rng.integers(2, size=2))
    pd.DataFrame(stored.values).to_csv(path, index=index, header=header)
    return {"header": header} | ({"index": index} if stored.values.ndim == 2 else {})


@writer(POSITIONAL, ".txt", [1, 2])
def savetxt_under_a_count(path, stored, rng):
    np.savetxt(path, stored.values, header=" ".join(map(str, stored.values.shape)), comments="")
    return {"header": 1}


@writer(POSITIONAL, ".txt", [1])
def savetxt_of_two_vectors(path, stored, rng):
    table = np.array([stored.ticks[0], stored.values])
    np.savetxt(path, table.T if rng.random() < 0.5 else table)


@writer(POSITIONAL, ".npy")
def numpy_save(path, stored, rng):
    np.save(path, np.asfortranarray(stored.values))
