"""With no reaction, the forcing must have a mean of 0."""

from typing import NamedTuple

import numpy as np

from corsing.problem.fourier.field import PeriodicField
from corsing.problem.fourier.frequencies import pair_keys, test_frequencies
from corsing.problem.fourier.stencil import Stencil


class Excess(NamedTuple):
    mean: float  # exactly 0 if it is negligible
    is_weighted: bool


def excess(stencil: Stencil, forcing: PeriodicField) -> Excess:
    q, y, error = _adjoint_kernel(stencil)
    spectrum = forcing.spectrum
    mean = float((y @ spectrum.at(q)).real)
    slack = 1e-7 if forcing.given.samples is not None else 1e-10  # samples may be single floats
    allowed = spectrum.norm() * max(slack, 10 * spectrum.accuracy, 10 * error)
    return Excess(mean if abs(mean) > allowed else 0.0, len(q) > 1)


def _adjoint_kernel(stencil: Stencil) -> tuple[np.ndarray, np.ndarray, float]:
    """Frequencies q and numbers y with Σ y_q a(u, ξ_q) = 0 for all u and y_0 = 1; their error."""
    dimension = stencil.modes.shape[1]
    origin = np.zeros((1, dimension), int)
    if np.abs(stencil.symbols(origin)).max() <= 1e-11 * np.abs(stencil.advection).max():
        return origin, np.ones(1), 0.0  # div β = 0, so the constants are the kernel
    reach = max(1, min(256, int((2500 ** (1 / dimension) - 1) / 2)))
    q = test_frequencies(dimension, 2 * reach + 2)
    q = q[(q <= reach).all(axis=1)]
    matrix = np.zeros((len(q), len(q)), complex)
    for mode, symbols in zip(stencil.modes, stencil.symbols(q).T, strict=True):
        inside = np.flatnonzero((np.abs(q - mode) <= reach).all(axis=1))
        p = np.ravel_multi_index(tuple((q[inside] - mode + reach).T), (2 * reach + 1,) * dimension)
        matrix[p, inside] = symbols[inside]
    is_origin = pair_keys(q) == 0
    matrix[is_origin] = is_origin
    y = np.linalg.solve(matrix, is_origin.astype(complex))
    return q, y, float(np.abs(y[np.abs(q).max(axis=1) >= max(1, reach - 1)]).max())
