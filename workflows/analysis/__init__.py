"""Statistics of a sweep: an `xarray.Dataset` in, an `xarray.Dataset` out.

Only finished trials count, and every result has a variable `trials` that says how many did.
Results are lazy when the input is, as it is after `xarray.open_zarr`.
"""

from workflows.analysis.comparison import compare
from workflows.analysis.convergence import convergence_rate
from workflows.analysis.files import export
from workflows.analysis.selection import counts
from workflows.analysis.spread import quantiles
from workflows.analysis.success import smallest_m, success_probability

__all__ = [
    "compare",
    "convergence_rate",
    "counts",
    "export",
    "quantiles",
    "smallest_m",
    "success_probability",
]
