"""All correlations on a small grid, without leaving compiled code.

On a few thousand unknowns, calling a library FFT costs more than its arithmetic. The results
have single precision, and only nominate columns: whoever picks one checks it in double precision.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from corsing.compiled import inner, kernel
from corsing.system.axis_tables import Tables, tabulate
from corsing.system.columns import Rows, spread
from corsing.system.short_axes import Routes, score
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
    no_tables = Tables(np.empty(0, int), np.empty(0, int), nothing, nothing.ravel())
    return Plan(np.arange(size), no_tables, reversal, np.concatenate(stages))


@inner
def _score_line(rows: Rows, plan: Plan, g: np.ndarray, gains: np.ndarray) -> np.ndarray:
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
    for start in range(0, half, 4):  # the first two stages, whose twiddles are 1 and −i
        a, b = z[start] + z[start + 1], z[start] - z[start + 1]
        c, d = z[start + 2] + z[start + 3], z[start + 2] - z[start + 3]
        d = complex(d.imag, -d.real)
        z[start], z[start + 1], z[start + 2], z[start + 3] = a + c, b + d, a - c, b - d
    twiddles, span = plan.twiddles, 4
    while span < half:
        for start in range(0, half, 2 * span):
            for k in range(span):
                low, high = np.uint64(start + k), np.uint64(start + k + span)
                turned = z[high] * twiddles[np.uint64(span - 1 + k)]
                z[low], z[high] = z[low] + turned, z[low] - turned
        span *= 2
    x = z.view(np.float64)
    filter_line(x, rows.level - rows.coarsest_level, PRIMAL, False, np.empty(len(x) + 4))
    scores = np.empty_like(gains)
    for j in range(len(x)):
        scores[j] = abs(x[j]) * gains[j]
    return scores


@inner
def arrange(plan: Plan, gains: np.ndarray) -> np.ndarray:
    """The gains in the order of the scores, with 0 for the padding."""
    arranged = np.zeros(len(plan.columns), np.float32)
    for k, column in enumerate(plan.columns):
        if column >= 0:
            arranged[k] = gains[column]
    return arranged


@inner
def screen(
    rows: Rows, plan: Plan, routes: Routes, residual: np.ndarray, gains: np.ndarray
) -> np.ndarray:
    """Arranged gains · |unscaled columns · residual| / |residual|."""
    squared = 0.0
    for i in range(len(residual)):
        squared += residual[i] * residual[i]
    g = spread(rows, residual, squared**-0.5)
    if len(rows.points) == 1:
        return _score_line(rows, plan, g, gains)
    return score(plan.tables, routes, len(rows.points), g, gains)


@kernel
def scores_by_column(
    rows: Rows, plan: Plan, routes: Routes, residual: np.ndarray, gains: np.ndarray
) -> np.ndarray:
    arranged, scores = screen(rows, plan, routes, residual, arrange(plan, gains)), gains.copy()
    for k, column in enumerate(plan.columns):
        if column >= 0:
            scores[column] = arranged[k]
    return scores
