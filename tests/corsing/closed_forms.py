"""Problems whose forcing and boundary data SymPy derives, so that they owe nothing to corsing."""

import numpy as np
import sympy

from corsing import Problem
from tests.corsing.support import gauss


class ClosedForm:
    """`kinds` has a letter for each face (D, N, R or P), in the order x_min, x_max, y_min, …"""

    def __init__(
        self, u, kinds, diffusion="1", advection=None, reaction="1", domain=None, flux=None
    ):
        n = self.dimension = len(kinds) // 2
        self.x = x = sympy.symbols("x y z")[:n]
        self.u, self.domain = sympy.S(u), domain or [(0, 1)] * n
        if isinstance(diffusion, dict):
            names = [["".join(sorted(f"{a}{b}")) for b in x] for a in x]
            eta = sympy.Matrix([[sympy.S(diffusion.get(k, 0)) for k in row] for row in names])
        else:
            eta = sympy.S(diffusion) * sympy.eye(n)
        gradient = sympy.Matrix([self.u.diff(axis) for axis in x])
        beta, F = (sympy.Matrix(sympy.S(v or [0] * n)) for v in (advection, flux))
        self.conducted = eta * gradient
        total = self.conducted + F
        f = -sum(total[k].diff(x[k]) for k in range(n)) + beta.dot(gradient)
        f += sympy.S(reaction) * self.u
        boundary = {}
        for k, kind in enumerate(kinds):
            outward = (2 * (k % 2) - 1) * total[k // 2]
            transfer = 2 + x[-1] ** 2 * int(kinds[-1] != "P")
            boundary[f"{x[k // 2]}_{('min', 'max')[k % 2]}"] = {
                "P": "periodic",
                "D": {"dirichlet": str(self.u)},
                "N": {"neumann": str(outward)},
                "R": {"robin": str(transfer), "value": str(outward + transfer * self.u)},
            }[kind]
        self.coefficients = {
            "diffusion": diffusion,
            "advection": advection or 0,
            "reaction": reaction,
        }
        self.problem = Problem(
            n,
            **self.coefficients,
            forcing=str(f),
            domain=domain,
            boundary=boundary,
            forcing_flux=flux,
        )

    def values(self, expression, points):
        return np.broadcast_to(sympy.lambdify(self.x, expression)(*points.T), len(points))

    def quadrature(self, face=None):
        t, w = gauss({1: 64, 2: 16, 3: 4}[self.dimension], 4)
        rules = [(low + (high - low) * t, (high - low) * w) for low, high in self.domain]
        if face is not None:
            rules[face // 2] = ([self.domain[face // 2][face % 2]], [1.0])
        points, weights = (np.stack(np.meshgrid(*part), -1) for part in zip(*rules, strict=True))
        return points.reshape(-1, self.dimension), weights.prod(axis=-1).ravel()

    def integral(self, expression, face=None):
        points, weights = self.quadrature(face)
        return weights @ self.values(expression, points)

    def errors(self, v, less_mean=False):
        """Relative, in H¹ and of the gradient, by Gauss quadrature of v's point values."""
        points, weights = self.quadrature()
        exact = [self.values(e, points) for e in (self.u, *map(self.u.diff, self.x))]
        exact[0] = exact[0] - less_mean * (weights @ exact[0]) / weights.sum()
        wrong = (np.array([v(points), *v.gradient(points).T]) - exact) ** 2 @ weights
        whole = np.array(exact) ** 2 @ weights
        return np.sqrt(wrong.sum() / whole.sum()), np.sqrt(wrong[1:].sum() / whole[1:].sum())
