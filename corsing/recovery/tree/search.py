"""The state of one search, and its rounds."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import norm  # which, unlike NumPy's, does not underflow

from corsing.recovery.tree.exchange import exchange, shortlist
from corsing.recovery.tree.fit import least_squares, leverage
from corsing.sampling.progressive import Pool
from corsing.spaces.atoms import new_rows
from corsing.spaces.expansion import TensorExpansion
from corsing.spaces.tensor import TensorSpace, rough_norms
from corsing.systems.tables.system import TableSystem

_EXACT = 1e-11  # a relative residual that the data's own accuracy hides
_ROUNDING = 1e-14  # of a column, relative to its atom's norm
# Of a candidate's norm, this must be on the drawn rows, or it could fit them by being huge. That is
# for two axes: with more, a good candidate's share scatters more widely.
_SEEN = 0.35
_PEAK = 4  # times the mean share of a row in the squared residual
_MISSED = 0.2  # of the whole residual, in peaks that were not drawn: then the next round scans too
_ROOM = 0.5  # of a round's new rows may be peaks
_LISTED = 3  # candidates that are projected exactly, for each forward step
_MOST_SWAPS = 256  # a round's steps beyond its growth: their cost grows as the cube of the size
_SHARES = (0.55, 0.35, 0.1)  # of the draws: for the support, its relatives and the seeds
_FILLED = 0.34  # the most atoms for each row: with more, a fit says little of the other waves
_DRAWN, _DISTINCT = 5 / 6, 0.6  # of a round's rows: the draws to begin with, and the rows to reach
_MOST_TOP_UPS = 8
_SPARE = 16  # atoms' worth of rows, so that a small support has enough


class Rows(NamedTuple):
    """The pool's equations. Their right-hand side is relative: it was divided by `unit`."""

    weights: np.ndarray
    rhs: np.ndarray
    unit: float


