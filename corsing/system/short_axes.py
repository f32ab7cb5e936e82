"""All correlations on a grid with several short axes, in single precision.

Along a short axis, the Fourier and the wavelet transform fuse into one small matrix. Moving an
atom by half the period only turns the sign of the odd frequencies. So the frequencies part into
2ⁿ classes by parity, each class meets just the first half of each subband, and sums and
differences of the classes give the rest: one step of an FFT, which halves the work.

A basis is a union of tensor blocks: one if it is anisotropic, else one for each level.
"""

from functools import reduce
from itertools import product
from typing import NamedTuple

import numpy as np

from corsing.compiled import kernel
from corsing.system.lanes import LANES, aligned_empty, broadcast, fma, load, store, zeros
from corsing.wavelets.basis import Basis
from corsing.wavelets.fourier import factor_transforms


class Tables(NamedTuple):
    widths: np.ndarray  # of each block: half its atoms along one axis, padded to whole vectors
    last_axis: np.ndarray  # (P, 2, Σ widths): real and imaginary parts of all blocks' factors
    matrices: np.ndarray  # by block and parity: the middle axes' matrix, then the first's


def tabulate(basis: Basis) -> tuple[Tables, np.ndarray]:
    """The tables, and the column that each result belongs to; −1 for padding."""
    L, l0, size = basis.level, basis.coarsest_level, 2**basis.level
    if basis.kind == "anisotropic":
        blocks = [[(l0, 0), *((l, 1) for l in range(l0, L))]]
    else:
        blocks = [[(l, 0), (l, 1)] for l in range(l0, L)]
    factors, matrices, p = [], [], np.arange(size)
    for bands in blocks:
        W = np.hstack([factor_transforms(L, l0, l, e, p)[:, : 2 ** (l - 1)] for l, e in bands])
        factors.append(W := np.pad(W, [(0, 0), (0, -W.shape[1] % LANES)]))
        for V in (W[0::2], W[1::2]):
            # Rows (part, atom), columns (frequency, part): complex products, in real numbers.
            real_form = np.array([[V.real, -V.imag], [V.imag, V.real]]).transpose(0, 3, 2, 1)
            for matrix in (real_form.reshape(-1, size), real_form[0, :, : size // 4 + 1]):
                matrices.append(matrix.reshape(len(matrix) // LANES, LANES, -1).mT.ravel())
    joined = np.hstack(factors)
    last_axis = aligned_empty((size, 2, joined.shape[1]), np.float32)
    last_axis[:, 0], last_axis[:, 1] = joined.real, joined.imag
    widths = np.array([W.shape[1] for W in factors])
    halves = product((0, 1), repeat=basis.dimension)
    columns = [_columns(basis, bands, half) for half in halves for bands in blocks]
    tables = Tables(widths, last_axis, np.concatenate(matrices).astype(np.float32))
    return tables, np.concatenate(columns)


def _columns(basis: Basis, bands: list[tuple[int, int]], halves: tuple[int, ...]) -> np.ndarray:
    places = []
    for half in halves:
        axis = np.hstack([np.arange(2 ** (l - 1)) + (2 * e + half << l - 1) for l, e in bands])
        places.append(np.pad(axis, (0, -len(axis) % LANES), constant_values=-1))
    grid = np.ix_(*places)
    is_atom = reduce(np.minimum, grid) >= 0
    if (level := bands[0][0]) > basis.coarsest_level:  # the coarser blocks replace its all-φ part
        is_atom &= reduce(np.maximum, grid) >= 2**level
    return np.where(is_atom, np.ravel_multi_index(grid, basis.shape, mode="clip"), -1).ravel()


@kernel
def route(points: np.ndarray, size: int) -> np.ndarray:
    """Where each point goes, in the order of the lines, which is kindest to the cache.

    A row holds the line, the point, the row of the table, and two signs. The first is −1 if the
    point is replaced by its conjugate, to keep p ≤ P/2 on the first axis; the second if the row is.
    """
    count, half = points.shape[1], size // 2
    lines = (size // 4 + 1) * half ** (len(points) - 2) if len(points) > 1 else 0
    routes, starts = np.empty((count, 5), np.int64), np.zeros((lines << len(points)) + 2, np.int64)
    for u in range(count):
        sign = 1 - 2 * (points[0, u] > half)
        parities = line = p = 0
        for axis in range(len(points)):
            line = line * half + (p >> 1)
            p = sign * points[axis, u] & (size - 1)
            parities = 2 * parities + (p & 1)
        routes[u, 0], routes[u, 1], routes[u, 2] = parities * lines + line, u, min(p, size - p)
        routes[u, 3], routes[u, 4] = sign, 1 - 2 * (p > half)
        starts[routes[u, 0] + 1] += 1
    starts, ordered = np.cumsum(starts), np.empty_like(routes)
    for u in range(count):
        place = starts[routes[u, 0]]
        starts[routes[u, 0]] += 1
        for field in range(5):
            ordered[place, field] = routes[u, field]
    return ordered


@kernel
def _apply_last_axis(tables: Tables, routes: np.ndarray, g: np.ndarray, lines: int) -> np.ndarray:
    """Visits only the drawn points. The result has shape (lines, 2, Σ widths), flattened."""
    width, table = tables.last_axis.shape[2], tables.last_axis.ravel()
    out, parts = np.zeros(lines * 2 * width, np.float32), np.empty(4 * len(g), np.float32)
    for k in range(len(g)):
        value = g[np.uint64(routes[k, 1])]
        real, imaginary, mirror = value.real, routes[k, 3] * value.imag, routes[k, 4]
        parts[4 * k], parts[4 * k + 1] = real, -mirror * imaginary
        parts[4 * k + 2], parts[4 * k + 3] = imaginary, mirror * real
    first = 0
    while first < len(g):
        end = first + 1
        while end < len(g) and routes[end, 0] == routes[first, 0]:
            end += 1
        target = 2 * width * routes[first, 0]
        for left in range(0, width, 2 * LANES):  # two vectors; the second may repeat the first
            right = min(left + LANES, width - LANES)
            real0 = real1 = imaginary0 = imaginary1 = zeros()
            for k in range(first, end):
                source = 2 * width * routes[np.uint64(k), 2]
                a, b = broadcast(parts, 4 * k), broadcast(parts, 4 * k + 1)
                c, d = broadcast(parts, 4 * k + 2), broadcast(parts, 4 * k + 3)
                x, y = load(table, source + left), load(table, source + width + left)
                real0, imaginary0 = fma(a, x, fma(b, y, real0)), fma(c, x, fma(d, y, imaginary0))
                x, y = load(table, source + right), load(table, source + width + right)
                real1, imaginary1 = fma(a, x, fma(b, y, real1)), fma(c, x, fma(d, y, imaginary1))
            store(out, target + left, real0), store(out, target + width + left, imaginary0)
            store(out, target + right, real1), store(out, target + width + right, imaginary1)
        first = end
    return out


@kernel
def _multiply(
    A: np.ndarray, x: np.ndarray, out: np.ndarray, at: tuple[int, int, int], shape: tuple[int, ...]
) -> None:
    """out = A x, each from its offset in `at`. A is packed eight rows at a time."""
    rows, depth, width, stride = shape
    for row in range(0, rows, LANES):
        for column in range(0, width, LANES):
            s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = zeros()
            i, j = at[0] + row * depth, at[1] + column
            for _ in range(depth):
                v = load(x, j)
                s0, s1 = fma(broadcast(A, i), v, s0), fma(broadcast(A, i + 1), v, s1)
                s2, s3 = fma(broadcast(A, i + 2), v, s2), fma(broadcast(A, i + 3), v, s3)
                s4, s5 = fma(broadcast(A, i + 4), v, s4), fma(broadcast(A, i + 5), v, s5)
                s6, s7 = fma(broadcast(A, i + 6), v, s6), fma(broadcast(A, i + 7), v, s7)
                i, j = i + LANES, j + stride
            k = at[2] + row * width + column
            store(out, k, s0), store(out, k + width, s1)
            store(out, k + 2 * width, s2), store(out, k + 3 * width, s3)
            store(out, k + 4 * width, s4), store(out, k + 5 * width, s5)
            store(out, k + 6 * width, s6), store(out, k + 7 * width, s7)


@kernel
def correlate(tables: Tables, routes: np.ndarray, n: int, g: np.ndarray, out: np.ndarray) -> None:
    size, _, total_width = tables.last_axis.shape
    lines, short = (size // 4 + 1) * (size // 2) ** (n - 2), size // 2 + 2
    A, after_last, filled = tables.matrices, _apply_last_axis(tables, routes, g, lines << n), 0
    for parities in range(1 << n):
        block, left = 0, parities * lines * 2 * total_width
        for w in tables.widths:
            x, start, stride, width, slabs = after_last, left, total_width, w, lines
            middle, both = 2 * w * size, 2 * w * size + w * short
            for axis in range(n - 2, 0, -1):
                matrix, slabs = block + both * (parities >> (n - 1 - axis) & 1), slabs * 2 // size
                turned = np.empty(slabs * 2 * w * width, np.float32)
                for slab in range(slabs):
                    at = (matrix, start + slab * size * stride, slab * 2 * w * width)
                    _multiply(A, x, turned, at, (2 * w, size, width, stride))
                x, start, stride, width = turned, 0, w * width, w * width
            matrix = block + both * (parities >> (n - 1)) + middle
            _multiply(A, x, out, (matrix, start, filled), (w, short, width, stride))
            block, left, filled = block + 2 * both, left + w, filled + w * width
    signs = np.array([1, -1], np.float32)
    plus, minus = broadcast(signs, 0), broadcast(signs, 1)
    for axis in range(n):
        span = len(out) >> (axis + 1)
        for first in range(0, len(out), 2 * span):
            for k in range(first, first + span, LANES):
                even, odd = load(out, k), load(out, k + span)
                store(out, k, fma(plus, odd, even)), store(out, k + span, fma(minus, odd, even))
