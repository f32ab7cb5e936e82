"""Each kind of condition, the domain, the tensor and the flux forcing, against closed forms."""

import pickle
import re
from itertools import product

import numpy as np
import pytest
import sympy

from corsing import CellCentred, InputError, Problem, solve
from tests.corsing.closed_forms import ClosedForm
from tests.corsing.support import PROBLEMS, gauss, quietly

SMOOTH = "exp(x/2)*cos(y) + x*y**2/3 + 1"
TENSOR = {"xx": "2 + x/4", "xy": "y/5", "yy": "1"}


@pytest.mark.parametrize("basis", ["linear", "cubic", "quintic"])
@pytest.mark.parametrize("kinds", [a + b for a, b in product("DNR", repeat=2)])
def test_every_pair_of_ends(kinds, basis):
    case = ClosedForm("exp(x)*sin(2*x) + 2", kinds, "1 + x**2", ["3 - x"], "2", [(-1, 2)])
    u = solve(case.problem, basis=basis, s=100, m=600)
    assert max(case.errors(u)) < {"linear": 0.04, "cubic": 1e-4, "quintic": 1e-6}[basis]


@pytest.mark.parametrize(
    "case",
    [
        (SMOOTH, "DDDD"),
        (SMOOTH, "NNNN"),
        (SMOOTH, "RRRR", "1 + x*y", ["1", "x"], "0"),
        (SMOOTH, "DNRD", "1", ["2", "-1"], "1", [(-1, 2), (0.5, 1)]),
        (SMOOTH, "NDRN", TENSOR, None, "1", [(0, 2), (-1, 1)]),
        (SMOOTH, "NRDN", TENSOR, ["1", "1"], "0", [(0, 2), (-1, 1)], ["x*y + 1", "sin(x + y)"]),
        ("cos(pi*x + 1)*exp(y)", "PPDN", "2 + sin(pi*x)", ["y", "1"], "0", [(1, 3), (0, 1)]),
        (
            "sin(pi*x + 2*pi*y)",
            "PPPP",
            {"xx": "2", "xy": "1", "yy": "3"},
            None,
            "1",
            [(0, 2), (0, 1)],
        ),
        ("(1 + x*z)*exp(y/2)", "DDNRDN", "1", ["1", "0", "2"], "1", [(0, 1), (0, 2), (-1, 1)]),
    ],
    ids=lambda case: case[1],
)
def test_a_solution_from_its_forcing_and_boundary_data(case):
    case = ClosedForm(*case)
    u = solve(case.problem, tolerance=5e-4)
    assert u.tolerance_met and u.settings.basis == "cubic" and max(case.errors(u)) < 7.5e-4
    x = case.x[0]
    assert u.integral("1 + x^2") == pytest.approx(case.integral((1 + x**2) * case.u), 1e-3, 1e-3)
    assert u.integral("y", derivative="x") == pytest.approx(
        case.integral(case.x[1] * case.u.diff(x)), 1e-3, 1e-3
    )
    for face in range(2 * case.dimension):
        exact = case.integral((1 - 2 * (face % 2)) * case.conducted[face // 2], face)
        name = f"{case.x[face // 2]}_{('min', 'max')[face % 2]}"
        assert u.flux(name) == pytest.approx(exact, rel=5e-3, abs=5e-3), name


@pytest.mark.parametrize(
    "boundary",
    ["dirichlet", "neumann", {"x": {"robin": 3}, "y_min": "dirichlet", "y_max": "neumann"}],
)
def test_the_true_errors_of_a_manufactured_solution_equal_quadrature(boundary):
    case = ClosedForm("exp(x)*sin(3*y + x)", "DDDD", TENSOR, ["1", "y"], "1", [(0, 2), (-1, 1)])
    problem = Problem(
        2, **case.coefficients, solution=str(case.u), domain=case.domain, boundary=boundary
    )
    u = solve(problem, s=40, m=300, level=4)
    assert (u.h1_error, u.gradient_error) == pytest.approx(case.errors(u), rel=1e-3)
    assert u.h1_error < 0.05 and 0.7 < u.estimated_error / u.h1_error < 1.4
    assert np.isnan(u.coefficient_error) and u.settings.level <= 4


def test_pure_neumann_gives_the_solution_with_zero_mean():
    case = ClosedForm(SMOOTH, "NNNN", reaction="0", domain=[(0, 2), (0, 1)])
    u = solve(case.problem, tolerance=1e-4)
    assert abs(u.integral()) < 1e-10 and case.errors(u, less_mean=True)[0] < 2e-4


def test_the_poisson_problem_on_the_square():
    u = solve(Problem(2, reaction=0, forcing=1, boundary="dirichlet"), s=300, m=1800)
    assert u([[0.5, 0.5]]) == pytest.approx(0.0736713533, abs=2e-6)  # the sum of its sine series
    assert u.flux("y_min") == pytest.approx(0.25, rel=1e-3)
    grid = u.on_grid(level=3)
    assert grid.shape == (9, 9) and grid[4, 4] == pytest.approx(u([[0.5, 0.5]])[0])
    assert abs(grid[[0, -1]]).max() < 1e-14


@pytest.mark.parametrize("basis", ["linear", "cubic"])
@pytest.mark.parametrize("dimension", [1, 2])
def test_a_layered_medium_conducts_by_its_harmonic_mean(dimension, basis):
    eta = "where(0.3 < x < 0.65, 10, 1)"
    cell = Problem(dimension, eta, reaction=0, forcing_flux=[eta] + [0] * (dimension - 1))
    corrector = solve(cell, basis=basis, tolerance=1e-4)
    effective = corrector.integral(eta, derivative="x") + 0.35 * 10 + 0.65
    assert effective == pytest.approx(1 / (0.35 / 10 + 0.65), rel=1e-6)
    assert len(corrector.values) < 20


@pytest.mark.parametrize("length", [1e-9, 1e6])
def test_the_unit_of_length_does_not_matter(length):
    def solved(L):
        problem = Problem(
            2, L**2, (5 * L, 0), 1, "exp(x/L)", parameters={"L": L}, boundary="dirichlet",
            domain=[(0, "L"), ("L", "3*L")],
        )  # fmt: skip
        return solve(problem, s=120, m=800)([[0.4 * L, 1.7 * L]])

    assert solved(length) == pytest.approx(solved(1), rel=1e-3)


def test_a_formula_a_callable_and_samples_give_one_solution_between_walls():
    def f(x, y):
        return 1 + x * y + 2 * x  # bilinear, so that its samples hold it exactly

    def solved(data, on_wall):
        boundary = {"x_min": {"dirichlet": on_wall}, "x_max": "neumann", "y": "neumann"}
        problem = Problem(2, data, forcing=data, domain=[(0, 2), (0, 1)], boundary=boundary)
        return solve(problem, s=100, m=700)([[0.7, 0.4], [2, 1]])

    x, y = np.linspace(0, 2, 5)[:, None], np.linspace(0, 1, 4)
    expected = solved("1 + x*y + 2*x", "1 + y")
    np.testing.assert_allclose(solved(f, lambda x, y: 1 + y + 7 * x), expected, rtol=1e-3)
    np.testing.assert_allclose(solved(f(x, y), 1 + y), expected, rtol=1e-3)


def test_samples_between_walls_do_not_ring():
    steps = np.array([1, 1, 1, 100, 100, 1, 1, 1.0])
    t = np.linspace(0, 1, 1001)
    for data, places in ((steps, np.arange(8) / 7), (CellCentred(steps), (np.arange(8) + 0.5) / 8)):
        eta = Problem(1, data, forcing=1, boundary="dirichlet").equation.weak.data.diffusion[0, 0]
        np.testing.assert_allclose(eta([t]), np.interp(t, places, steps), rtol=1e-12)


@pytest.mark.parametrize("basis", ["anisotropic", "cubic"])
def test_periodic_samples_may_sit_at_cell_centres(basis):
    samples = CellCentred(np.sin(2 * np.pi * (np.arange(8) + 0.5) / 8))
    u = solve(Problem(1, forcing=samples), basis=basis, tolerance=0.01)
    expected = np.sin(2 * np.pi * np.array([0.1, 0.5])) / (1 + 4 * np.pi**2)
    np.testing.assert_allclose(u([0.1, 0.5]), expected, atol=1e-4)


@pytest.mark.parametrize("basis", ["anisotropic", "isotropic"])
def test_a_wavelet_solution_has_a_gradient_integrals_and_a_flux(basis):
    u = quietly(PROBLEMS["u2 variable"], level=4, s=100, m=200, basis=basis)
    t, w = gauss(16, 6)
    points, weights = np.stack(np.meshgrid(t, t), -1).reshape(-1, 2), np.outer(w, w).ravel()
    slopes = np.array([(u(points + h) - u(points - h)) / 2e-6 for h in 1e-6 * np.eye(2)]).T
    np.testing.assert_allclose(u.gradient(points), slopes, atol=1e-7)
    assert u.integral("x*y") == pytest.approx(weights @ (points.prod(axis=1) * u(points)))
    assert u.integral("x", derivative="y") == pytest.approx(0, abs=1e-12)
    assert u.integral("y", derivative="y") == pytest.approx(weights @ (points[:, 1] * slopes[:, 1]))
    wall = np.column_stack([t, 0 * t])
    eta = 1 + 0.5 * np.sin(2 * np.pi * t)
    assert u.flux("y_min") == pytest.approx(w @ (eta * u.gradient(wall)[:, 1]))
    np.testing.assert_allclose(u.on_grid(level=5)[::2, ::2], u.on_grid(), atol=1e-13)

    x, y = sympy.symbols("x y")
    exact = sympy.S(u.problem.solution.replace("^", "**"))
    t, w = gauss(64, 4)
    points, weights = np.stack(np.meshgrid(t, t), -1).reshape(-1, 2), np.outer(w, w).ravel()
    gradient = np.array(sympy.lambdify((x, y), [exact.diff(x), exact.diff(y)])(*points.T))
    squares = [(g**2).sum(axis=0) @ weights for g in (gradient - u.gradient(points).T, gradient)]
    assert u.gradient_error == pytest.approx(np.sqrt(squares[0] / squares[1]), rel=1e-4)


@pytest.mark.parametrize("method", [{"basis": "cubic"}, {"level": 9}])
def test_a_solution_pickles_small_and_whole(method):
    u = quietly(PROBLEMS["u2"], s=40, m=200, **method)
    before = (u([[0.3, 0.4]]), u.h1_error)
    copy = pickle.loads(text := pickle.dumps(u))
    assert (copy([[0.3, 0.4]]), copy.h1_error) == before and len(text) < 50_000
    assert copy.estimated_error == u.estimated_error


WALLS = {"forcing": 1, "boundary": "dirichlet"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"boundary": {"x_min": "dirichlet"}}, "x_min is a wall, but x_max is periodic"),
        ({"boundary": {"x": "neumann", "x_max": "periodic"}}, "cannot be periodic alone"),
        ({"boundary": {"x_mni": "neumann"}}, "no face 'x_mni'.*Did you mean 'x_min'"),
        ({"boundary": {"z": "neumann"}}, "no face 'z' in 2D"),
        ({"boundary": {"x": "neumann", "x1": "dirichlet"}}, "twice"),
        ({"boundary": "dirichelt"}, "Did you mean 'dirichlet'"),
        ({"boundary": "robin"}, "needs its coefficient"),
        ({"boundary": {"x": {"value": 1}}}, "not a condition"),
        ({"boundary": {"x": {"dirichlet": 1}, "y": "dirichlet"}}, "x_min and y_min differ by 1 "),
        ({"boundary": {"x": {"dirichlet": "y > 0.3"}, "y": "neumann"}}, "jumps at y = 0.3"),
        ({"boundary": {"x": {"dirichlet": "y"}}}, "not periodic along y"),
        ({"boundary": "neumann", "reaction": 0}, "incompatible.*is 1\\."),
        ({"boundary": {"neumann": 1}, "reaction": 0, "forcing": 0}, "incompatible.*is 4\\."),
        ({"diffusion": {"xx": 1, "xy": "2*x", "yy": 1}}, "eigenvalue -1 at x = 1"),
        ({"diffusion": {"xx": 1}}, "lacks its entry yy"),
        ({"diffusion": {"xx": 1, "yy": 1, "xz": 0}}, "no entry 'xz'"),
        ({"diffusion": {"xx": 1, "yy": 1, "xy": 0, "yx": 0.1}}, "twice"),
        ({"diffusion": "1 - 2*exp(-(x - 0.3)^2/1e-14)"}, "diffusion is -.* at x = 0.3"),
        ({"domain": [(0, 1)]}, "one \\(low, high\\) for each"),
        ({"domain": [(0, 1), (2, 1)]}, "low end first"),
        ({"domain": [(0, 1), (0, float("inf"))]}, "finite numbers"),
        ({"domain": [(-1, 1), (0, 1)], "forcing": "sqrt(x)"}, "NaN at x = -"),
        ({"forcing_flux": [1]}, "forcing_flux has 1 component"),
        ({"forcing": None, "solution": "x", "forcing_flux": [1, 1]}, "Drop forcing_flux"),
        ({"forcing": None, "solution": "x < 0.4"}, "solution jumps at x = 0.4"),
        ({"forcing": None, "solution": "x", "boundary": {"dirichlet": 0}}, "Leave it out"),
        ({"forcing": None, "solution": "x", "boundary": {"neumann": 1}}, "on x_min differs"),
    ],
)
def test_an_ill_posed_problem_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Problem(2, **WALLS | arguments).check()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"forcing": "(x - 0.5)^2 + (y - 0.5)^2 < 0.1"}, r"not fully resolved.*accuracy of \d"),
        ({"reaction": -30}, "not guaranteed"),
        ({"boundary": {"robin": -1}}, "Robin coefficient on x_min is negative"),
        ({"boundary": "neumann", "reaction": 0, "advection": (1, 0)}, "cannot be checked"),
    ],
)
def test_a_doubtful_problem_gets_a_warning(arguments, message):
    assert re.search(message, Problem(2, **WALLS | arguments).check()[0])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"solver": "omp"}, "cubic needs the solver tree"),
        ({"sampling": "coherence"}, "Leave out the sampling"),
        ({"test_range": 64}, "Leave out coarsest_level and test_range"),
        ({"m": None}, "Give s and m"),
        ({"level": 60}, "from 1 to 46"),
        ({"s": 10**6, "m": 10**7}, "GB of memory"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        solve(Problem(2, **WALLS), **{"s": 5, "m": 30} | settings)


def test_bad_questions_to_a_solution_are_explained():
    u = solve(Problem(2, **WALLS), s=5, m=30)
    for question, message in [
        (lambda: u([[0.5, 1.2]]), "y = 1.2, outside the domain"),
        (lambda: u.flux("top"), "no face 'top'"),
        (lambda: u.integral(derivative="z"), "no axis 'z'"),
        (lambda: u.on_grid(level=20), "Use level 14"),
        (u.coefficients, "Use u.atoms"),
    ]:
        with pytest.raises(InputError, match=message):
            question()


def test_a_problem_that_the_first_release_could_state_keeps_its_defaults():
    spelled_out = Problem(1, forcing="sin(2*pi*x)", domain=(0, 1), boundary="periodic")
    assert solve(spelled_out, level=4, s=4, m=8).settings.solver == "pruned"
