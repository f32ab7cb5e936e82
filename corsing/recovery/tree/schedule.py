"""The rounds of a search: first continuation in the diffusion, then growth."""

import math

import numpy as np

from corsing.problem.weak.form import WeakForm
from corsing.problem.weak.hints import find_layers
from corsing.recovery.tree.search import Search
from corsing.spaces.tensor import TensorSpace
from corsing.systems.tables.system import TableSystem

_GROWTH, _LEAST_GROWTH, _FIRST_SIZE = 1.3, 8, 16
_EARLY = 0.15  # of the growth's rows may be drawn at once: later atoms need theirs elsewhere
_DIRECT_PECLET = 64  # up to which a search needs no continuation
_STAGE_FACTOR, _STAGE_ROUNDS, _STAGE_ATOMS = 10, 3, 8  # the atoms double with each dimension
# The shares of m that may be spent by the end of each phase. The rest steadies the last fit.
_BY_CONTINUATION, _BY_GROWTH, _BY_LAST_ROUNDS = 0.2, 0.85, (0.9, 0.95)


def added_diffusions(form: WeakForm) -> list[float]:
    """The whole diffusion falls up to tenfold from stage to stage. The last stage adds none.

    Where advection dominates, a direct search fits the residual with layers at the wrong walls.
    """
    first, weakest = form.scales.transport / _DIRECT_PECLET, float(form.scales.diffusion.min())
    if first < 2 * weakest:
        return [0.0]
    stages = math.ceil(math.log(first / weakest, _STAGE_FACTOR))
    return [*(np.geomspace(first, weakest, stages + 1)[:-1] - weakest), 0.0]


def begin(form: WeakForm, space: TensorSpace, s: int, m: int, rng: np.random.Generator) -> Search:
    """A search that has come to the true operator, with a small part of s and m."""
    first, *others = added_diffusions(form)
    layers = find_layers(form.data, first)
    search = Search(space, TableSystem(form, first), space.seeds(form.features, layers), rng)
    size, rounds = min(s, _STAGE_ATOMS * 2**space.dimension), 0
    for number, added in enumerate(others):
        for _ in range(_STAGE_ROUNDS * (1 if number else 2)):
            rounds += 1
            spent = _BY_CONTINUATION * rounds / (_STAGE_ROUNDS * (len(others) + 1))
            most_rows = int(max(m * spent, min(m * 2 * _BY_CONTINUATION, 3 * size)))
            search.take_round(min(size, larger(len(search.atoms))), m / s, most_rows)
        before, layers = layers, find_layers(form.data, added)
        search.atoms = space.thinned(search.atoms, before, layers)
        search.turn_to(TableSystem(form, added), space.seeds(form.features, layers))
    return search


def larger(size: int) -> int:
    return max(_FIRST_SIZE, math.ceil(_GROWTH * size), size + _LEAST_GROWTH)


def tree(form: WeakForm, space: TensorSpace, s: int, m: int, rng: np.random.Generator) -> Search:
    """At most s atoms, from at most m rows."""
    search = begin(form, space, s, m, rng)
    size, spent = len(search.atoms), len(search.pool.waves)
    while size < s and not search.is_exact:
        size = min(s, larger(size))
        share = _BY_GROWTH * (_EARLY + (1 - _EARLY) * size / s)
        search.take_round(size, m / s, spent + int((m - spent) * share))
    for share in _BY_LAST_ROUNDS:
        search.take_round(size, m / s, spent + int((m - spent) * share), is_last=True)
    for most_rows in ((len(search.pool.waves) + m) // 2, m):
        search.settle(most_rows)
    return search


def tree_memory(form: WeakForm, s: int, m: int) -> int:
    """Roughly the peak bytes of a search, and of the somewhat larger one that checks it."""
    atoms = min(s, m) * 7 // 6 + 8
    rows = max(m, 6 * atoms)
    columns = 8 * atoms * (2 * rows + 6 * atoms)
    # In 1D every candidate is a new function. Beyond it, atoms share their factors.
    factors = 4 * atoms if form.dimension == 1 else min(4 * atoms, 60 * atoms**0.5)
    integrals = len({integral for term in form.operator for integral in term.integrals})
    return int(columns + 8 * factors * rows * max(1, integrals - 1) * min(2, form.dimension) / 2)
