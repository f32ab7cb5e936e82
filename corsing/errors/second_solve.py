"""Estimate the error of v by its distance to a larger solve w, on independently drawn rows.

A residual is no error where η varies, or where advection dominates at a wall: there it can be
hundreds of times too small. So the residual r only says which share of v's error w has removed:

    ‖u − v‖ ≈ ‖w − v‖ · ‖r(v)‖ / ‖r(v) − r(w)‖
"""

import math

import numpy as np
from scipy.linalg import norm

from corsing.errors.interface import Estimate
from corsing.problem.weak.form import WeakForm
from corsing.problem.weak.hints import find_layers
from corsing.recovery.tree.search import Search
from corsing.spaces.expansion import TensorExpansion
from corsing.spaces.products import squared_norms
from corsing.systems.tables.system import TableSystem

_ROWS_PER_ATOM = 6
_LITTLE = 0.2  # of the residual


def second_solve(form: WeakForm, v: TensorExpansion, rng: np.random.Generator) -> Estimate:
    space, size = v.basis.without_level_limit(), len(v.values) * 7 // 6 + 8
    seeds = space.seeds(form.features, find_layers(form.data, 0.0))
    search = Search(space, TableSystem(form), seeds, rng)
    search.atoms, search.values, search.residual = v.codes, v.values, 0.0
    search.take_round(size, _ROWS_PER_ATOM, 2 * _ROWS_PER_ATOM * size + 1000)
    search.settle(3 * _ROWS_PER_ATOM * size + 1000)
    w = search.expansion()

    weights, rhs, unit = search.rows()
    of_v = rhs - weights * search.system.apply(v.parts[0], search.pool.waves) / unit
    residual = float(norm(of_v))
    removed = math.sqrt(max(residual**2 - search.residual**2, 1e-4 * residual**2))
    distance = squared_norms(w.less(v), v.domain.lengths) * (residual / (removed or 1.0)) ** 2
    if removed < _LITTLE * residual:  # then w tells little, and the residual is all there is
        distance[1] = max(distance[1], (residual * unit) ** 2)
    return Estimate.from_squares(
        distance, squared_norms(w.parts, v.domain.lengths), v.domain.lengths
    )
