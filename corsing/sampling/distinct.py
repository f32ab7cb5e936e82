"""Sampling without replacement over the pairs ±q, with inclusion probability min(1, c·ν)."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from corsing.frequencies import pair_keys, test_frequencies
from corsing.sampling.independent import MAX_LISTED, Distribution, coherence_distribution
from corsing.wavelets.basis import Basis

_POOL_FACTOR = 12


class Pool(NamedTuple):
    """Candidates to choose from: all pairs of a small Q, or a generous sample of a large one."""

    frequencies: np.ndarray
    shares: np.ndarray  # how many pairs of Q each stands for
    masses: np.ndarray  # ν times the share

    def rows(self, chosen: np.ndarray, inclusion: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Weighted so that, in the mean, they count like ±q for all of Q."""
        q = self.frequencies[chosen]
        return q, np.sqrt((1 + q.any(axis=1)) * self.shares[chosen] / inclusion[chosen])


@lru_cache(maxsize=8)
def _whole_pool(distribution: Distribution) -> Pool:
    q = test_frequencies(distribution.dimension, distribution.test_range)
    q = q[np.unique(pair_keys(q), return_index=True)[1]]
    return Pool(q, np.ones(len(q)), distribution.measure.density(q))


def draw_pool(distribution: Distribution, m: int, rng: np.random.Generator) -> Pool:
    """A pair that is certain to be among the m is missed with a chance below e⁻¹²."""
    wanted, test_range = _POOL_FACTOR * m, distribution.test_range
    if test_range**distribution.dimension <= max(MAX_LISTED, 8 * wanted):
        return _whole_pool(distribution)
    q, draws = np.empty((0, distribution.dimension), int), 0
    while len(q) < wanted:
        q = np.concatenate([q, distribution.draw(wanted, rng)[0]])
        q, draws = q[np.unique(pair_keys(q), return_index=True)[1]], draws + wanted
    density = distribution.measure.density(q)
    has_mirror = q.any(axis=1) & (q < test_range // 2).all(axis=1)
    shares = -1 / np.expm1(-draws * (1 + has_mirror) * density / distribution.total)
    return Pool(q, shares, density * shares)


def inclusion_scale(masses: np.ndarray, m: int) -> float:
    """c such that Σ min(1, c·masses) = m, for positive masses; inf if m takes them all."""
    if m >= len(masses):
        return np.inf
    rising = np.sort(masses)
    scales = (m - np.arange(m)) / np.cumsum(rising)[::-1][:m]  # if the k largest are certain
    return float(scales[np.argmax(scales * rising[::-1][:m] <= 1 + 1e-12)])


def choose(inclusion: np.ndarray, m: int, rng: np.random.Generator) -> np.ndarray:
    """Exactly m places, by Rosén's Pareto sampling. Those with probability 1 are certain."""
    if m >= len(inclusion):
        return np.arange(len(inclusion))
    u = rng.random(len(inclusion))
    ranks = u * (1 - inclusion) / ((1 - u) * inclusion)
    return np.sort(np.argpartition(ranks, m - 1)[:m])


def choose_by_mass(
    masses: np.ndarray, m: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The chosen places, and the inclusion probability of every place."""
    inclusion = np.minimum(1, inclusion_scale(masses, m) * masses)
    return choose(inclusion, m, rng), inclusion


def distinct(
    basis: Basis, test_range: int, m: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    pool = draw_pool(coherence_distribution(basis.dimension, test_range), m, rng)
    return pool.rows(*choose_by_mass(pool.masses, m, rng))
