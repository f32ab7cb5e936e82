"""The norms of all N columns, without forming them."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import fft

from corsing.compiled import kernel
from corsing.system.columns import Rows
from corsing.wavelets.basis import Basis, Subband

_VANISHING = 1e-10  # a column this much shorter than the longest is zero up to rounding
_BLOCK = 2**20  # complex numbers held at a time


@kernel
def _constant_gains(rows: Rows, bands: np.ndarray, scales: np.ndarray) -> np.ndarray:
    """With constant coefficients, all columns of a subband have one norm."""
    tables = rows.amplitudes.reshape(-1, rows.amplitudes.shape[2])
    energy = np.empty(len(rows.weights))
    for i in range(len(energy)):
        energy[i] = rows.weights[i, 0].real ** 2 + rows.weights[i, 0].imag ** 2
    squares, terms = np.empty(len(bands)), np.empty(len(energy))
    longest = 0.0
    for b in range(len(bands)):
        terms[:] = 1.0
        for axis in range(len(rows.points)):
            table, p = tables[bands[b, axis]], rows.points[axis]
            for i in range(len(terms)):
                terms[i] *= table[p[i]]
        total = 0.0
        for i in range(len(terms)):
            total += energy[i] * terms[i] * terms[i]
        squares[b], longest = total, max(longest, total * scales[b] ** 2)
    for b in range(len(bands)):
        is_zero = squares[b] * scales[b] ** 2 <= _VANISHING**2 * longest
        squares[b] = 0 if is_zero else 1 / np.sqrt(squares[b])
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


def _variable_gains(rows: Rows, basis: Basis, modes: np.ndarray) -> Iterator[np.ndarray]:
    pairs = zip(basis._subbands, basis._bands, strict=True)
    squares = [_polynomial(_band_entries(rows, band), subband, modes) for subband, band in pairs]
    longest = ([x.max() for x in squares] * basis._scales**2).max()
    for x, scale in zip(squares, basis._scales, strict=True):
        # Far below the subband's largest, a square is only what cancellation has left.
        floor = max(1e-13 * x.max(), longest * (_VANISHING / scale) ** 2)
        yield 1 / np.sqrt(np.where(x > floor, x, np.inf))


def unit_gains(rows: Rows, basis: Basis, modes: np.ndarray, dtype: type) -> np.ndarray:
    """1 over the norm of each unscaled column; 0 for those that vanish up to rounding."""
    if len(modes) == 1:
        inverses = _constant_gains(rows, basis._bands, basis._scales).tolist()
    else:
        inverses = _variable_gains(rows, basis, modes)
    gains: np.ndarray = np.empty(basis.shape, dtype)
    for subband, inverse in zip(basis._subbands, inverses, strict=True):
        gains[subband.block] = inverse
    return gains.ravel()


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
    return squares
