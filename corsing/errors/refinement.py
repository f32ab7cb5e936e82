"""Grow a tree search until a second solve confirms that it meets a tolerance."""

from typing import NamedTuple

import numpy as np

from corsing.base.limits import machine_memory
from corsing.base.watch import Watch
from corsing.errors.interface import Estimate
from corsing.errors.second_solve import second_solve
from corsing.problem.weak.form import WeakForm
from corsing.recovery.tree.schedule import begin, larger, tree_memory
from corsing.recovery.tree.search import Search
from corsing.spaces.tensor import TensorSpace

ROWS_PER_ATOM = 6
_FIRST_GUESS = 1.7  # of error over residual, until a second solve has measured it
_FIRST_ATOMS = 256  # continuation is planned as for a solve of this size
_STALLED_ROUNDS = 6


class Refined(NamedTuple):
    search: Search
    estimate: Estimate
    limit: str  # what stopped it short, or empty


def refine(
    form: WeakForm,
    space: TensorSpace,
    tolerance: float,
    most: tuple[int, int],
    rng: np.random.Generator,
    watch: Watch,
) -> Refined:
    """`most` is the limit on s and on m. The costly check waits for a promising residual."""
    s, m = most
    per_atom, first = min(ROWS_PER_ATOM, max(2, m / s)), min(s, _FIRST_ATOMS)
    search = begin(form, space, first, min(m, int(per_atom * first)), rng)
    size, amplification, rounds, checked_at = len(search.atoms), _FIRST_GUESS, 0, s
    while True:
        size, rounds = min(s, larger(size)), rounds + 1
        most_rows = min(m, max(int(per_atom * size) + 200, len(search.pool.waves) + size))
        search.take_round(size, per_atom, most_rows)
        expected = amplification * search.residual
        watch.report(f"s = {len(search.atoms)}, m = {len(search.pool.waves)}", expected)
        limit = watch.limit() or _limit_met(search, size, rounds, most)
        # One unlucky check must not keep a finished search going for long.
        is_overdue = size > 2 * checked_at and _FIRST_GUESS * search.residual <= tolerance
        if expected > tolerance and not limit and not is_overdue:
            continue
        search.settle(min(m, most_rows + size))
        estimate = second_solve(form, search.expansion(), rng)
        if estimate.worst <= tolerance or limit:
            return Refined(search, estimate, "" if estimate.worst <= tolerance else limit)
        amplification = estimate.worst / max(search.residual, 1e-300)
        checked_at = size


def _limit_met(search: Search, size: int, rounds: int, most: tuple[int, int]) -> str:
    """What keeps the search from going on, if anything does."""
    (s, m), level = most, search.space.axes[0].top_level
    if size >= s:
        return f"s = {s}"
    if 2 * size >= m:  # more atoms than that only fit the noise
        return f"m = {m}"
    if rounds > _STALLED_ROUNDS and len(search.atoms) < size / 4:  # no relative is new
        is_at_top = search.expansion().finest_level == level
        return f"level = {level}" if is_at_top else "floating-point accuracy"
    needed = tree_memory(search.system.form, larger(size), min(m, ROWS_PER_ATOM * larger(size)))
    return "this machine's memory" if needed > machine_memory() / 2 else ""
