"""Polynomials on one panel, as coefficients of the Legendre polynomials P_0 … P_{count−1}."""

from functools import cache

import numpy as np
from numpy.polynomial import legendre


@cache
def gauss(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights on (0, 1)."""
    nodes, weights = legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


@cache
def from_values(count: int) -> np.ndarray:
    """values at the Gauss nodes @ this = coefficients."""
    return np.ascontiguousarray(np.linalg.inv(at(gauss(count)[0], count)).T)


@cache
def to_slope(count: int) -> np.ndarray:
    """coefficients @ this = those of the derivative, on a panel of width 1."""
    return np.ascontiguousarray(2 * legendre.legder(np.eye(count)).T)


def at(local: np.ndarray, count: int) -> np.ndarray:
    """All the polynomials at these places of the panel (0 to 1), along a new last axis."""
    return legendre.legvander(2 * local - 1, count - 1)


def panel_nodes(edges: np.ndarray, count: int) -> np.ndarray:
    """Of shape (panels, count)."""
    return edges[:-1, None] + np.diff(edges)[:, None] * gauss(count)[0]
