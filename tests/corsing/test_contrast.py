"""Coefficients that vary strongly, against finite differences on a fine grid."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

from corsing import Problem
from tests.corsing.support import quietly

NODES = 2**14
X = np.arange(NODES)[:, None] / NODES
SLOPE = NODES * sparse.diags_array(
    [1.0, 1.0, -1.0], offsets=[1, 1 - NODES, 0], shape=(NODES, NODES)
)


def h1_error(u):
    equation, diagonal = u.problem.equation, sparse.diags_array
    eta, (beta,), rho = equation.diffusion[0, 0], equation.advection, equation.reaction
    A = SLOPE.T @ diagonal(eta.at(X + 0.5 / NODES)) @ SLOPE
    A += diagonal(beta.at(X)) @ (SLOPE - SLOPE.T) / 2 + diagonal(rho.at(X))
    exact = spsolve(A.tocsc(), np.array(equation.data.at(X)))
    error, whole = (np.hypot(*map(np.linalg.norm, (v, SLOPE @ v))) for v in (u(X) - exact, exact))
    return error / whole


@pytest.mark.parametrize("solver", ["pruned", "omp"])
@pytest.mark.parametrize(
    ("equation", "bound"),
    [
        ({"reaction": "1 + 1e3*exp(-(x-.5)^2/.01)", "forcing": 1}, 0.03),
        ({"reaction": "1e4*exp(-(x-.5)^2/.001)", "forcing": 1}, 0.03),
        ({"diffusion": "1 + (0.3 < x < 0.6)", "forcing": "sin(2*pi*x)"}, 0.05),
        ({"diffusion": "1 + 9*(0.3 < x < 0.6)", "forcing": "sin(2*pi*x)"}, 0.15),
        (
            {
                "diffusion": 0.001,
                "advection": "1 + .9*sin(2*pi*x)",
                "reaction": 4,
                "forcing": "exp(cos(2*pi*x))",
            },
            0.03,
        ),
    ],
)
def test_the_solution_and_its_estimate(equation, bound, solver):
    u = quietly(Problem(1, **equation), level=8, s=100, m=500, solver=solver)
    assert h1_error(u) < bound
    assert 0.5 < u.estimated_error / h1_error(u) < 2


@pytest.mark.parametrize("strength", [2, 4])
def test_a_tolerance_that_is_said_to_be_met_is_met(strength):
    problem = Problem(1, f"exp({strength}*sin(2*pi*x))", forcing="cos(2*pi*x)")
    u = quietly(problem, tolerance=0.05)
    assert u.tolerance_met and h1_error(u) < 1.5 * 0.05
