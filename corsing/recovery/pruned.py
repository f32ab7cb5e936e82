"""The default decoder: grow a support well past s with shrinkage, then keep the s largest.

It starts from the scaling functions, which carry the mean and which OMP overlooks one by one.
Each round adds the columns that correlate best, half as many as there are, and solves a ridge
problem. The ridge is empirical Bayes: the noise is the residual's mean square, and an atom's
variance is its own last square plus its subband's mean square.
"""

import math

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from corsing.recovery.result import (
    ALL_ATOMS,
    DEPENDENT,
    EXACT_FIT,
    NO_EQUATIONS,
    STOP_REASONS,
    Recovery,
    nothing_to_recover,
)
from corsing.recovery.selection import largest
from corsing.system.operator import System
from corsing.threads import in_parts

_EXACT = 1e-11
# Work is cut into fixed pieces, so that its rounding does not depend on the number of threads.
_BLOCK, _ROWS = 64, 2048


class _Support:
    """The chosen columns, their Gram matrix, and the current fit."""

    def __init__(self, system: System, rhs: np.ndarray, capacity: int) -> None:
        self.system, self.rhs, self.residual = system, rhs, rhs
        self.indices, self.subbands = np.empty(0, np.int64), np.empty(0, np.int64)
        self.values, self._products = np.empty(0), np.empty(0)
        self._columns = np.empty((capacity, len(rhs)))
        self._gram = np.zeros((capacity, capacity))

    def add(self, indices: np.ndarray) -> None:
        old, new = len(self.indices), len(self.indices) + len(indices)
        columns, gram = self._columns, self._gram
        self.system._fill_columns(indices, columns[old:new])
        targets, products = np.array([self.residual, self.rhs]), np.empty((len(indices), 2))
        starts = iter(range(old, new, _BLOCK)[::-1])  # a queue for all threads, longest first

        def extend_gram(*_: int) -> None:
            for start in starts:
                stop = min(start + _BLOCK, new)
                gram[start:stop, :stop] = columns[start:stop] @ columns[:stop].T
                products[start - old : stop - old] = columns[start:stop] @ targets.T

        in_parts(extend_gram, -(-len(indices) // _BLOCK), self.system._threads)
        guesses = products[:, 0] / (gram.diagonal()[old:new] + 1e-300)
        self.values = np.concatenate([self.values, guesses])
        self._products = np.concatenate([self._products, products[:, 1]])
        self.indices = np.concatenate([self.indices, indices])
        self.subbands = np.concatenate([self.subbands, self.system.basis._subband_of(indices)])

    def fit(self, ridge: np.ndarray | float) -> None:
        count = len(self.indices)
        matrix = self._gram[:count, :count].copy()
        diagonal = matrix.ravel()[:: count + 1]
        diagonal += ridge + 1e-13 * diagonal + 1e-300
        factor = cho_factor(matrix.T, overwrite_a=True, check_finite=False)
        self.values = cho_solve(factor, self._products, check_finite=False)
        self.residual = self.residual_of(self.values)

    def refit(self, kept: np.ndarray) -> np.ndarray:
        """Plain least squares on some of the columns."""
        return np.linalg.lstsq(self._columns[kept].T, self.rhs)[0]

    def residual_of(self, values: np.ndarray) -> np.ndarray:
        residual, columns = self.rhs.copy(), self._columns[: len(values)]

        def subtract(first: int, last: int) -> None:
            for start in range(first * _ROWS, last * _ROWS, _ROWS):
                residual[start : start + _ROWS] -= values @ columns[:, start : start + _ROWS]

        in_parts(subtract, -(-len(residual) // _ROWS), self.system._threads)
        return residual

    def mean_diagonal(self) -> float:
        return float(self._gram.diagonal()[: len(self.indices)].mean())

    def ridge(self, fitted: int) -> np.ndarray:
        """Noise over variance. Only the first `fitted` values speak for their subbands."""
        basis, squares = self.system.basis, self.values**2
        energy = np.bincount(self.subbands[:fitted], squares[:fitted], len(basis._subbands))
        # As if each subband held one more atom, smaller the finer it is.
        energy += squares[:fitted].mean() * basis._scales / basis._scales.max()
        variances = squares / 2 + (energy / basis._counts)[self.subbands]
        return np.mean(self.residual**2) / np.maximum(variances, 1e-100)


def pruned(system: System, s: int) -> Recovery:
    balanced, row_factors = system._balanced()
    if not balanced.rhs.any():
        return nothing_to_recover()
    rhs, norm = balanced._normalised_rhs()
    basis, equations, gains = system.basis, system._equations, balanced._gains()
    wanted = min(s, equations)
    if 2 ** (basis.dimension * basis.coarsest_level) <= max(256, 2 * wanted):
        start = basis._coarse_indices[gains[basis._coarse_indices] > 0]
    else:
        start = np.empty(0, np.int64)
    if not len(start):
        start = largest(balanced._scores(rhs, gains), min(wanted, 16))
    spare = max(min(wanted, 200 + wanted // 4), len(start))
    # A support near the number of equations would fit anything.
    capacity = min(wanted + spare, 2 * equations // 3, basis.size)
    capacity = max(capacity, min(wanted, basis.size), len(start))
    support = _Support(balanced, rhs, capacity)
    _grow(support, start, capacity, gains)

    kept = largest(np.abs(support.values), wanted)
    kept = kept[np.abs(support.values[kept]) > _EXACT * np.abs(support.values).max(initial=0)]
    values = np.zeros(len(support.values))
    values[kept] = support.values[kept]
    if np.linalg.norm(support.residual_of(values)) > 1:  # a few pieces of a mean: worse than none
        values[kept] = support.refit(kept)
    residual = np.linalg.norm(support.residual_of(values) * row_factors)
    residual /= np.linalg.norm(rhs * row_factors)
    status = ALL_ATOMS if len(kept) == s else EXACT_FIT if residual < 1e3 * _EXACT else DEPENDENT
    reason = STOP_REASONS[NO_EQUATIONS if s > equations == len(kept) else status]
    return Recovery(support.indices[kept], norm * values[kept], float(residual), reason)


def _grow(support: _Support, new: np.ndarray, capacity: int, gains: np.ndarray) -> None:
    if not len(new):
        return
    support.add(new)
    support.fit(1e-3 * support.mean_diagonal())
    while (count := len(support.indices)) < capacity and np.linalg.norm(support.residual) > _EXACT:
        gains[new] = 0
        scores = support.system._scores(support.residual, gains)
        new = largest(scores, min(capacity - count, max(2, count // 2)), support.system._threads)
        if not len(new):
            break
        support.add(new)
        support.fit(support.ridge(count))
    # The ridge follows the residual down, so a solution that is truly sparse is met exactly.
    before = math.inf
    while _EXACT / 1e3 < (size := float(np.linalg.norm(support.residual))) < before / 2:
        support.fit(support.ridge(len(support.indices)))
        before = size
