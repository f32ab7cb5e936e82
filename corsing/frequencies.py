"""Sets of test frequencies q ∈ Zⁿ, held as integer arrays of shape (count, n)."""

import math

import numpy as np

# Digits of square roots have no small integer relation, so q·_MIX names q. Overflow only wraps.
_MIX = np.array([math.isqrt(prime << 120) | 1 for prime in (2, 3, 5, 7, 11, 13, 17, 19)])


def pair_keys(q: np.ndarray) -> np.ndarray:
    """One number for each pair ±q, which give the same two real equations. 0 stands for q = 0."""
    return np.abs(q @ _MIX[: q.shape[-1]])


def axis_frequencies(test_range: int) -> np.ndarray:
    return np.arange(1 - test_range // 2, test_range // 2 + 1)


def test_frequencies(dimension: int, test_range: int) -> np.ndarray:
    """The paper's set Q, with −R/2 < q ≤ R/2 on each axis; the last axis runs fastest."""
    axes = np.meshgrid(*[axis_frequencies(test_range)] * dimension, indexing="ij")
    return np.stack(axes, axis=-1).reshape(-1, dimension)


def h1_norms(q: np.ndarray) -> np.ndarray:
    """‖ξ_q‖ in H¹."""
    return np.sqrt(1 + 4 * np.pi**2 * np.einsum("...d,...d", q, q))


def merge(q: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Join repeats, and q with −q, into single rows that give the same least-squares problem."""
    _, first, row = np.unique(pair_keys(q), return_index=True, return_inverse=True)
    return q[first], np.sqrt(np.bincount(row, weights**2))
