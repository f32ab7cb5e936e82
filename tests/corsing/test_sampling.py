import math

import numpy as np
import pytest
from scipy.stats import chisquare

from corsing.problem.fourier.frequencies import pair_keys
from corsing.problem.fourier.frequencies import test_frequencies as all_frequencies
from corsing.sampling import independent
from corsing.sampling.distinct import distinct
from corsing.sampling.leverage import fitted
from corsing.sampling.merging import merge
from corsing.spaces.wavelets import Basis
from corsing.theory import stiffness_matrix
from tests.corsing.support import BASES, PROBLEMS, quietly, request


def papers_measure(name, basis, q):
    """Transcribed from the paper, one frequency at a time."""
    n, L, l0 = basis.dimension, basis.level, basis.coarsest_level
    hat = [abs(int(k)) for k in q if k]
    if name == "uniform" or (not hat and (name == "coherence" or n == 1)):
        return 1
    if not hat:
        return 2 ** (-(2 + n) * l0)
    k, two, product = len(hat), sum(x * x for x in hat), math.prod(hat)
    slow = two / (max(hat) ** 2 * product)
    if name == "coherence":
        return min(1, slow)
    if n == 1:
        return min(2**L / two, 1 / hat[0])
    if basis.kind == "anisotropic":
        return 2 ** (-(n - k) * l0) * min(2 ** ((3 * k - 2) * L) * two / product**4, slow)
    growth = 1 + 2 ** (2 * (-n / 2 + 2 * k - 1) * L)
    return min(growth * two / product**4, 2 ** (-(n - k) * l0) * slow)


@pytest.mark.parametrize("listed", [True, False])
@pytest.mark.parametrize("name", ["uniform", "coherence", "theorem"])
@pytest.mark.parametrize(
    ("basis", "R"), [(Basis(1, 3), 40), (Basis(2, 3), 22), (Basis(3, 3, "isotropic"), 6)]
)
def test_draws_and_weights_follow_the_papers_measures(name, basis, R, listed, monkeypatch):
    monkeypatch.setattr(independent, "MAX_LISTED", 10**6 * listed)
    for cached in ("coherence_distribution", "_theorem_distribution"):
        monkeypatch.setattr(independent, cached, getattr(independent, cached).__wrapped__)
    p = np.array([papers_measure(name, basis, q) for q in all_frequencies(basis.dimension, R)])
    p, m = p / p.sum(), 100_000
    q, weights = getattr(independent, name)(request(basis, R, m))
    places = np.ravel_multi_index(tuple(q.T + R // 2 - 1), (R,) * basis.dimension)
    assert chisquare(np.bincount(places, minlength=len(p)), m * p).pvalue > 1e-3
    np.testing.assert_allclose(weights, (m * p[places]) ** -0.5, rtol=1e-12 if listed else 5e-3)


def test_merged_rows_give_the_same_normal_equations():
    q, w = independent.coherence(request(Basis(2, 3), 8, 200))
    grams = []
    for frequencies, weights in ((q, w), merge(q, w)):
        A = weights[:, None] * stiffness_matrix(
            PROBLEMS["u2 variable"], level=3, frequencies=frequencies
        )
        grams.append((A.conj().T @ A).real)
    assert len(frequencies) < 50
    np.testing.assert_allclose(*grams, atol=1e-12)


@pytest.mark.parametrize(
    ("basis", "m"), [(Basis(2, 6), 300), (Basis(2, 10), 300), (Basis(4, 6), 3000)]
)
def test_distinct_pairs_hold_the_low_frequencies_and_weigh_up_to_all_of_q(basis, m):
    R, n, sums = 2**basis.level, basis.dimension, []
    for seed in range(12):
        q, weights = distinct(request(basis, R, m, seed))
        assert len(np.unique(pair_keys(q))) == len(q) == m
        assert ((q > -R // 2) & (q <= R // 2)).all()
        assert np.isin(pair_keys(np.eye(n + 1, n, dtype=int)), pair_keys(q)).all()
        sums.append(weights**2 @ (1 / np.maximum(1, abs(q)).prod(axis=1)))
    whole = (1 + 2 * sum(1 / k for k in range(1, R // 2 + 1))) ** n
    assert np.mean(sums) == pytest.approx(whole, rel=0.02)


@pytest.mark.parametrize("sampling", ["distinct", "fitted", "adaptive"])
@pytest.mark.parametrize(
    ("level", "m", "rows"), [(5, 1, 1), (5, 151, 151), (9, 150, 150), (3, 999, 40)]
)
def test_m_counts_every_row(sampling, level, m, rows):
    u = quietly(PROBLEMS["u2"], level=level, s=20, m=m, sampling=sampling)
    assert len(np.unique(pair_keys(u.frequencies))) == u.distinct_tests == rows


def test_adaptive_sampling_finds_the_axis_that_a_ridge_needs():
    draws = [
        quietly(PROBLEMS["u3"], level=6, s=100, m=300, sampling=k) for k in ("adaptive", "distinct")
    ]
    adaptive, fixed = (np.count_nonzero(u.frequencies[:, 1] == 0) for u in draws)
    assert adaptive > 1.25 * fixed


def test_the_fitted_measure_follows_the_basis():
    def on_axes(kind):
        stencil = PROBLEMS["u2"].equation.fourier.stencil
        q, _ = fitted(request(Basis(2, 8, kind), 256, 2000, symbol_size=stencil.symbol_size))
        return np.count_nonzero(abs(q).min(axis=1) < 4)

    anisotropic, isotropic = map(on_axes, BASES)
    assert anisotropic > 1.2 * isotropic
