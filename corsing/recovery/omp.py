"""Orthogonal matching pursuit, exactly as in the paper."""

import numpy as np

from corsing.compiled import kernel
from corsing.recovery.factorisation import NO_CORRELATION, TIE, Factors, append, dot, finish, start
from corsing.recovery.result import DEPENDENT, RUNNING, Recovery, nothing_to_recover
from corsing.system.columns import Rows, fill_column
from corsing.system.operator import System
from corsing.system.small_grids import SCREENING_ERROR, Plan, arrange, is_small, plan_for, screen


def omp(system: System, s: int) -> Recovery:
    """Take s steps. Each adds the unit column that correlates best with the residual.

    Of columns that tie, the one with the lowest index wins.
    """
    if not system.rhs.any():
        return nothing_to_recover()
    factors = start(system, s)
    if is_small(system.basis):
        plan = plan_for(system.basis)
        return finish(system, s, factors, *_run(system._rows, plan, system._routes, factors))
    count, status = 0, RUNNING
    while status == RUNNING and count < len(factors.chosen):
        scores = system._scores(factors.residual, factors.gains)
        status = _step(system._rows, _contenders(scores), factors, count)
        count += status != DEPENDENT
    return finish(system, s, factors, count, status)


@kernel
def _contenders(scores: np.ndarray) -> np.ndarray:
    """The places whose true score could be the best, in rising order."""
    bits = scores.view(np.int32)  # ordered like the scores, and their maximum vectorises
    best = np.zeros(1, np.int32)
    for j in range(len(bits)):
        best[0] = max(best[0], bits[j])
    bar = np.float32(max(best.view(np.float32)[0] - 2 * SCREENING_ERROR, 1e-30))
    found = []
    for first in range(0, len(scores), 256):
        block, hits = scores[first : first + 256], 0
        for j in range(len(block)):
            hits += block[j] >= bar
        for j in range(len(block) if hits else 0):
            if block[j] >= bar:
                found.append(first + j)
    return np.array(found, np.int64)


@kernel
def _step(rows: Rows, contenders: np.ndarray, factors: Factors, k: int) -> int:
    column = factors.Q[k]
    best, winner = 0.0, -1
    for index in contenders:
        fill_column(rows, index, column)
        score = abs(dot(column, factors.residual)) / np.sqrt(dot(column, column))
        if score > best * (1 + TIE):
            best, winner = score, index
    if best <= NO_CORRELATION:
        return DEPENDENT
    if winner != contenders[-1]:
        fill_column(rows, winner, column)
    return append(factors, k, winner)


@kernel
def _run(rows: Rows, plan: Plan, routes: np.ndarray, factors: Factors) -> tuple[int, int]:
    gains = arrange(plan, factors.gains)
    for k in range(len(factors.chosen)):
        contenders = plan.columns[_contenders(screen(rows, plan, routes, factors.residual, gains))]
        if len(contenders) > 1:
            contenders.sort()
        status = _step(rows, contenders, factors, k)
        if status != RUNNING:
            return k + (status != DEPENDENT), status
    return len(factors.chosen), RUNNING
