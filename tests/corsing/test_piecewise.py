"""Data as sums of products of piecewise polynomials, against their closed forms."""

import numpy as np
import pytest
from scipy.special import iv

from corsing import Problem
from corsing.problem.domain import Domain
from corsing.problem.field import Field
from corsing.problem.piecewise.conversion import LOAD, separated
from corsing.problem.piecewise.features import features
from corsing.problem.weak.hints import find_jumps

ROOT_PI = np.sqrt(np.pi)


def narrow(found):
    return [feature for feature in found if min(feature.widths) < 0.1]


def fitted(data, dimension=1):
    return separated(Field("f", data, Domain.torus(dimension), {}), LOAD)


@pytest.mark.parametrize(
    ("formula", "integral"),
    [
        ("exp(-(x - 0.2345)^2/1e-16)", 1e-8 * ROOT_PI),
        ("exp(-(x^2 - 0.3)^2/1e-12)", 1e-6 * ROOT_PI / (2 * np.sqrt(0.3))),
        ("exp(1e9*(sin(5*x) - 1))", np.sqrt(2 * np.pi / 25e9)),
        ("1e7*exp(-(x - 0.7)^2/1e-14) + cos(2*pi*x)", ROOT_PI),
        ("0.3 < x < 0.3000001", 1e-7),
        ("abs(x - 0.6) < 1e-6", 2e-6),
        ("max(0, 1e-6 - abs(x - 0.41))", 1e-12),
        ("1/(1 + ((x - 0.123)/1e-9)^2)", np.pi * 1e-9),
        ("exp((x - 1)/1e-8)", 1e-8),
        ("floor(3*x)", 1),
        ("x^-0.5", 2),
    ],
)
def test_narrow_features_and_jumps_are_found_from_the_formula(formula, integral):
    f = fitted(formula)
    assert f.integral == pytest.approx(integral, rel=1e-6, abs=0) and len(f.edges(0)) < 250


@pytest.mark.parametrize("data", ["where(x < 0.3, 1, 10)", lambda x: np.where(x < 0.3, 1, 10.0)])
def test_a_jump_takes_two_panels(data):
    np.testing.assert_allclose(fitted(data).edges(0), [0, 0.3, 1], atol=1e-13)
    problem = Problem(1, data, forcing=1, boundary="dirichlet")
    assert find_jumps(problem.equation.weak.data) == [pytest.approx((0.3,), abs=1e-13)]


def test_a_noisy_callable_is_not_chased():
    f = fitted(lambda x: np.sin(3 * x).astype(np.float32))
    assert len(f.edges(0)) < 20 and f.integral == pytest.approx((1 - np.cos(3)) / 3, rel=1e-6)


@pytest.mark.parametrize(
    ("formula", "dimension", "integral"),
    [
        ("exp(3*cos(2*pi*(x - y)))", 2, iv(0, 3)),
        ("exp(cos(2*pi*(x - z)))*y", 3, iv(0, 1) / 2),
        ("(x + y + z + x4)^2", 4, 13 / 3),
        ("1/(1 + ((x - 0.3)^2 + (y - 0.6)^2)/1e-10)^3", 2, np.pi * 1e-10 / 2),
        ("exp(-((x + y - 0.9)^2 + 2*(x - y - 0.1)^2)/1e-10)", 2, np.pi * 1e-10 / np.sqrt(8)),
    ],
)
def test_what_does_not_separate_takes_a_low_rank_form(formula, dimension, integral):
    f = fitted(formula, dimension)
    assert f.integral == pytest.approx(integral, rel=1e-6, abs=0) and f.accuracy < 1e-6


def test_the_stated_accuracy_of_a_curved_jump_is_honest():
    f = fitted("(x - 0.5)^2 + (y - 0.5)^2 < 0.1", 2)
    x, y = np.ix_(*[(np.arange(700) + 0.31) / 700] * 2)
    exact = (x - 0.5) ** 2 + (y - 0.5) ** 2 < 0.1
    assert 0.5 < f.accuracy / np.sqrt(np.sum((f([x, y]) - exact) ** 2) / exact.sum()) < 2


def test_a_bump_is_one_feature_at_its_place_and_width():
    (found,) = narrow(features(fitted("5 + exp(-((x - 0.31)/1e-7)^2 - ((y - 0.8)/1e-3)^2)", 2)))
    assert np.all(abs(np.subtract(found.places, (0.31, 0.8))) < (5e-8, 5e-4))
    assert found.widths == pytest.approx((1e-7, 1e-3), rel=0.5)


def test_a_feature_of_the_manufactured_solution_that_its_forcing_lacks_gives_no_seed():
    layer = {"diffusion": 1e-6, "advection": 1, "reaction": 0, "boundary": "dirichlet"}
    with_f_1, other = (Problem(1, **layer, solution=f"x - exp((x - 1)/{w})") for w in (1e-6, 2e-6))
    assert not narrow(with_f_1.equation.weak.features) and narrow(other.equation.weak.features)
