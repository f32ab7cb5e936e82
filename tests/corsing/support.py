"""The paper's problems, and wavelets built from their definition for independent checks."""

import warnings

import numpy as np

from corsing import AccuracyWarning, Problem, solve
from corsing.sampling import independent
from corsing.sampling.interface import Request
from corsing.sampling.merging import merge
from corsing.spaces.wavelets import Basis
from corsing.systems.grid.system import grid_system
from corsing.theory import stiffness_matrix

BASES = ["anisotropic", "isotropic"]
U1 = "1 + exp(-(x-0.3)^2/0.0005) + 0.5*cos(2*pi*x)"
U2 = "exp(-(x-0.3)^2/0.0005)*exp(-(y-0.4)^2/0.0005) + 2*exp(-(x-0.6)^2/0.001)*exp(-(y-0.5)^2/0.005)"
U4 = "exp(-(x-0.4)^2/0.005) * exp(-(y-0.5)^2/0.0005) * exp(-(z-0.6)^2/0.005)"
TRIG = "cos(2*pi*x) * (cos(2*pi*y) + sin(2*pi*y)) * sin(2*pi*z)"
VARIABLE = {
    "diffusion": "1 + 0.5*sin(2*pi*x)*cos(4*pi*y)",
    "advection": ("sin(2*pi*y)", 2),
    "reaction": "2 + cos(2*pi*(x+y))",
}
PROBLEMS = {
    "u1": Problem(1, solution=U1),
    "u1 variable": Problem(1, diffusion="1 + 0.5*sin(6*pi*x)", solution=U1),
    "u2": Problem(2, advection=(1, 1), solution=U2),
    "u2 variable": Problem(2, **VARIABLE, solution=U2),
    "u3": Problem(2, advection=(1, 1), solution="exp(-(x-0.45)^2/0.005)"),
    "u4": Problem(3, advection=(1, 1, 1), solution=U4),
    "trig": Problem(3, advection=(1, 1, 1), solution=TRIG),
    "trig variable": Problem(
        3,
        "1 + 0.3*cos(2*pi*(x-z))",
        ("sin(2*pi*y)", 1, "cos(2*pi*x)"),
        "2 + sin(2*pi*y)",
        None,
        TRIG,
    ),
}


def quietly(problem, **settings):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        return solve(problem, **settings)


def wavelet(level, position, kind, x):
    """φ_{l,k} or ψ_{l,k} and its slope at the points x, from the hat and the paper's filter b."""
    if kind:
        taps = zip(range(-1, 4), [0.25, 0.5, -1.5, 0.5, 0.25], strict=True)
        return sum(b * wavelet(level + 1, 2 * position + j, 0, x) for j, b in taps) / np.sqrt(2)
    t = (2**level * x - position + 2 ** (level - 1)) % 2**level - 2 ** (level - 1)
    slope = -np.sign(t) * (abs(t) < 1) * 2**level
    return 2 ** (level / 2) * np.array([np.maximum(0, 1 - abs(t)), slope])


def gauss(cells, order=8):
    nodes, weights = np.polynomial.legendre.leggauss(order)
    x = (np.arange(cells)[:, None] + (nodes + 1) / 2) / cells
    return x.ravel(), np.tile(weights / 2 / cells, cells)


def drawn_system(problem, level, kind, m, seed=0, sampling="coherence", R=None, coarsest=2):
    basis = Basis(problem.dimension, level, kind, coarsest)
    draw = getattr(independent, sampling)(request(basis, R or 2**level, m, seed))
    return system_of(problem, basis, *merge(*draw))


def request(basis, R, m, seed=0, symbol_size=None):
    return Request(basis, R, m, np.random.default_rng(seed), symbol_size, pilot=None)


def system_of(problem, basis, frequencies, weights):
    return grid_system(problem.equation.fourier, basis, frequencies, weights)


def dense(problem, system):
    basis = system.basis
    B = stiffness_matrix(
        problem,
        level=basis.level,
        basis=basis.kind,
        coarsest_level=basis.coarsest_level,
        frequencies=system.frequencies,
        threads=2,
    )
    B *= system.weights[:, None] / system.unit
    return np.vstack([B.real, B.imag])
