"""All correlations on a small grid, without leaving compiled code.

On a few thousand unknowns, calling a library FFT costs more than its arithmetic. In 1D a plain
radix-2 FFT and the filter bank do the work. With more axes each is short, so its Fourier and
wavelet transforms fuse into one small matrix, applied in single precision. The results only
nominate columns; whoever picks one checks it in double precision.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from corsing.compiled import kernel
from corsing.system.columns import Rows, spread
from corsing.system.lanes import LANES, add_complex_multiple
from corsing.wavelets.basis import Basis
from corsing.wavelets.filters import PRIMAL, filter_line
from corsing.wavelets.fourier import factor_transforms, roots_of_unity

SCREENING_ERROR = 1e-5  # of a correlation, relative to |column| · |residual|, with room to spare


class Plan(NamedTuple):
    """A basis is a union of tensor blocks: one if anisotropic, else one for each level."""

    widths: np.ndarray  # of each block, finest first
    last_axis: np.ndarray  # (P, 2 Σ widths): all blocks' factors, real and imaginary lanes in turn
    matrices: np.ndarray  # for each block the middle axes' matrix, then the first's; flattened
    places: np.ndarray  # where the later blocks' results go; in 1D, the bit reversal
    twiddles: np.ndarray  # 1D only


def is_small(basis: Basis) -> bool:
    return basis.size <= 2**16 and (basis.dimension == 1 or basis.level <= 7)


@lru_cache(maxsize=16)
def plan_for(basis: Basis) -> Plan:
    L, l0, size = basis.level, basis.coarsest_level, 2**basis.level
    if basis.dimension == 1:
        reversal = np.arange(size // 2, dtype=np.uint32).reshape((2,) * (L - 1)).T.ravel()
        stages = [roots_of_unity(L)[: size // 2 : size >> (stage + 1)] for stage in range(L - 1)]
        nothing = np.empty((0, 0), np.float32)
        return Plan(np.empty(0, int), nothing, nothing.ravel(), reversal, np.concatenate(stages))
    if basis.kind == "anisotropic":
        blocks = [[(l0, 0), *((l, 1) for l in range(l0, L))]]
    else:
        blocks = [[(l, 0), (l, 1)] for l in reversed(range(l0, L))]
    p = np.arange(size)
    factors = [np.hstack([factor_transforms(L, l0, *band, p) for band in b]) for b in blocks]
    matrices, places = [], [np.empty(0, int)]
    for W in factors:
        # Rows (part, atom), columns (frequency, part): complex multiplication, in real numbers.
        real_form = np.array([[W.real, -W.imag], [W.imag, W.real]]).transpose(0, 3, 2, 1)
        matrices += [real_form.ravel(), real_form[0, :, : size // 2 + 1].ravel()]
    for W in factors[1:]:
        corner = np.indices((W.shape[1],) * basis.dimension)
        places.append(np.ravel_multi_index(tuple(corner), basis.shape).ravel())
    joined = np.hstack(factors).reshape(size, -1, LANES)
    return Plan(
        np.array([W.shape[1] for W in factors]),
        _aligned(np.stack([joined.real, joined.imag], axis=2).reshape(size, -1)),
        _aligned(np.concatenate(matrices)),
        np.concatenate(places).astype(np.uint32),
        np.empty(0, complex),
    )


def _aligned(values: np.ndarray) -> np.ndarray:
    """In single precision, starting on a cache line."""
    room = np.empty(values.size + 16, np.float32)
    copy = room[-room.ctypes.data % 64 // 4 :][: values.size].reshape(values.shape)
    copy[...] = values
    return copy


@kernel
def _correlate_line(rows: Rows, plan: Plan, g: np.ndarray) -> np.ndarray:
    # A real transform of length P is a complex one of length P/2: z = even + i·odd.
    half = len(plan.places)
    z = np.zeros(half, np.complex128)
    points, roots, places = rows.points[0], rows.roots, plan.places
    for u in range(len(g)):
        p = np.int64(points[u])
        even = 0.5 * g[u]
        odd = even * roots[p]
        z[places[p & (half - 1)]] += complex(even.real - odd.imag, even.imag + odd.real)
        z[places[-p & (half - 1)]] += complex(even.real + odd.imag, odd.real - even.imag)
    twiddles, span = plan.twiddles, 1
    while span < half:
        for start in range(0, half, 2 * span):
            for k in range(span):
                low, high = np.uint64(start + k), np.uint64(start + k + span)
                turned = z[high] * twiddles[np.uint64(span - 1 + k)]
                z[low], z[high] = z[low] + turned, z[low] - turned
        span *= 2
    x = z.view(np.float64)
    steps = rows.level - rows.coarsest_level
    filter_line(x, steps, PRIMAL.copy(), steps < 0, np.empty(len(x) + 4))
    return x.astype(np.float32)


@kernel
def _apply_last_axis(rows: Rows, plan: Plan, g: np.ndarray) -> np.ndarray:
    """Visits only the drawn points. The first axis keeps p ≤ P/2: the rest are conjugates.

    Returns one array of shape (lines, 2, width) for each block, flattened and joined.
    """
    points, table, widths = rows.points, plan.last_axis.ravel(), plan.widths
    dimension, (size, stride) = len(points), plan.last_axis.shape
    lines = (size // 2 + 1) * size ** (dimension - 2)
    out = np.zeros(lines * stride, np.float32)
    for u in range(len(g)):
        sign = 1 - 2 * (points[0, u] > size // 2)
        line = 0
        for axis in range(dimension - 1):
            line = line * size + (sign * points[axis, u] & (size - 1))
        source, block = stride * (sign * points[dimension - 1, u] & (size - 1)), 0
        a, b = np.float32(g[u].real), np.float32(sign * g[u].imag)
        for k in range(len(widths)):
            width = widths[k]
            target = block + 2 * width * line
            for lane in range(0, width, LANES):
                add_complex_multiple(out, target + lane, target + width + lane, table, source, a, b)
                source += 2 * LANES
            block += 2 * width * lines
    return out


@kernel
def _correlate_tensor(rows: Rows, plan: Plan, g: np.ndarray) -> np.ndarray:
    dimension, size = len(rows.points), len(plan.last_axis)
    blocks, out = _apply_last_axis(rows, plan, g), np.empty(0, np.float32)
    half_lines = (size + 2) * size ** (dimension - 2)
    left = used = placed = 0
    for width in plan.widths:
        x = blocks[half_lines * left : half_lines * (left + width)].reshape(half_lines, width)
        middle = plan.matrices[used : used + 4 * width * size].reshape(2 * width, 2 * size)
        used += middle.size
        first = plan.matrices[used : used + width * (size + 2)].reshape(width, size + 2)
        used, left = used + first.size, left + width
        for _ in range(dimension - 2):
            slabs = x.reshape(-1, 2 * size, x.shape[1])
            turned = np.empty((len(slabs), 2 * width, x.shape[1]), np.float32)
            for i in range(len(slabs)):
                np.dot(middle, slabs[i], turned[i])
            x = turned.reshape(2 * len(slabs), -1)
        block = np.dot(first, x).ravel()
        if width == size:
            out = block
            continue
        places = plan.places[placed:]
        for k in range(len(block)):
            out[places[k]] = block[k]
        placed += len(block)
    return out


@kernel
def screen(
    rows: Rows, plan: Plan, residual: np.ndarray, factor: float, gains: np.ndarray
) -> np.ndarray:
    """factor · gains · |unscaled columns · residual|."""
    g = spread(rows, residual)
    for u in range(len(g)):
        g[u] = complex(factor * g[u].real, factor * g[u].imag)
    one_axis = len(rows.points) == 1
    scores = _correlate_line(rows, plan, g) if one_axis else _correlate_tensor(rows, plan, g)
    for j in range(len(scores)):
        scores[j] = abs(scores[j]) * gains[j]
    return scores
