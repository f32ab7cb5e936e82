"""The norms of all N columns, without forming them."""

import math

import numpy as np
from scipy import fft

from corsing.compiled import kernel
from corsing.system.columns import Rows
from corsing.wavelets.basis import Basis, Subband

_BLOCK = 2**20  # complex numbers held at a time


@kernel
def _sum_over_rows(rows: Rows, bands: np.ndarray) -> np.ndarray:
    tables = rows.amplitudes.reshape(-1, rows.amplitudes.shape[2])
    energy = np.empty(len(rows.weights))
    for i in range(len(energy)):
        energy[i] = rows.weights[i, 0].real ** 2 + rows.weights[i, 0].imag ** 2
    squares, terms = np.empty(len(bands)), np.empty(len(energy))
    for b in range(len(bands)):
        terms[:] = 1.0
        for axis in range(len(rows.points)):
            table, p = tables[bands[b, axis]], rows.points[axis]
            for i in range(len(terms)):
                terms[i] *= table[p[i]]
        total = 0.0
        for i in range(len(terms)):
            total += energy[i] * terms[i] * terms[i]
        squares[b] = total
    return squares


@kernel
def _band_entries(rows: Rows, band: np.ndarray) -> np.ndarray:
    """G[i, r], the size of mode r's part in row i of this subband's columns."""
    tables = rows.amplitudes.reshape(-1, rows.amplitudes.shape[2])
    amplitude = np.ones(rows.points.shape[1])
    for axis in range(len(band)):
        table, p = tables[band[axis]], rows.points[axis]
        for u in range(len(amplitude)):
            amplitude[u] *= table[p[u]]
    G = np.empty_like(rows.weights)
    for i in range(G.shape[0]):
        for r in range(G.shape[1]):
            weight, size = rows.weights[i, r], amplitude[rows.slots[i, r]]
            G[i, r] = complex(size * weight.real, size * weight.imag)
    return G


def squared_norms(rows: Rows, basis: Basis, modes: np.ndarray) -> list[float | np.ndarray]:
    """Of the unscaled columns, by subband: one number if the coefficients are constant."""
    if len(modes) == 1:
        return list(_sum_over_rows(rows, basis._bands).tolist())
    pairs = zip(basis._subbands, basis._bands, strict=True)
    return [_polynomial(_band_entries(rows, band), subband, modes) for subband, band in pairs]


def _polynomial(G: np.ndarray, subband: Subband, modes: np.ndarray) -> np.ndarray:
    """Σ_i |Σ_r G[i, r] exp(2πi r·c)|² at the centre c of each atom of the subband."""
    sizes = 2 ** np.array(subband.levels)
    shape, count = tuple(sizes), math.prod(sizes)
    first_centre = np.exp(1j * np.pi * (modes @ (subband.types / sizes)))
    if len(modes) ** 2 <= max(2**12, 32 * count):
        gram = (G.T @ G.conj()) * np.outer(first_centre, first_centre.conj())
        lags = np.ravel_multi_index(tuple((modes[:, None] - modes).T), shape, mode="wrap").T
        series = np.zeros(count, complex)
        np.add.at(series, lags.ravel(), gram.ravel())
        squares = fft.ifftn(series.reshape(shape), norm="forward").real
    else:
        places = np.ravel_multi_index(tuple(modes.T), shape, mode="wrap")
        squares = np.zeros(shape)
        for block in np.array_split(G * first_centre, min(len(G), 1 + len(G) * count // _BLOCK)):
            series = np.zeros(len(block) * count, complex)
            np.add.at(series, (count * np.arange(len(block))[:, None] + places).ravel(), block.flat)
            values = fft.ifftn(series.reshape(-1, *shape), shape, norm="forward")
            squares += (values.real**2 + values.imag**2).sum(axis=0)
    return np.where(squares > 1e-13 * squares.max(), squares, 0.0)  # the rest is cancellation
