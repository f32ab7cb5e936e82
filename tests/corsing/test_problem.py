import gc
import pickle
import weakref

import numpy as np
import pytest

from corsing import InputError, Problem, solve
from tests.corsing.support import PROBLEMS, quietly


def test_a_formula_a_callable_and_samples_give_one_solution():
    x, y = np.ix_(np.arange(12) / 12, np.arange(9) / 9)

    def wave(x, y):
        return 2 + np.sin(2 * np.pi * x) * np.cos(4 * np.pi * y) + np.cos(2 * np.pi * (x - y)) / 5

    grids = []
    for f in ("a + sin(2*pi*x1)*cos(4*pi*y) + cos(2*pi*(x-y))/5", wave, wave(x, y)):
        problem = Problem(2, f, (1, 0), f, forcing=f, parameters={"a": 2})
        grids.append(solve(problem, level=3, s=64, m=64).on_grid())
    np.testing.assert_allclose(grids, 1, atol=1e-8)  # f = ρ, so u = 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"diffusion": "cos(2*pi*y)"}, "diffusion is -1 at y = 0.5"),
        ({"diffusion": "1 + cos(2*pi*x)"}, "diffusion is 0 at x = 0.5"),
        ({"diffusion": 0}, "diffusion is 0 everywhere"),
        ({"diffusion": np.kron([[1, 100]], np.ones((4, 4)))}, "overshoots"),
        ({"forcing": "sqrt(x - 0.5)"}, "forcing is NaN at x = "),
        ({"forcing": "exp(1000*x*y)"}, "forcing is infinite"),
        ({"forcing": float("nan")}, "forcing is NaN"),
        ({"reaction": np.array([[1, 1], [np.nan, 1]])}, "reaction is NaN at x = 0.5, y = 0"),
        ({"forcing": np.ones(5)}, "one axis for each"),
        ({"forcing": np.ma.masked_greater(np.eye(4), 0)}, "masked"),
        ({"diffusion": np.array([[2.5, 0.5], [0.5, 3.5]])}, "Give a tensor as"),
        ({"forcing": 1j}, "must be a number"),
        ({"forcing": lambda x: x}, "must take 2 NumPy array"),
        ({"forcing": "sin(z)"}, "forcing: .*'z' is not known"),
        ({"forcing": None}, "exactly one"),
        ({"solution": "x"}, "exactly one"),
        ({"forcing": None, "solution": "sin(2*pi*x) + y"}, "not periodic: between y = 0 and y = 1"),
        ({"reaction": 0}, "incompatible.* it is 1"),
        ({"reaction": 0, "advection": ("1 + sin(2*pi*x)", 0), "forcing": "cos(2*pi*x)"}, "adjoint"),
        ({"advection": 1}, "1 component"),
        ({"dimension": 9}, "from 1 to 8"),
        ({"parameters": {"x": 1}}, "cannot name a parameter"),
        ({"parameters": {"a": "1"}}, "finite number"),
    ],
)
def test_refusals_name_the_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        Problem(**{"dimension": 2, "forcing": 1} | arguments).check(4)


@pytest.mark.parametrize(
    ("problem", "level", "message"),
    [
        (Problem(1, "exp(3*sin(2*pi*x))", forcing=1), 8, "varies by a factor of 403"),
        (Problem(1, forcing=np.sin(2 * np.pi * np.linspace(0, 1, 17))), 8, "drop the last"),
        (PROBLEMS["u4"], 4, "level 4 is too coarse for the solution"),
        (Problem(1, forcing="sin(2*pi*40*x)"), 5, "level 5 is too coarse for the forcing"),
        (Problem(1, advection="sin(2*pi*x)", forcing=1), 5, "div(advection)/2 is -2.14 at x = "),
        (Problem(1, forcing="where(x < 0.3, 1, 0)"), 8, "reach an accuracy of about 2e-06"),
    ],
)
def test_warnings_name_the_cause(problem, level, message):
    (warning,) = problem.check(level)
    assert message in warning


@pytest.mark.parametrize("name", sorted(set(PROBLEMS) - {"u4"}))
def test_the_papers_problems_raise_no_warning(name):
    assert PROBLEMS[name].check({1: 9, 2: 6, 3: 4}[PROBLEMS[name].dimension]) == []


def test_a_problems_caches_go_with_it():
    problem = Problem(1, solution="sin(2*pi*x)")
    assert solve(problem, level=5, s=9, m=20).h1_error > 0
    assert solve(problem, level=5, s=9, m=20).estimated_error > 0
    gc.disable()
    try:
        alive = weakref.ref(problem.equation.fourier)
        del problem
        assert alive() is None
    finally:
        gc.enable()


def test_a_problem_travels_without_its_caches_and_cannot_change():
    problem = PROBLEMS["u2"]
    u = quietly(problem, level=6, s=20, m=60)
    assert u.h1_error > 0 and len(pickle.dumps(problem)) < 500
    copy = pickle.loads(pickle.dumps(problem))
    assert quietly(copy, level=6, s=20, m=60).h1_error == u.h1_error
    with pytest.raises(AttributeError, match="cannot change"):
        problem.diffusion = 2
