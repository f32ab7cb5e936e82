"""Quantiles over the trials."""

from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from workflows.analysis.bootstrap import quantile_intervals
from workflows.analysis.selection import described, finished, require_fraction


def quantiles(
    results: xr.Dataset,
    variable: str | None = None,
    q: float | Sequence[float] = (0.25, 0.5, 0.75),
    *,
    confidence: float = 0.95,
) -> xr.Dataset:
    """Quantiles of `variable` over the finished trials.

    Parameters
    ----------
    results : xarray.Dataset
        A sweep's store, or a selection of it.
    variable : str, optional
        A per-trial variable. By default `coefficient_error`, or `estimated_error` when no exact
        solution is known or the study has a `target_error`.
    q : float or sequence of float
        Levels from 0 to 1. A list makes the dimension `quantile`.
    confidence : float
        The level of the interval.

    Returns
    -------
    xarray.Dataset
        `value`, its bootstrap interval `low`, `high`, and `trials`. One trial gives a value but no
        interval.

    Examples
    --------
    >>> import xarray as xr
    >>> from workflows.analysis import quantiles
    >>> results = xr.Dataset({"status": ("trial", [1, 1, 1, 2]), "trial": range(4)})
    >>> results["coefficient_error"] = ("trial", [0.1, 0.2, 0.6, float("nan")])
    >>> median = quantiles(results, q=0.5)
    >>> float(median.value), int(median.trials)
    (0.2, 3)
    """
    require_fraction(confidence, "confidence")
    values = finished(results, variable)
    return quantiles_of(values, q, confidence).assign_attrs(
        variable=values.name, confidence=confidence
    )


def quantiles_of(
    values: xr.DataArray, q: float | Sequence[float], confidence: float | None = None
) -> xr.Dataset:
    """`quantiles` of an array in which NaN marks the trials to ignore."""
    levels = np.atleast_1d(np.asarray(q, dtype=float))
    for level in levels.tolist():
        require_fraction(level, "q", closed=True)
    if values.chunks is not None:
        # Not its coordinates too: Dask cannot size chunks of text, such as a solver by basis.
        chunks: dict[Hashable, str | int] = {**dict.fromkeys(values.dims, "auto"), "trial": -1}
        values = values.copy(data=values.variable.chunk(chunks).data)
    table = xr.apply_ufunc(
        quantile_intervals,
        values,
        kwargs={"levels": levels, "confidence": confidence},
        input_core_dims=[["trial"]],
        output_core_dims=[["quantile", "_part"]],
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"output_sizes": {"quantile": len(levels), "_part": 3}},
    ).assign_coords(quantile=levels)
    if np.ndim(q) == 0:
        table = table.squeeze("quantile")
    return described(
        {
            "value": (table.isel(_part=0), str(values.attrs.get("long_name", values.name))),
            "low": (table.isel(_part=1), "lower end of the bootstrap interval"),
            "high": (table.isel(_part=2), "upper end of the bootstrap interval"),
            "trials": (values.count("trial"), "finished trials"),
        }
    )


def median_of(values: xr.DataArray) -> xr.DataArray:
    """The median over the trials that are not NaN."""
    return quantiles_of(values, 0.5)["value"].drop_vars("quantile")
