"""Functions given by samples: which axis is which, and where along it they lie."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, eq=False)
class CellCentred:
    """Samples at the centres of equal cells, where a plain array would hold them at nodes.

    Parameters
    ----------
    values : array
        With axes in the order x, y, z.
    axes : tuple of int, optional
        The array's axes that this holds for, counted from 0. By default all.

    Examples
    --------
    >>> from corsing import CellCentred, Problem
    >>> layers = CellCentred([1.0, 1.0, 4.0, 4.0])
    >>> Problem(1, diffusion=layers, forcing=1, boundary="dirichlet").check()
    []
    """

    values: Any
    axes: tuple[int, ...] | None = None
