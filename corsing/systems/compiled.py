"""A system for solvers whose whole loop is compiled, where steps take microseconds.

`system` is what `System.compiled` returns. Its scores come in an order of its own.
"""

from typing import Any

import numpy as np

from corsing.base.compiled import inner
from corsing.systems.grid import columns
from corsing.systems.grid.fused import screen


@inner
def arrange(system: Any, unit_factors: np.ndarray) -> np.ndarray:
    """`System.unit_factors`, as `scores` takes them."""
    return screen.arrange(system, unit_factors)


@inner
def scores(system: Any, residual: np.ndarray, arranged: np.ndarray) -> np.ndarray:
    """As `System.scores`, in the system's own order."""
    return screen.screen(system, residual, arranged)


@inner
def column_at(system: Any, place: int) -> int:
    """The column that a place in the scores belongs to."""
    return system.grid.columns[place]


@inner
def fill_column(system: Any, index: int, out: np.ndarray) -> None:
    columns.fill_column(system.rows, index, out)