class Search:
    """`atoms` and `values` are the solution so far, and `residual` is relative to the load."""

    def __init__(
        self, space: TensorSpace, system: TableSystem, seeds: np.ndarray, rng: np.random.Generator
    ) -> None:
        self.space, self.rng = space, rng
        self.pool = Pool(self.space.dimension, rng)
        self.atoms, self.values, self.residual = self.space.coarsest()[:0], np.empty(0), 1.0
        self._missed_peaks = True  # until a scan finds none that the draws have missed
        self._load, self._leverage = np.empty(0), np.zeros(1)
        self.turn_to(system, seeds)

    def turn_to(self, system: TableSystem, seeds: np.ndarray) -> None:
        """Go on from these atoms and rows, with another operator. Seeds are always candidates."""
        self.values = np.zeros(len(self.atoms))
        self.system, self.seeds, self._lifted, self.residual = system, seeds, np.empty(0), 1.0
        self._bridges, self._row_scales = self.atoms[:0], np.empty(0)
        self._seed_octaves = self.space.octaves(seeds)

    @property
    def is_exact(self) -> bool:
        return self.residual < _EXACT and not self._missed_peaks

    def expansion(self) -> TensorExpansion:
        return TensorExpansion.solving(self.system.form, self.space, self.atoms, self.values)

    def take_round(
        self, size: int, rows_per_atom: float, most_rows: int, is_last: bool = False
    ) -> None:
        """Draw more rows, exchange atoms for their relatives, and end with `size` at most.

        One of the last rounds takes all the rows that it may.
        """
        if self._missed_peaks or is_last:
            self.add_peaks(most_rows)
        self.pool.reinforce(self._leverage, most_rows)
        candidates = self._candidates()
        least_rows = most_rows if is_last else min(most_rows, _DISTINCT * rows_per_atom * size)
        octaves = self.space.octaves(candidates)
        self._draw(octaves, size, rows_per_atom, least_rows, most_rows)

        weights, rhs, unit = self.rows()
        atoms, old = np.concatenate([self.atoms, candidates]), len(self.atoms)
        functions = self.space.function(atoms, np.ones(len(atoms)))
        table = self.system.table(functions, self.pool.waves, weights)
        fit = least_squares(table.entries(np.arange(old)), rhs)
        size = min(size, max(1, int(_FILLED * len(rhs))))
        steps = max(0, size - old) + min(old // 4, _MOST_SWAPS) + 2
        seen = _SEEN ** max(1, self.space.dimension / 2)
        least = np.maximum(
            seen * self.system.least_norms(functions)[old:],
            _ROUNDING * rough_norms(octaves) / self.system.form.domain.lengths.max(),
        )
        places = np.arange(old, len(atoms))
        listed, spanned = shortlist(table, places, least, fit, _LISTED * steps, self.rng)
        result = exchange(fit, table.entries(listed), steps, size, (_EXACT / 10) ** 2, self.rng)
        self.atoms = atoms[np.concatenate([np.arange(old), listed])[result.kept]]
        self.values, self.residual = unit * result.values, result.residual
        self._leverage = result.leverage
        if self.residual < _EXACT:  # on the drawn rows, that is
            self.add_peaks(most_rows)
        # The way to a useful atom can lead through some that add nothing: those that the support
        # spans already, or any at all if this round has found little.
        is_stuck = len(self.atoms) < min(size, old + steps // 2) and not self.is_exact
        passed = self.rng.permutation(places if is_stuck else spanned)
        self._bridges = atoms[passed[: size + _SPARE]]

    def _candidates(self) -> np.ndarray:
        always = np.concatenate([self.space.coarsest(), self.seeds])
        sources = [
            self.atoms,
            self._bridges,
            always if len(self.atoms) < 2 * _SPARE else always[:0],
        ]
        found = np.concatenate(
            [always, self._bridges, self.space.candidates(np.concatenate(sources))]
        )
        # If nothing fixes the constant, its column is rounding error, which would fit anything.
        useless = self.space.constant() if self.system.form.data.is_floating else found[:0]
        return found[new_rows(found, np.concatenate([self.atoms, useless]))]

    def add_peaks(self, most_rows: int) -> None:
        """Take for certain the waves that hold much of the residual alone."""
        _, rhs, unit = self.rows()
        v = self.space.function(self.atoms, self.values)
        suspects = self.pool.waves[np.argsort(-np.abs(rhs / self.pool.weights()), kind="stable")]
        waves, sizes = self.system.peaks(v, suspects, _SPARE * 2 + len(self.atoms) // 2)
        whole = max(self.residual * unit, norm(sizes))
        is_peak = sizes > max(whole * np.sqrt(_PEAK / max(1, most_rows)), _EXACT * unit)
        missed = sizes[is_peak][new_rows(waves[is_peak], self.pool.waves)]
        self._missed_peaks = bool(norm(missed) > _MISSED * whole)
        self.pool.insist(waves[is_peak], len(rhs) + int(_ROOM * (most_rows - len(rhs))))

    def settle(self, most_rows: int) -> None:
        """Draw where the fit is unsteady, and fit the same atoms again."""
        self.pool.reinforce(self._leverage, most_rows)
        weights, rhs, unit = self.rows()
        functions = self.space.function(self.atoms, np.ones(len(self.atoms)))
        table = self.system.table(functions, self.pool.waves, weights)
        fit = least_squares(table.entries(np.arange(len(self.atoms))), rhs)
        matters = np.abs(fit.unit_values) > _EXACT / 10
        self.atoms, self.values = self.atoms[matters], unit * fit.values[matters]
        self.residual = float(norm(fit.residual))
        self._leverage = leverage(fit.factor, [fit.columns], self.rng)

    def _draw(
        self, octaves: np.ndarray, size: int, per_atom: float, least_rows: float, most_rows: int
    ) -> None:
        """`octaves` are the candidates'."""
        groups = [self.space.octaves(self.atoms), octaves, self._seed_octaves]
        of_seeds = self._seed_octaves.reshape(-1, 2 * self.space.dimension)
        seed_subbands = len(new_rows(of_seeds, of_seeds[:0]))
        draws = _DRAWN * per_atom * (size + _SPARE + 2 * seed_subbands)
        for _ in range(_MOST_TOP_UPS):  # on coarse subbands most draws are repeats
            self.pool.top_up(list(zip(groups, draws * np.array(_SHARES), strict=True)), most_rows)
            if len(self.pool.waves) >= least_rows:
                break
            draws *= 2

    def rows(self) -> Rows:
        system, waves = self.system, self.pool.waves
        self._load = np.append(self._load, system.load(waves[len(self._load) :]))
        lifted = system.apply(system.lifting, waves[len(self._lifted) :])
        self._lifted = np.append(self._lifted, lifted)
        scales = system.row_scales(waves[len(self._row_scales) :])
        self._row_scales = np.append(self._row_scales, scales)
        weights = self.pool.weights() * self._row_scales
        unit = max(norm(weights * self._load), norm(weights * self._lifted)) or 1.0
        return Rows(weights, weights * (self._load - self._lifted) / unit, unit)
