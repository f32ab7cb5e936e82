"""Estimate the H¹ error with test functions that the solve did not use.

With constant coefficients, the residual at q over the operator's symbol is exactly the error's
Fourier coefficient. The estimate is the H¹ norm of that quotient, relative to the norm of u that
the load and the solution imply. The sum over q is exact on the solve's own rows and where the error
is likely to gather, and sampled elsewhere, out to eight times the test range.
"""

import math
from weakref import WeakKeyDictionary

import numpy as np
from scipy.linalg import norm  # which, unlike NumPy's, does not underflow

from corsing.problem.fourier.form import FourierForm
from corsing.problem.fourier.frequencies import h1_norms, one_per_pair, pair_keys
from corsing.sampling.independent import coherence_distribution
from corsing.sampling.merging import merge
from corsing.spaces.wavelets.expansion import GridExpansion
from corsing.systems.grid.transform import half_spectrum_places

_REACH = 8
_LEADING, _ALIASED, _SAMPLED = 512, 512, 2048
_MAX_ENTRIES = 2**22


class _Tests:
    """Pairs ±q, each standing for `shares` of them in the sum."""

    def __init__(self, form: FourierForm, level: int, q: np.ndarray, shares: np.ndarray) -> None:
        stencil = form.stencil
        symbols = stencil.symbols(q)
        size = stencil.symbol_size(q)
        in_h1 = h1_norms(q) * np.sqrt(shares * (1 + q.any(axis=1)))
        weights = in_h1 / np.where(size, size, np.inf)
        p = q[:, None] - stencil.modes
        self.keys = pair_keys(q)
        self._loads = weights * form.load(q, symbols)
        hats = np.sinc(p / 2**level).prod(axis=2) ** 2
        self._entries, self._in_h1 = weights[:, None] * symbols * hats, in_h1 * hats[:, 0]
        self._places, self._signs = half_spectrum_places(p, 2**level)

    def terms(self, v: GridExpansion) -> np.ndarray:
        """Three rows, whose norms estimate those of the error, of u and of v in H¹."""
        transform = v.half_spectrum.take(self._places)
        transform.imag *= self._signs
        residuals = self._loads - np.einsum("ir,ir->i", self._entries, transform)
        return np.array([residuals, self._loads, self._in_h1 * transform[:, 0]])


# By level and test range, for as long as their problem lives: its trials share them.
_KEPT: WeakKeyDictionary[FourierForm, dict[tuple[int, int], _Tests]] = WeakKeyDictionary()


def _extra_tests(form: FourierForm, level: int, test_range: int) -> _Tests:
    n, size = form.dimension, 2**level
    thinning = math.ceil(len(form.stencil.modes) * (_LEADING + _SAMPLED) / _MAX_ENTRIES)
    q = form.spectrum.leading_frequencies(8 * _LEADING)
    importance = np.abs(form.spectrum.at(q)) * h1_norms(q) ** (
        -1 if not form.is_manufactured else 1
    )
    leading = q[np.argsort(-importance, kind="stable")[: _LEADING // thinning]]
    # A multilinear function repeats each of its waves one grid away, along each axis.
    shifts = size * np.concatenate([k * np.eye(n, dtype=int) for k in (-2, -1, 1, 2)])
    aliases = (leading[:, None] + shifts).reshape(-1, n)[: _ALIASED // thinning]
    certain = one_per_pair(np.concatenate([np.zeros((1, n), int), leading, aliases]))

    count = _SAMPLED // thinning
    distribution = coherence_distribution(n, _REACH * max(size, test_range))
    drawn, probabilities = distribution.draw(count, np.random.default_rng(level))
    is_new = ~np.isin(pair_keys(drawn), pair_keys(certain))
    drawn, weights = merge(drawn[is_new], (2 * count * probabilities[is_new]) ** -0.5)
    q = np.concatenate([certain, drawn])
    order = np.argsort(pair_keys(q))
    shares = np.concatenate([np.ones(len(certain)), weights**2])
    return _Tests(form, level, q[order], shares[order])


def estimated_error(
    form: FourierForm, v: GridExpansion, used: np.ndarray, test_range: int
) -> float:
    """`used` holds the solve's frequencies, one for each pair ±q."""
    kept, key = _KEPT.setdefault(form, {}), (v.basis.level, test_range)
    if key not in kept:
        kept[key] = _extra_tests(form, *key)
    extra, own = kept[key], _Tests(form, v.basis.level, used, np.ones(len(used)))
    places = extra.keys[:-1].searchsorted(own.keys)
    unused = np.ones(len(extra.keys), bool)
    unused[places[extra.keys[places] == own.keys]] = False
    terms = np.hstack([own.terms(v), extra.terms(v).compress(unused, axis=1)])
    error, by_load, of_v = (float(norm(row, check_finite=False)) for row in terms)
    # With variable coefficients the load is a poor guide to ‖u‖, which lies within ‖v‖ ± error.
    of_u = min(max(by_load, of_v - error), of_v + error)
    return error / of_u if of_u else 0.0
