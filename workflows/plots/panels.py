"""Where plots go: the caller's axes or a new figure, and then a file."""

import os
from collections.abc import Sequence
from typing import IO, Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.layout_engine import ConstrainedLayoutEngine
from numpy.typing import NDArray

from corsing.exceptions import InputError

Panels = NDArray[Any]
GivenAxes = Axes | Sequence[Axes] | Panels | None

WIDTH, HEIGHT = 4.2, 3.3  # of a panel, in inches
MOST_PANELS = 48


def panels(count: int, axes: GivenAxes = None, columns: int | None = None) -> Panels:
    """`count` panels: those given, or those of a new figure."""
    if axes is not None:
        given = np.array(axes, dtype=object).ravel()
        if len(given) != count:
            raise InputError(
                f"This plot has {count} panel(s), and {len(given)} axes were given. "
                f"Pass {count}, or none."
            )
        return given
    if count > MOST_PANELS:
        raise InputError(
            f"This plot would have {count} panels, and {MOST_PANELS} is the most that can be read. "
            "Select some values first, with .sel()."
        )
    columns = min(count, columns or (2 if count == 4 else 3))
    rows = -(-count // columns)
    layout = ConstrainedLayoutEngine(w_pad=0.1, h_pad=0.08)
    figure = plt.figure(figsize=(WIDTH * columns + 0.6, HEIGHT * rows + 0.3), layout=layout)
    return np.array([figure.add_subplot(rows, columns, k + 1) for k in range(count)], dtype=object)


def save(axes: Axes | Panels, file: str | os.PathLike[str] | IO[bytes], dpi: int = 130) -> None:
    """Write the figure that holds `axes` in the format that its name says, and close it.

    Parameters
    ----------
    axes : Axes or numpy.ndarray of Axes
        What a plot returned.
    file : path or binary file
        A name that ends in .png, .pdf or .svg, say. Missing folders are made.
    dpi : int
        Dots per inch.
    """
    figure = np.array(axes, dtype=object).flat[0].get_figure(root=True)
    try:
        if isinstance(file, str | os.PathLike):
            known = figure.canvas.get_supported_filetypes()
            if os.path.splitext(file)[1][1:].lower() not in known:
                raise InputError(
                    f"Cannot tell the format of the picture {os.fspath(file)!r}. "
                    "End its name in .png, .pdf or .svg."
                )
            os.makedirs(os.path.dirname(os.path.abspath(file)), exist_ok=True)
        figure.savefig(file, dpi=dpi)
    finally:
        plt.close(figure)
