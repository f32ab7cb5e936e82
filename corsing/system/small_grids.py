"""All correlations on a small grid, without leaving compiled code.

On a few thousand unknowns, calling a library FFT costs more than its arithmetic. The results
have single precision, and only nominate columns: whoever picks one checks it in double precision.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from corsing.compiled import kernel
from corsing.system.columns import Rows, spread
from corsing.system.short_axes import Tables, correlate, tabulate
from corsing.wavelets.basis import Basis
from corsing.wavelets.filters import PRIMAL, filter_line
from corsing.wavelets.fourier import roots_of_unity

SCREENING_ERROR = 1e-5  # of a correlation, relative to |column| · |residual|, with room to spare


class Plan(NamedTuple):
    columns: np.ndarray  # that each score belongs to; −1 for padding
    tables: Tables  # beyond 1D
    reversal: np.ndarray  # of the bits, in 1D
    twiddles: np.ndarray  # in 1D


def is_small(basis: Basis) -> bool:
    pads_little = basis.level >= 4 or basis.dimension <= 3
    return basis.size <= 2**16 and (basis.dimension == 1 or (basis.level <= 7 and pads_little))


@lru_cache(maxsize=16)
def plan_for(basis: Basis) -> Plan:
    if basis.dimension > 1:
        tables, columns = tabulate(basis)
        return Plan(columns, tables, np.empty(0, np.uint32), np.empty(0, complex))
    L, size, nothing = basis.level, basis.size, np.empty((0, 0, 0), np.float32)
    reversal = np.arange(size // 2, dtype=np.uint32).reshape((2,) * (L - 1)).T.ravel()
    stages = [roots_of_unity(L)[: size // 2 : size >> (stage + 1)] for stage in range(L - 1)]
    no_tables = Tables(np.empty(0, int), nothing, nothing.ravel())
    return Plan(np.arange(size), no_tables, reversal, np.concatenate(stages))


@kernel
def _correlate_line(rows: Rows, plan: Plan, g: np.ndarray, out: np.ndarray) -> None:
    """A radix-2 FFT of half the length, z = even + i·odd, and then the filter bank."""
    half = len(plan.reversal)
    z = np.zeros(half, np.complex128)
    points, roots, places = rows.points[0], rows.roots, plan.reversal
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
    # A writable copy and a computed False keep the filter to its one signature.
    filter_line(x, steps, PRIMAL.copy(), steps < 0, np.empty(len(x) + 4))
    for j in range(len(x)):
        out[j] = x[j]


@kernel
def arrange(plan: Plan, gains: np.ndarray) -> np.ndarray:
    """The gains in the order of the scores, with 0 for the padding."""
    arranged = np.zeros(len(plan.columns), np.float32)
    for k, column in enumerate(plan.columns):
        if column >= 0:
            arranged[k] = gains[column]
    return arranged


@kernel
def screen(
    rows: Rows, plan: Plan, routes: np.ndarray, residual: np.ndarray, gains: np.ndarray
) -> np.ndarray:
    """Arranged gains · |unscaled columns · residual| / |residual|."""
    squared = 0.0
    for i in range(len(residual)):
        squared += residual[i] * residual[i]
    g, scores = spread(rows, residual * squared**-0.5), np.empty_like(gains)
    if len(rows.points) == 1:
        _correlate_line(rows, plan, g, scores)
    else:
        correlate(plan.tables, routes, len(rows.points), g, scores)
    for j in range(len(scores)):
        scores[j] = abs(scores[j]) * gains[j]
    return scores


@kernel
def scores_by_column(
    rows: Rows, plan: Plan, routes: np.ndarray, residual: np.ndarray, gains: np.ndarray
) -> np.ndarray:
    arranged, scores = screen(rows, plan, routes, residual, arrange(plan, gains)), gains.copy()
    for k, column in enumerate(plan.columns):
        if column >= 0:
            scores[column] = arranged[k]
    return scores
