"""Power laws fitted to the median error."""

import numpy as np
import xarray as xr
from scipy.special import stdtrit

from corsing.exceptions import InputError
from workflows.analysis.selection import alias, described, finished, require, require_fraction
from workflows.analysis.spread import median_of


def convergence_rate(
    results: xr.Dataset, along: str, variable: str | None = None, *, confidence: float = 0.95
) -> xr.Dataset:
    """Fit median error ≈ `constant` · x^(−`rate`), by least squares on logarithmic axes.

    Parameters
    ----------
    results : xarray.Dataset
        A sweep's store, or a selection of it.
    along : str
        The coordinate x. For `level`, x is 2^level, so that the rate is the order in the mesh
        width.
    variable : str, optional
        A per-trial variable; by default the error, as in `quantiles`.
    confidence : float
        The level of the interval.

    Returns
    -------
    xarray.Dataset
        `rate`, `constant`, `points`, `trials`, and the rate's Student interval `low`, `high`, which
        needs three points.

    Examples
    --------
    >>> import xarray as xr
    >>> from workflows.analysis import convergence_rate
    >>> results = xr.Dataset(coords={"s": [10, 20], "trial": range(2)})
    >>> results["coefficient_error"] = (("s", "trial"), [[0.4, 0.4], [0.1, 0.1]])
    >>> results["status"] = xr.ones_like(results.coefficient_error, int)
    >>> round(float(convergence_rate(results, "s").rate), 6)
    2.0
    """
    require_fraction(confidence, "confidence")
    errors = finished(results, variable)
    coordinate, dimension = _abscissa(errors, alias(along))
    median = median_of(errors)
    size = 2.0**coordinate if along == "level" else coordinate.astype(float)
    usable = (size > 0) & (median > 0) & (median < np.inf)
    x, y = (xr.apply_ufunc(np.log, v.where(usable), dask="allowed") for v in (size, median))

    points = usable.sum(dimension)
    n = points.where(points > 1)
    mean_x, mean_y = x.sum(dimension) / n, y.sum(dimension) / n
    spread = ((x - mean_x) ** 2).sum(dimension)
    spread = spread.where(spread > 1e-20)
    slope = ((x - mean_x) * (y - mean_y)).sum(dimension) / spread
    freedom = (n - 2).where(n > 2)
    variance = ((y - mean_y - slope * (x - mean_x)) ** 2).sum(dimension) / freedom / spread
    radius = xr.apply_ufunc(stdtrit, freedom, (1 + confidence) / 2, dask="allowed") * variance**0.5
    return described(
        {
            "rate": (-slope, f"rate of convergence in {along}"),
            "low": (-slope - radius, "lower end of the Student interval"),
            "high": (-slope + radius, "upper end of the Student interval"),
            "constant": (np.e ** (mean_y - slope * mean_x), "constant of the power law"),
            "points": (points, "medians in the fit"),
            "trials": (errors.count("trial").where(usable, 0).sum(dimension), "trials in the fit"),
        },
        variable=errors.name,
        confidence=confidence,
    )


def _abscissa(errors: xr.DataArray, along: str) -> tuple[xr.DataArray, str]:
    """The coordinate `along`, and the dimension that it runs along."""
    require(along, [name for name in errors.coords if name != "trial"], "coordinate")
    coordinate = errors[along]
    sweeps = [str(name) for name in coordinate.dims if errors[name].dtype.kind in "iuf"]
    if coordinate.dtype.kind not in "iuf" or not sweeps:
        raise InputError(
            f"{along} does not run through a list of numbers in these results, so no rate can be "
            "fitted along it. Sweep a list of values for it."
        )
    if len(sweeps) > 1:
        raise InputError(
            f"{along} depends on {' and '.join(sweeps)}. "
            "Select a value of all but one of them with .sel(), then fit."
        )
    return coordinate, sweeps[0]
