"""Many piecewise polynomials on one axis, packed for compiled loops."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from corsing.base.compiled import inner, kernel
from corsing.problem.piecewise import legendre
from corsing.problem.piecewise.function import ONE, Piecewise


class Pieces(NamedTuple):
    """One function, from left to right. It is zero wherever it has no piece."""

    left: np.ndarray
    right: np.ndarray
    coefficients: np.ndarray  # of the Legendre polynomials, a row for each piece


class Bundle(NamedTuple):
    """Function f has the pieces starts[f] … starts[f + 1] − 1."""

    starts: np.ndarray
    left: np.ndarray
    right: np.ndarray
    coefficients: np.ndarray

    @property
    def functions(self) -> int:
        return len(self.starts) - 1


def pack(functions: Sequence[Pieces]) -> Bundle:
    starts = np.cumsum([0, *(len(function.left) for function in functions)])
    count = max((function.coefficients.shape[1] for function in functions), default=1)
    left, right, coefficients = (
        np.empty(starts[-1]),
        np.empty(starts[-1]),
        np.zeros((starts[-1], count)),
    )
    for function, start, stop in zip(functions, starts, starts[1:], strict=False):
        left[start:stop], right[start:stop] = function.left, function.right
        coefficients[start:stop, : function.coefficients.shape[1]] = function.coefficients
    return Bundle(starts, left, right, coefficients)


def pieces_of(function: Piecewise) -> Pieces:
    kept = function.coefficients.any(axis=1)
    return Pieces(function.edges[:-1][kept], function.edges[1:][kept], function.coefficients[kept])


def slopes(bundle: Bundle) -> Bundle:
    count = bundle.coefficients.shape[1]
    if count == 1:
        return bundle._replace(coefficients=0 * bundle.coefficients)
    widths = (bundle.right - bundle.left)[:, None]
    return bundle._replace(coefficients=bundle.coefficients @ legendre.to_slope(count) / widths)


def weighted(bundle: Bundle, weight: Piecewise) -> Bundle:
    """Each function times the weight."""
    if weight is ONE:
        return bundle
    count = bundle.coefficients.shape[1] + weight.count - 1
    factor = pack([pieces_of(weight)])
    starts, left, right, values = _products(bundle, factor, legendre.gauss(count)[0])
    return Bundle(starts, left, right, values @ legendre.from_values(count))


def inner_products(first: Bundle, second: Bundle) -> np.ndarray:
    """∫ f g dt for all pairs, exactly."""
    count = (first.coefficients.shape[1] + second.coefficients.shape[1]) // 2
    return _inner_products(first, second, *legendre.gauss(count))


def values_at(bundle: Bundle, t: np.ndarray) -> np.ndarray:
    """Of shape (functions, points). At a jump, the value to its right; at t = 1, to its left."""
    order = np.argsort(t, kind="stable")
    return _values(bundle, np.array(t[order], float), order)


_RISING = np.array([(2 * k + 1) / (k + 1) for k in range(64)])
_FALLING = np.array([k / (k + 1) for k in range(64)])


@inner
def _value(bundle: Bundle, piece: int, offset: float) -> float:
    """At this distance from the piece's left end."""
    x = 2 * offset / (bundle.right[piece] - bundle.left[piece]) - 1
    total, previous, current = 0.0, 0.0, 1.0
    for k in range(bundle.coefficients.shape[1]):
        total += bundle.coefficients[piece, k] * current
        previous, current = current, _RISING[k] * x * current - _FALLING[k] * previous
    return total


@inner
def _on_overlap(
    first: Bundle, i: int, second: Bundle, j: int, nodes: np.ndarray, out: np.ndarray
) -> None:
    """The product of two pieces at the nodes of their overlap, which are never rounded."""
    left, right = max(first.left[i], second.left[j]), min(first.right[i], second.right[j])
    for k in range(len(nodes)):
        out[k] = (right - left) * nodes[k]
    into_first, into_second = left - first.left[i], left - second.left[j]
    for k in range(len(nodes)):
        out[k] = _value(first, i, into_first + out[k]) * _value(second, j, into_second + out[k])


@kernel
def _products(
    bundle: Bundle, factor: Bundle, nodes: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    firsts = np.searchsorted(factor.right, bundle.left, side="right")
    lasts = np.searchsorted(factor.left, bundle.right)
    offsets = np.zeros(len(firsts) + 1, np.int64)
    for i in range(len(firsts)):
        offsets[i + 1] = offsets[i] + max(0, lasts[i] - firsts[i])
    left, right = np.empty(offsets[-1]), np.empty(offsets[-1])
    values = np.empty((offsets[-1], len(nodes)))
    for i in range(len(firsts)):
        for j in range(firsts[i], lasts[i]):
            new = offsets[i] + j - firsts[i]
            left[new] = max(bundle.left[i], factor.left[j])
            right[new] = min(bundle.right[i], factor.right[j])
            _on_overlap(bundle, i, factor, j, nodes, values[new])
    return offsets[bundle.starts], left, right, values


@kernel
def _inner_products(
    first: Bundle, second: Bundle, nodes: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    result = np.zeros((len(first.starts) - 1, len(second.starts) - 1))
    product = np.empty(len(nodes))
    for f in range(result.shape[0]):
        for g in range(result.shape[1]):
            i, j = first.starts[f], second.starts[g]
            while i < first.starts[f + 1] and j < second.starts[g + 1]:
                width = min(first.right[i], second.right[j]) - max(first.left[i], second.left[j])
                if width > 0:
                    _on_overlap(first, i, second, j, nodes, product)
                    for k in range(len(nodes)):
                        result[f, g] += width * weights[k] * product[k]
                if first.right[i] < second.right[j]:
                    i += 1
                else:
                    j += 1
    return result


@kernel
def _values(bundle: Bundle, rising: np.ndarray, order: np.ndarray) -> np.ndarray:
    values = np.zeros((len(bundle.starts) - 1, len(rising)))
    firsts, lasts = np.searchsorted(rising, bundle.left), np.searchsorted(rising, bundle.right)
    for f in range(len(values)):
        for piece in range(bundle.starts[f], bundle.starts[f + 1]):
            last = len(rising) if bundle.right[piece] >= 1 else lasts[piece]
            for k in range(firsts[piece], last):
                values[f, order[k]] = _value(bundle, piece, rising[k] - bundle.left[piece])
    return values
