"""The paper's sampling: m independent draws, with weights 1/√(m p_q)."""

from functools import cached_property, lru_cache

import numpy as np

from corsing.frequencies import axis_frequencies, test_frequencies
from corsing.sampling.measures import Measure, coherence_measure, theorem_measure
from corsing.wavelets.basis import Basis

MAX_LISTED = 2**16


def _draw_places(cumulative: np.ndarray, uniform: np.ndarray) -> np.ndarray:
    return cumulative[:-1].searchsorted(uniform * cumulative[-1], side="right")


class Distribution:
    """A measure on Q, ready to draw from."""

    def __init__(self, measure: Measure, dimension: int, test_range: int) -> None:
        self.measure, self.dimension, self.test_range = measure, dimension, test_range
        self.is_listed = test_range**dimension <= MAX_LISTED
        if self.is_listed:
            self._values = test_frequencies(dimension, test_range)
            self._masses = measure.density(self._values)
        else:
            self._values = axis_frequencies(test_range)
            self._masses = measure.envelope(self._values)
        self._cumulative = np.cumsum(self._masses)

    @cached_property
    def total(self) -> float:
        """Σ ν over Q. Unlisted, it is estimated to about 0.2%: it only scales all rows alike."""
        if self.is_listed:
            return float(self._cumulative[-1])
        _, _, acceptance = self._propose(2**17, np.random.default_rng(0))
        envelope = self.measure.ceiling * self._cumulative[-1] ** self.dimension
        return float(envelope * acceptance.mean())

    def _propose(self, count: int, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
        places = _draw_places(self._cumulative, rng.random((count, self.dimension)))
        q = self._values[places]
        density = self.measure.density(q)
        return q, density, density / (self.measure.ceiling * self._masses[places].prod(axis=1))

    def draw(self, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Frequencies, in no particular order, and the probability of each."""
        if self.is_listed:
            places = _draw_places(self._cumulative, np.sort(rng.random(count)))  # quicker sorted
            return self._values.take(places, axis=0), self._masses[places] / self.total
        frequencies, densities, missing = [], [], count
        while missing:
            q, density, acceptance = self._propose(
                min(2**20, int(self.measure.ceiling * missing)), rng
            )
            accepted = np.flatnonzero(rng.random(len(q)) < acceptance)[:missing]
            frequencies.append(q[accepted])
            densities.append(density[accepted])
            missing -= len(accepted)
        return np.concatenate(frequencies), np.concatenate(densities) / self.total


@lru_cache(maxsize=16)
def coherence_distribution(dimension: int, test_range: int) -> Distribution:
    return Distribution(coherence_measure(dimension), dimension, test_range)


@lru_cache(maxsize=16)
def _theorem_distribution(basis: Basis, test_range: int) -> Distribution:
    return Distribution(theorem_measure(basis), basis.dimension, test_range)


def uniform(
    basis: Basis, test_range: int, m: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    q = rng.integers(1 - test_range // 2, test_range // 2, (m, basis.dimension), endpoint=True)
    return q, np.full(m, np.sqrt(test_range**basis.dimension / m))


def coherence(
    basis: Basis, test_range: int, m: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    q, probabilities = coherence_distribution(basis.dimension, test_range).draw(m, rng)
    return q, (m * probabilities) ** -0.5


def theorem(
    basis: Basis, test_range: int, m: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    q, probabilities = _theorem_distribution(basis, test_range).draw(m, rng)
    return q, (m * probabilities) ** -0.5
