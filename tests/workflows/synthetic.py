"""Made-up sweep results in the store's layout, whose statistics are known."""

import warnings

import numpy as np
import xarray as xr

ERRORS = ("coefficient_error", "h1_error", "l2_error", "estimated_error")


def made_up(trials=20, *, done=1.0, failed=0.0, exact=True, seed=0, **grid):
    """Log-normal errors on `grid`: lists become dimensions, single values scalar coordinates.

    Trials that are not done hold a large stale number, so that using one spoils any statistic.
    """
    rng = np.random.default_rng(seed)
    grid = {"level": 6, "basis": "isotropic", "s": 10, "m": 100} | grid
    data = xr.Dataset(coords=grid | {"trial": np.arange(trials)})
    dims = [name for name, values in grid.items() if isinstance(values, list)] + ["trial"]
    shape = [data.sizes[name] for name in dims]
    status = rng.choice([1, 2, 0], size=shape, p=[done, failed, round(1 - done - failed, 12)])
    data["status"] = (dims, status.astype("int8"))
    best = (1 / data["s"]).broadcast_like(data["status"].isel(trial=0, drop=True))
    for name in (*ERRORS, "seconds"):
        noise = xr.DataArray(rng.lognormal(size=shape, sigma=0.5), dims=dims)
        values = (best * (1 + 10 * noise * data["s"] / data["m"])).where(data["status"] == 1, 1e9)
        known = exact or name in ("estimated_error", "seconds")
        data[name] = values.transpose(*dims) * (1 if known else np.nan)
    data["best_term_error"] = best * (1 if exact else np.nan)
    return data


def stored(data, path, **chunks):
    """`data` written to a Zarr store, and opened again lazily."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # consolidated metadata is not in the Zarr 3 specification
        labels = {
            name: values.astype(np.dtypes.StringDType())
            for name, values in data.coords.items()
            if values.dtype.kind == "U"
        }
        data.assign_coords(labels).chunk(chunks).to_zarr(path)
    return xr.open_zarr(path)


def done_values(data, variable="coefficient_error", **where):
    cell = data.sel(where)
    return cell[variable].values[cell["status"].values == 1]
