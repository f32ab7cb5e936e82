"""Reference values are those of the paper's conventions; quadrature checks them independently."""

import numpy as np
import pytest

from corsing import InputError, Problem
from corsing.problem.fourier.frequencies import h1_norms
from corsing.recovery.omp import omp
from corsing.spaces.wavelets import Basis
from corsing.systems.interface import SCORE_ERROR
from corsing.systems.operator import Operator
from corsing.theory import stiffness_matrix
from tests.corsing.support import BASES, PROBLEMS, dense, drawn_system, gauss, wavelet

PHI, PSI = 0, 1
ROUGH = Problem(2, "exp(sin(2*pi*x)*cos(2*pi*y))", ("exp(cos(2*pi*y))", 1), forcing=1)


def entry(problem, q, factors, level, scaled=True):
    """`factors` holds (type, level, position) for each axis."""
    is_fine_phi = any(kind == PHI and l > 2 for kind, l, _ in factors)
    kind = "isotropic" if is_fine_phi else "anisotropic"
    row = stiffness_matrix(problem, level=level, basis=kind, frequencies=[q], scaled=scaled)
    return row.reshape((2**level,) * len(q))[tuple(e * 2**l + k for e, l, k in factors)]


@pytest.mark.parametrize(
    ("q", "factors", "value"),
    [
        ([0], [(PHI, 2, 1)], 0.125),
        ([3], [(PHI, 2, 3)], 0.01124210009155 - 0.2125050062846j),
        ([-7], [(PSI, 3, 5)], -0.3706728079039 + 0.9557407942514j),
        ([200], [(PSI, 8, 77)], 0.1880283726675 - 0.0568744259141j),
        ([0, 0], [(PHI, 2, 0), (PHI, 2, 3)], 0.0625),
        ([0, 5], [(PHI, 2, 2), (PSI, 3, 6)], -0.5214154285315 + 0.1968047626561j),
        ([3, -1], [(PSI, 3, 5), (PHI, 2, 1)], -0.08237191836261 - 0.2182047258105j),
        ([-9, 6], [(PSI, 4, 3), (PSI, 2, 1)], -0.007860015042399 - 0.0386893149777j),
        ([-9, 6], [(PSI, 4, 3), (PHI, 4, 11)], -0.07442851402227 + 0.1123800238539j),
        ([32, 15], [(PSI, 5, 30), (PSI, 5, 7)], 0.06888249550752 - 0.006368047351014j),
        ([1, -2, 5], [(PHI, 2, 1), (PSI, 2, 2), (PSI, 3, 4)], 0.07277963735551 + 0.1868112052578j),
        ([1, -2, 5], [(PHI, 3, 1), (PHI, 3, 2), (PSI, 3, 4)], 0.1075260476783 + 0.04723342196379j),
    ],
)
def test_reference_entries(q, factors, value):
    problem = Problem(len(q), advection=[1] * len(q), forcing=1)
    assert entry(problem, q, factors, {1: 9, 2: 6, 3: 4}[len(q)]) == pytest.approx(value, rel=1e-11)


def test_the_reference_entry_with_variable_coefficients():
    value = entry(PROBLEMS["u2 variable"], [3, -1], [(PSI, 3, 5), (PHI, 2, 1)], 4, scaled=False)
    assert value == pytest.approx(-15.0462569 - 42.9700999j, abs=1e-7)


@pytest.mark.parametrize(
    ("name", "scaled", "unscaled"), [("u1", 20.3592, 1.0486e6), ("u1 variable", 28.2497, 1.5693e6)]
)
def test_the_papers_condition_numbers(name, scaled, unscaled):
    B, plain = (stiffness_matrix(PROBLEMS[name], level=9, scaled=flag) for flag in (True, False))
    assert np.linalg.cond(B) == pytest.approx(scaled, abs=5e-5)
    assert np.linalg.cond(plain) == pytest.approx(unscaled, abs=50)


@pytest.mark.parametrize("kind", BASES)
def test_rows_equal_gauss_quadrature(kind):
    def eta(x, y):
        return np.exp(np.sin(2 * np.pi * x) * np.cos(2 * np.pi * y))

    beta = (lambda x, y: np.sin(2 * np.pi * (x + y)), lambda x, y: 2 + np.cos(2 * np.pi * y))
    problem = Problem(2, eta, beta, lambda x, y: 9 + np.cos(4 * np.pi * x), forcing=1)
    rng, (t, w) = np.random.default_rng(1), gauss(32)
    x, y = np.ix_(t, t)
    frequencies = np.vstack([[0, 0], [8, 0], rng.integers(-20, 20, (4, 2))])
    B = stiffness_matrix(problem, level=4, basis=kind, frequencies=frequencies)
    indices = np.array([0, 19, 100, *rng.integers(256, size=8)])
    for j, levels, positions, kinds in zip(indices, *Basis(2, 4, kind).atoms(indices), strict=True):
        (a, da), (b, db) = (wavelet(int(levels[d]), positions[d], kinds[d], t) for d in (0, 1))
        u, ux, uy = np.outer(a, b), np.outer(da, b), np.outer(a, db)
        for row, (q1, q2) in zip(B, frequencies, strict=True):
            integrand = -2j * np.pi * eta(x, y) * (q1 * ux + q2 * uy) + problem.reaction(x, y) * u
            integrand += beta[0](x, y) * ux + beta[1](x, y) * uy
            value = w @ (integrand * np.exp(-2j * np.pi * (q1 * x + q2 * y))) @ w
            scale = 2.0 ** -levels.max() / np.sqrt(1 + 4 * np.pi**2 * (q1**2 + q2**2))
            assert row[j] == pytest.approx(scale * value, abs=1e-10)


