import numpy as np
import pytest
from scipy.special import iv

from corsing.problem.domain import Domain
from corsing.problem.field import Field
from corsing.problem.fourier.field import PeriodicField
from corsing.problem.fourier.frequencies import pair_keys
from corsing.problem.fourier.frequencies import test_frequencies as all_frequencies


def spectrum(data, dimension):
    return PeriodicField(Field("f", data, Domain.torus(dimension), {})).spectrum


def test_a_narrow_gaussian_is_resolved_to_rounding():
    q = all_frequencies(2, 128)
    exact = (
        np.pi * 0.0005 * np.exp(-(np.pi**2) * 0.0005 * (q**2).sum(1) - 2j * np.pi * q @ [0.3, 0.4])
    )
    formula = "exp(-((x-0.3)^2 + (y-0.4)^2)/0.0005)"
    for data in (formula, lambda x, y: np.exp(-((x - 0.3) ** 2 + (y - 0.4) ** 2) / 0.0005)):
        assert abs(spectrum(data, 2).at(q) - exact).max() < 1e-16


def test_a_function_that_does_not_separate_gives_bessel_coefficients():
    q = all_frequencies(3, 12)
    exact = np.where((q[:, 0] == -q[:, 2]) & (q[:, 1] == 0), iv(q[:, 0], 3), 0)
    f = spectrum("exp(3*cos(2*pi*(x - z)))", 3)
    np.testing.assert_allclose(f.at(q), exact, atol=1e-14)
    assert f.norm() == pytest.approx(np.sqrt(iv(0, 6)))


def test_separable_sums_need_one_dimensional_series_only():
    f = spectrum("exp(-((x1-.5)^2+(x2-.5)^2+(x3-.5)^2+(x4-.5)^2+(x5-.5)^2)/.004) + cos(2*pi*x4)", 5)
    assert {len(factor.axes) for term in f.terms for factor in term.factors} == {1}
    assert f.mean == pytest.approx((np.pi * 0.004) ** 2.5)


@pytest.mark.parametrize("frequency", [2048, 4096, 4097])
def test_a_wave_that_the_first_grid_cannot_see_is_found(frequency):
    f = spectrum(f"cos(2*pi*{frequency}*x)", 1)
    np.testing.assert_allclose(f.at(np.array([[0], [1], [frequency]])), [0, 0, 0.5], atol=1e-11)


def test_the_stated_accuracy_of_a_jump_is_honest():
    f = spectrum("where(x < 0.3, 1, 0)", 1)
    q = np.arange(1, 200)
    error = abs(f.at(q[:, None]) - (1 - np.exp(-0.6j * np.pi * q)) / (2j * np.pi * q)).max()
    assert error / np.sqrt(0.3) < f.accuracy < 1e-5


@pytest.mark.parametrize("shape", [(8, 6), (7, 9)])
def test_samples_are_interpolated_with_axes_in_order(shape):
    x, y = np.ix_(*(np.arange(size) / size for size in shape))
    field = PeriodicField(
        Field("f", np.sin(2 * np.pi * x) + np.cos(6 * np.pi * y), Domain.torus(2), {})
    )
    x, y = np.ix_(*[(np.arange(16) + 0.5) / 16] * 2)
    exact = np.sin(2 * np.pi * x) + np.cos(6 * np.pi * y)
    np.testing.assert_allclose(field.on_grid(16, 0.5), exact, atol=1e-14)


def test_many_rough_factors_share_one_budget():
    f = spectrum("+".join(f"abs(x - {k}*y)*cos({2 * k}*pi*z)" for k in range(1, 65)), 3)
    assert sum(factor.coefficients.size for term in f.terms for factor in term.factors) < 2**25


def test_norms_of_terms_that_group_their_axes_differently():
    f = spectrum("cos(2*pi*(x+y)) + 3*cos(2*pi*x)*cos(2*pi*y) + sin(2*pi*(y-z))", 3)
    assert f.norm() ** 2 == pytest.approx(np.mean(f.on_grid(8) ** 2)) == 16 / 4 + 1 / 4 + 1 / 2


def test_leading_frequencies_hold_the_largest_coefficients():
    f, q = spectrum("exp(cos(2*pi*x) + 2*sin(2*pi*y))", 2), all_frequencies(2, 40)
    best = q[np.argsort(-abs(f.at(q)))[:45]]
    assert np.isin(pair_keys(best), pair_keys(f.leading_frequencies(50))).all()


@pytest.mark.parametrize(("dimension", "reach"), [(2, 300), (4, 12), (8, 2)])
def test_pair_keys_tell_pairs_apart(dimension, reach):
    q = np.indices((2 * reach + 1,) * dimension).reshape(dimension, -1).T - reach
    assert (pair_keys(q) == pair_keys(-q)).all()
    assert len(np.unique(pair_keys(q))) == (len(q) + 1) // 2
