"""The plots that fit a store's dimensions, as pictures inside the page."""

import base64
import io
import math
from collections.abc import Iterator
from typing import NamedTuple

import xarray as xr

from workflows import plots
from workflows.analysis.selection import finished
from workflows.plots.facets import choose_hue, choose_x, swept
from workflows.plots.panels import Panels
from workflows.plots.style import written

MOST_PANELS = 12
DPI = 130


class Picture(NamedTuple):
    caption: str
    png: str  # in base 64
    width: int  # in CSS pixels


def pictures(results: xr.Dataset, variable: str, tolerance: float | None) -> Iterator[Picture]:
    """Boxes always; the phase transition and the cost where the grid has room for them."""
    errors = finished(results, variable)
    if min(errors.sizes.get(name, 1) for name in ("s", "m")) >= 3:
        plane, left_out = _thinned(results, {"s", "m"})
        yield _picture(
            plots.phase_transition(plane, variable, tolerance=tolerance),
            "Probability of success. Grey cells have no finished trial." + left_out,
        )
    x = choose_x(errors, None)
    hue = choose_hue(errors, x, None)
    shown, note = _thinned(results, {x, hue})
    yield _picture(
        plots.boxes(shown, x, variable, hue=hue),
        f"{variable}. Boxes span the quartiles; dots are trials more than 1.5 box heights away."
        + note,
    )
    if variable != "h1_error" and finished(shown, "h1_error").notnull().any():
        yield _picture(
            plots.boxes(shown, x, "h1_error", hue=hue),
            "h1_error: the true relative error, the discretisation's included." + note,
        )
    if errors.sizes.get(x, 1) > 1 or hue:
        yield _picture(
            plots.cost(shown, x, variable, hue=hue),
            f"Median {variable} and its quartiles against the time of one trial." + note,
        )


def _thinned(results: xr.Dataset, within_panel: set[str | None]) -> tuple[xr.Dataset, str]:
    """Evenly spread values of the longest dimensions, few enough for one figure, and which."""
    status = results["status"]
    sizes = {name: status.sizes[name] for name in swept(status) if name not in within_panel}
    while math.prod(sizes.values()) > MOST_PANELS:
        sizes[max(sizes, key=lambda name: sizes[name])] -= 1
    kept = {
        name: [round(k * (status.sizes[name] - 1) / max(size - 1, 1)) for k in range(size)]
        for name, size in sizes.items()
        if size < status.sizes[name]
    }
    shown = results.isel(kept)
    lists = [f"{name} = {', '.join(map(written, shown[name].values.tolist()))}" for name in kept]
    return shown, f" Drawn for {'; '.join(lists)} only." if kept else ""


def _picture(axes: Panels, caption: str) -> Picture:
    buffer, width = io.BytesIO(), round(axes[0].figure.get_figwidth() * 90)
    plots.save(axes, buffer, DPI)
    return Picture(caption, base64.b64encode(buffer.getvalue()).decode(), width)
