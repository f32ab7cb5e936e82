"""The probability of success over the s × m plane."""

import matplotlib as mpl
import numpy as np
import xarray as xr

from corsing.exceptions import InputError
from workflows.analysis import success_probability
from workflows.plots import style
from workflows.plots.facets import facets, title
from workflows.plots.panels import GivenAxes, Panels


def phase_transition(
    results: xr.Dataset,
    variable: str | None = None,
    *,
    factor: float | None = None,
    tolerance: float | None = None,
    axes: GivenAxes = None,
) -> Panels:
    """Map `analysis.success_probability` over s and m. Cells without a finished trial are grey.

    Parameters
    ----------
    results : xarray.Dataset
        A sweep in which both s and m are lists.
    variable : str, optional
        A per-trial variable; by default the error, as in `analysis.quantiles`.
    factor, tolerance : float, optional
        What a success is, as in `analysis.success_probability`.
    axes : Axes or sequence of Axes, optional
        One for each panel; by default those of a new figure.

    Returns
    -------
    numpy.ndarray of Axes
        The panels.
    """
    success = success_probability(results, variable, factor=factor, tolerance=tolerance)
    if not {"s", "m"} <= set(success.dims):
        raise InputError("A phase-transition map needs a sweep in which both s and m are lists.")
    drawn, cells = facets(success["probability"], ("s", "m"), axes)
    success = success.compute()
    colours = mpl.colormaps[style.SEQUENTIAL].with_extremes(bad=style.GREY)
    for ax, cell in zip(drawn, cells, strict=True):
        panel = success.isel(cell).transpose("m", "s")
        image = ax.imshow(
            panel["probability"], colours, vmin=0, vmax=1, origin="lower", aspect="auto"
        )
        style.label_categories(ax, [str(s) for s in panel["s"].values])
        rows = np.arange(0, panel.sizes["m"], -(-panel.sizes["m"] // 12))
        ax.set_yticks(rows, [str(m) for m in panel["m"].values[rows]])
        ax.set(xlabel=style.axis_name("s"), ylabel=style.axis_name("m"))
        title(ax, success["probability"], cell, panel["trials"], "cell")
    label = style.plain(f"probability of {success.attrs['criterion']}".replace("_", " "), 34)
    drawn[0].figure.colorbar(image, ax=list(drawn), label=label)
    return drawn
