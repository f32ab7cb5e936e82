from functools import reduce

import numpy as np
import pytest

from corsing.spaces.wavelets import Basis
from corsing.theory import best_term_approximation, best_term_error
from tests.corsing.support import BASES, PROBLEMS, wavelet

GRIDS = [(1, 7, 2), (1, 6, 4), (2, 3, 2), (2, 8, 3), (3, 5, 2), (4, 4, 2)]


@pytest.mark.parametrize("kind", BASES)
@pytest.mark.parametrize(("dimension", "level", "coarsest"), GRIDS)
def test_synthesis_draws_the_wavelets_and_analysis_inverts_it(dimension, level, coarsest, kind):
    basis, rng = Basis(dimension, level, kind, coarsest), np.random.default_rng(0)
    places = rng.integers(2**level, size=(12, dimension)) >> rng.integers(
        level, size=(12, dimension)
    )
    indices = np.unique(np.ravel_multi_index(tuple(places.T), basis.shape))
    coefficients, expected = np.zeros(basis.shape), 0
    x = np.arange(2**level) / 2**level
    for index, *atom in zip(indices, *basis.atoms(indices), strict=True):
        coefficients.flat[index] = value = rng.normal()
        factors = [wavelet(*map(int, factor), x)[0] for factor in zip(*atom, strict=True)]
        expected += value * 2.0 ** -atom[0].max() * reduce(np.multiply.outer, factors)
    np.testing.assert_allclose(basis.synthesise(coefficients), expected, atol=1e-12)
    np.testing.assert_allclose(basis.analyse(expected), coefficients, atol=1e-11)


@pytest.mark.parametrize("kind", BASES)
def test_subbands_tile_the_coefficients(kind):
    basis = Basis(3, 5, kind)
    labels = np.full(basis.shape, -1)
    for number, subband in enumerate(basis.layout.subbands):
        labels[subband.block] = number
    assert (basis.layout.subband_of(np.arange(basis.size)) == labels.ravel()).all()
    assert basis.layout.counts.sum() == basis.size


@pytest.mark.parametrize(
    ("name", "level", "s", "errors"),
    [
        ("u1", 9, 50, (0.0167853, 0.0167853)),
        ("u2", 6, 100, (0.102373, 0.0659768)),
        ("u3", 6, 100, (0.00819178, 0.121434)),
        ("u4", 4, 200, (0.0927117, 0.0253759)),
    ],
)
def test_the_papers_best_term_errors(name, level, s, errors):
    found = [best_term_error(PROBLEMS[name], level=level, s=s, basis=kind) for kind in BASES]
    assert found == pytest.approx(errors, rel=5e-6)


def test_an_expansion_is_multilinear_and_periodic_between_its_nodes():
    v = best_term_approximation(PROBLEMS["u2"], level=5, s=20, basis="isotropic")
    points = np.random.default_rng(0).uniform(-1, 2, (200, 2))
    expected = 0
    for value, levels, positions, kinds in zip(v.values, *v.atoms(), strict=True):
        factors = [wavelet(int(levels[d]), positions[d], kinds[d], points[:, d])[0] for d in (0, 1)]
        expected += value * 2.0 ** -levels.max() * factors[0] * factors[1]
    np.testing.assert_allclose(v(points), expected, atol=1e-13)