@pytest.mark.parametrize("kind", BASES)
@pytest.mark.parametrize(
    ("problem", "level", "options"),
    [
        (PROBLEMS["u1"], 3, {}),
        (PROBLEMS["u1"], 8, {"R": 2000, "coarsest": 3}),
        (PROBLEMS["u1"], 17, {}),
        (PROBLEMS["u1 variable"], 7, {}),
        (PROBLEMS["u2"], 5, {"sampling": "uniform"}),
        (PROBLEMS["u2"], 5, {"R": 10, "coarsest": 3}),
        (PROBLEMS["u2"], 8, {"R": 600}),
        (PROBLEMS["u2 variable"], 5, {"R": 100}),
        (PROBLEMS["trig"], 4, {"sampling": "theorem"}),
        (PROBLEMS["trig variable"], 4, {}),
        (Problem(4, advection=(1, 2, 3, 4), forcing=1), 4, {}),
        (ROUGH, 4, {}),
    ],
)
def test_matrix_free_equals_explicit_rows(problem, level, options, kind):
    system = drawn_system(problem, level, kind, 25, **options)
    A, rng = dense(problem, system), np.random.default_rng(0)
    x, y, some = (
        rng.normal(size=A.shape[1]),
        rng.normal(size=len(A)),
        rng.integers(A.shape[1], size=30),
    )
    norms, close = np.linalg.norm(A, axis=0), {"rtol": 1e-7, "atol": 1e-9 * abs(A).max()}
    operator = Operator(system)
    np.testing.assert_allclose(operator @ x, A @ x, **close)
    np.testing.assert_allclose(operator.T @ y, A.T @ y, **close)
    assert y @ (operator @ x) == pytest.approx((operator.T @ y) @ x, rel=1e-11)
    np.testing.assert_allclose(operator.columns(some), A[:, some], **close)
    np.testing.assert_allclose(system.column_norms(), norms, **close)
    alive = system.column_norms() > 0
    cosines = abs(y @ A[:, alive]) / norms[alive] / np.linalg.norm(y)
    scores = system.scores(y, system.unit_factors())
    assert abs(scores[alive] - cosines).max() < SCORE_ERROR / 10
    assert not scores[~alive].any()


def test_a_matrix_too_large_to_hold_is_refused():
    with pytest.raises(InputError, match="needs no matrix"):
        stiffness_matrix(PROBLEMS["u2"], level=12)


@pytest.mark.parametrize("kind", BASES)
@pytest.mark.parametrize(
    ("name", "level"), [("u1", 8), ("u1 variable", 6), ("u2", 6), ("u2 variable", 5), ("trig", 4)]
)
def test_the_fused_kernels_agree_with_the_plain_fft(name, level, kind, monkeypatch):
    fused, plain = (drawn_system(PROBLEMS[name], level, kind, 150) for _ in range(2))
    assert fused.compiled() is not None
    monkeypatch.setattr("corsing.systems.grid.system.fuse", lambda *_: None)
    assert plain.compiled() is None
    fused.rhs = plain.rhs = residual = np.random.default_rng(0).normal(size=len(fused.rhs))
    scores = [system.scores(residual, system.unit_factors()) for system in (fused, plain)]
    assert abs(scores[0] - scores[1]).max() < SCORE_ERROR / 10
    np.testing.assert_array_equal(omp(fused, 30).indices, omp(plain, 30).indices)


@pytest.mark.parametrize("problem", [PROBLEMS["u2"], PROBLEMS["u2 variable"], ROUGH])
def test_the_compiled_load_equals_the_one_that_the_estimate_uses(problem):
    system, form = drawn_system(problem, 5, "anisotropic", 200), problem.equation.fourier
    q = system.frequencies
    load = form.load(q, form.stencil.symbols(q)) * system.weights / h1_norms(q) / system.unit
    np.testing.assert_allclose(system.rhs, [*load.real, *load.imag], atol=1e-13 * abs(load).max())
