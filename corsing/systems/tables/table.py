"""A form's 1D integrals for some functions and some waves, and the entries that they give."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from corsing.base.compiled import kernel
from corsing.problem.piecewise.function import Piecewise
from corsing.spaces.bundle import Bundle, slopes, values_at, weighted
from corsing.spaces.products import ProductSum
from corsing.spaces.waves import TestFamily
from corsing.systems.tables.forms import Form, Gathered
from corsing.systems.tables.transforms import add_transforms

_ROWS = 128  # at a time, so that the 1D integrals for them stay in the cache


class Table:
    """Entry (r, i) is weights[i] · form(term r of `functions`, wave i), without the term's value.

    `waves` has shape (rows, dimension), and numbers the waves of each axis's family.
    """

    def __init__(
        self,
        form: Gathered,
        functions: ProductSum,
        families: Sequence[TestFamily],
        waves: np.ndarray,
        weights: np.ndarray,
    ) -> None:
        self._which, self._weights = functions.which, weights
        distinct, slots = zip(*(np.unique(j, return_inverse=True) for j in waves.T), strict=True)
        self._slots = np.array(slots, np.uint32)
        # One line of integrals for each axis, each of its forms and each of its functions.
        sizes = np.array([bundle.functions for bundle in functions.bundles])
        lines = sizes * [len(forms) for forms in form.forms]
        self._axes = np.arange(len(lines)).repeat(lines)
        firsts = np.cumsum(lines) - lines
        self._offsets = firsts + form.products * sizes
        self._integrals = np.zeros((lines.sum(), max(map(len, distinct))))
        for axis, bundle in enumerate(functions.bundles):
            own = self._integrals[firsts[axis] : firsts[axis] + lines[axis]]
            _integrate(form.forms[axis], bundle, families[axis], distinct[axis], own)

    def entries(self, terms: np.ndarray, start: int = 0, stop: int | None = None) -> np.ndarray:
        """Of shape (terms, rows), for the rows start … stop."""
        slots, weights = self._slots[:, start:stop].copy(), self._weights[start:stop]
        out = np.empty((len(terms), len(weights)))
        _fill(self._integrals, self._axes, slots, weights, self._offsets, self._which[terms], out)
        return out

    def correlations(self, terms: np.ndarray, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """entries @ vectors, and the squared norms, with only a few rows held at a time."""
        products, squares = np.zeros((len(terms), vectors.shape[1])), np.zeros(len(terms))
        for start in range(0, len(vectors), _ROWS):
            block = self.entries(terms, start, start + _ROWS)
            products += block @ vectors[start : start + _ROWS]
            squares += np.einsum("ri,ri->r", block, block)
        return products, squares


def _integrate(
    forms: Sequence[Form], bundle: Bundle, family: TestFamily, j: np.ndarray, out: np.ndarray
) -> None:
    quarters, amplitudes = family.quarters(j), family.amplitudes(j)
    waves = [amplitudes, amplitudes * 0.5j * np.pi * quarters]  # ξ and ξ', as complex factors
    needs: dict[tuple[Piecewise | int, int], dict[int, np.ndarray]] = defaultdict(dict)
    for number, form in enumerate(forms):
        for scale, (weight, a, b) in form:
            by_line, line = needs[weight, a], number * bundle.functions
            by_line[line] = by_line.get(line, 0) + scale * waves[b]
    derivatives = [bundle, slopes(bundle)]
    for (weight, a), by_line in needs.items():
        if isinstance(weight, Piecewise):
            lines, multipliers = np.array([*by_line]), np.array([*by_line.values()], complex)
            add_transforms(weighted(derivatives[a], weight), quarters, multipliers, lines, out)
            continue
        at_wall = values_at(derivatives[a], np.array([float(weight)]))
        turn = np.array([1, 1j, -1, -1j])[weight * quarters % 4]
        for line, multiplier in by_line.items():
            out[line : line + bundle.functions, : len(j)] += at_wall * (multiplier * turn).real


@kernel
def _fill(
    integrals: np.ndarray,
    axes: np.ndarray,
    slots: np.ndarray,
    weights: np.ndarray,
    offsets: np.ndarray,
    which: np.ndarray,
    out: np.ndarray,
) -> None:
    dimension = which.shape[1]
    is_used = np.zeros(len(integrals), np.bool_)
    for r in range(len(which)):
        for p in range(len(offsets)):
            for axis in range(dimension):
                is_used[offsets[p, axis] + which[r, axis]] = True
    by_row, partial = np.empty((len(integrals), _ROWS)), np.empty(_ROWS)
    for start in range(0, len(weights), _ROWS):
        count, own_weights = min(_ROWS, len(weights) - start), weights[start:]
        for line in range(len(integrals)):
            if is_used[line]:
                own_slots = slots[axes[line], start:]
                for i in range(count):
                    by_row[line, i] = integrals[line, own_slots[i]]
        for r in range(len(which)):
            target = out[r, start:]
            for i in range(count):
                target[i] = 0
            for p in range(len(offsets)):
                factor = by_row[offsets[p, 0] + which[r, 0]]
                for i in range(count):
                    partial[i] = own_weights[i] * factor[i]
                for axis in range(1, dimension - 1):
                    factor = by_row[offsets[p, axis] + which[r, axis]]
                    for i in range(count):
                        partial[i] *= factor[i]
                if dimension == 1:
                    for i in range(count):
                        target[i] += partial[i]
                else:
                    factor = by_row[offsets[p, dimension - 1] + which[r, dimension - 1]]
                    for i in range(count):
                        target[i] += partial[i] * factor[i]
