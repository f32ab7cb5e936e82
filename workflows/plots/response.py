"""An output of a study against its parameters."""

import numpy as np
import xarray as xr
from matplotlib.artist import Artist

from workflows.analysis.selection import alias, finished
from workflows.analysis.spread import quantiles_of
from workflows.plots import style
from workflows.plots.facets import choose_hue, choose_x, facets, legend, series, swept, title
from workflows.plots.panels import GivenAxes, Panels
from workflows.study.names import SETTINGS

_FLAT = 1e-3  # of its values is the least range of the y axis
_WIDE = 30  # a positive range of more than this factor is drawn logarithmically


def output(
    results: xr.Dataset,
    variable: str,
    x: str | None = None,
    *,
    hue: str | None = None,
    axes: GivenAxes = None,
) -> Panels:
    """The median of `variable` against `x`, with bars from its least trial to its largest.

    Parameters
    ----------
    results : xarray.Dataset
        A sweep's store, or a selection of it.
    variable : str
        An output, or any per-trial variable.
    x : str, optional
        The dimension along the x axis; by default the parameter with the most values.
    hue : str, optional
        The dimension shown by colour; by default a method, or else another short dimension.
    axes : Axes or sequence of Axes, optional
        One for each panel; by default those of a new figure.

    Returns
    -------
    numpy.ndarray of Axes
        The panels.
    """
    values = finished(results, variable)
    x, hue = choose_axes(values, x and alias(x), hue and alias(hue))
    values = values if x in values.dims else values.expand_dims(x)
    drawn, cells = facets(values, (x, hue), axes)
    spread = quantiles_of(values, (0, 0.5, 1)).compute()
    is_numeric = values[x].dtype.kind in "iuf"
    places = values[x].values if is_numeric else np.arange(values.sizes[x])
    handles: list[Artist] = []
    for ax, cell in zip(drawn, cells, strict=True):
        handles.clear()
        for number, position, label in series(values, hue):
            low, middle, high = spread["value"].isel(cell | position).transpose(..., x).values
            marks = {"color": style.COLOURS[number], "marker": style.MARKERS[number], "ms": 4}
            ax.vlines(places, low, high, color=style.COLOURS[number], lw=1)
            handles += ax.plot(places, middle, ls="-" if is_numeric else "", label=label, **marks)
        if not is_numeric:
            style.label_categories(ax, [style.plain(name, 14) for name in values[x].values])
        elif _is_wide(places):
            style.logarithmic(ax, "x")
        if _is_wide(spread["value"].isel(cell).values):
            style.logarithmic(ax, "y")
        else:  # an output that is all but constant is to look so
            low, high = ax.get_ylim()
            margin = max(0, _FLAT * abs(low + high) / 2 - (high - low)) / 2
            ax.set_ylim(low - margin, high + margin)
            ax.ticklabel_format(axis="y", useOffset=False)
        ax.set(xlabel=style.axis_name(x), ylabel=style.plain(variable))
        ax.grid(color="0.92")
        title(ax, values, cell, spread["trials"].isel(cell), "point")
    legend(drawn, handles if hue else [], axes is None)
    return drawn


def choose_axes(
    values: xr.DataArray, x: str | None = None, hue: str | None = None
) -> tuple[str, str | None]:
    parameters = [name for name in swept(values) if name != "problem" and name not in SETTINGS]
    x = choose_x(values, x or max(parameters, key=lambda name: values.sizes[name], default=None))
    short = [k for k in swept(values) if k != x and values.sizes[k] <= len(style.COLOURS)]
    return x, choose_hue(values, x, hue) or next(iter(short), None)


def _is_wide(values: np.ndarray) -> bool:
    known = values[np.isfinite(values)]
    return bool(len(known) and known.min() > 0 and known.max() > _WIDE * known.min())
