"""The wavelets as linear pieces."""

import numpy as np

from corsing.spaces.bundle import Pieces

# At the nodes of level l + 1, from −3 to 3 nodes from the centre, and in units of 2^(l/2).
_NODAL_VALUES = np.array([[0, 0, 0.5, 1, 0.5, 0, 0], [0, 0.25, 0.5, -1.5, 0.5, 0.25, 0]])


def periodic_pieces(level: int, position: int, kind: int) -> Pieces:
    """φ_{l,k} (kind 0) or ψ_{l,k}, for l ≥ 2."""
    values, size = 2.0 ** (level / 2) * _NODAL_VALUES[kind], 2 ** (level + 1)
    cells = (2 * position + kind + np.arange(-3, 3)) % size
    coefficients = np.column_stack([values[1:] + values[:-1], values[1:] - values[:-1]]) / 2
    order = [k for k in cells.argsort() if coefficients[k].any()]
    return Pieces(cells[order] / size, (cells[order] + 1) / size, coefficients[order])
