import numpy as np
import pytest

from corsing import Problem
from corsing.errors.grid_reference import reference_for
from corsing.theory import best_term_approximation, wavelet_coefficients
from tests.corsing.support import BASES, PROBLEMS, U2, gauss, quietly


@pytest.mark.parametrize(
    ("name", "level", "error"),
    [("u1", 9, 0.041), ("u2", 6, 0.248), ("u3", 6, 0.110), ("trig", 4, 0.116), ("u4", 4, 0.657)],
)
def test_true_errors_of_the_nodal_interpolants(name, level, error):
    problem = PROBLEMS[name]
    v = best_term_approximation(problem, level=level, s=4096).expansion
    errors = reference_for(problem.equation.fourier, v.basis).sobolev_errors(v)
    assert errors.h1 == pytest.approx(error, abs=1e-3)


@pytest.mark.parametrize("kind", BASES)
def test_errors_equal_gauss_quadrature(kind):
    def exact(x, y):
        return np.exp(np.sin(2 * np.pi * (x - y)) + np.cos(2 * np.pi * x))

    problem = Problem(2, solution=exact)
    u = quietly(problem, level=4, s=60, m=100, basis=kind)
    t, w = gauss(16)
    points = np.stack(np.meshgrid(t, t, indexing="ij"), axis=-1)

    def squares(f):
        slopes = [(f(points + step) - f(points - step)) / 2e-6 for step in 1e-6 * np.eye(2)]
        return np.cumsum([w @ f(points) ** 2 @ w, sum(w @ slope**2 @ w for slope in slopes)])

    errors = squares(lambda p: exact(p[..., 0], p[..., 1]) - u(p))
    norms = squares(lambda p: exact(p[..., 0], p[..., 1]))
    assert [u.l2_error, u.h1_error] == pytest.approx(np.sqrt(errors / norms), rel=1e-7)
    c = wavelet_coefficients(problem, level=4, basis=kind)
    assert u.coefficient_error == pytest.approx(
        np.linalg.norm(u.coefficients() - c) / np.linalg.norm(c)
    )


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("method", [{}, {"sampling": "uniform", "solver": "omp"}])
def test_the_estimate_is_within_a_factor_two(name, method):
    level = {1: 9, 2: 6, 3: 4}[PROBLEMS[name].dimension]
    for seed, (s, m) in enumerate([(10, 40), (50, 150), (100, 500), (200, 2000)]):
        u = quietly(PROBLEMS[name], level=level, s=s, m=m, seed=seed, **method)
        assert 0.5 < u.estimated_error / u.h1_error < 2


def test_the_estimate_sees_what_lies_beyond_the_test_range():
    u = quietly(Problem(1, solution="sin(2*pi*x) + sin(2*pi*900*x)/900"), level=6, s=64, m=99)
    assert u.residual < 1e-6
    assert u.estimated_error == pytest.approx(u.h1_error, rel=0.02) and u.h1_error > 0.7


def test_the_estimate_does_not_underflow():
    problems = [Problem(2, forcing=f"{scale}*({U2})") for scale in (1, 1e-200)]
    plain, tiny = (quietly(problem, level=5, s=30, m=200).estimated_error for problem in problems)
    assert tiny == pytest.approx(plain, rel=0.01)


def test_without_an_exact_solution_only_the_estimate_is_known():
    u = quietly(Problem(2, forcing=U2), level=6, s=100, m=400)
    assert np.isnan([u.coefficient_error, u.h1_error, u.l2_error]).all()
    assert 0 < u.estimated_error < 0.5
