"""Orthogonal matching pursuit, exactly as in the paper."""

import numpy as np

from corsing.compiled import kernel
from corsing.recovery.factorisation import TIE, Factors, append, dot, finish, start
from corsing.recovery.result import DEPENDENT, RUNNING, Recovery, nothing_to_recover
from corsing.system.columns import Rows, fill_column
from corsing.system.operator import System
from corsing.system.short_axes import Routes
from corsing.system.small_grids import SCREENING_ERROR, Plan, arrange, is_small, plan_for, screen

_BLOCK = 128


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
    """The places whose true score could be the best."""
    bits = scores.view(np.int32)  # ordered like the scores, and their maximum vectorises
    length = min(_BLOCK, len(bits))  # it divides the number of scores
    peaks = np.empty(len(bits) // length, np.int32)
    for b in range(len(peaks)):
        peak = np.int32(0)
        for j in range(length):
            peak = max(peak, bits[np.uint64(b * length + j)])
        peaks[b] = peak
    tops, best = peaks.view(np.float32), 0.0
    for b in range(len(tops)):
        best = max(best, tops[b])
    bar, room, count = np.float32(max(best - 2 * SCREENING_ERROR, 1e-30)), 0, 0
    for b in range(len(tops)):
        room += length * (tops[b] >= bar)
    found = np.empty(room, np.int64)
    for b in range(len(tops)):
        for j in range(b * length, (b + 1) * length if tops[b] >= bar else 0):
            if scores[np.uint64(j)] >= bar:
                found[count] = j
                count += 1
    return found[:count]


@kernel
def _step(rows: Rows, contenders: np.ndarray, factors: Factors, k: int) -> int:
    if len(contenders) == 0:
        return DEPENDENT
    column, best, winner = factors.Q[k], 0.0, contenders[0]
    if len(contenders) > 1:  # too close to call in single precision
        for index in contenders:
            fill_column(rows, index, column)
            score = abs(dot(column, factors.residual)) / np.sqrt(dot(column, column))
            if score > best * (1 + TIE) or (score * (1 + TIE) >= best and index < winner):
                best, winner = score, index
    fill_column(rows, winner, column)
    return append(factors, k, winner)


@kernel
def _run(rows: Rows, plan: Plan, routes: Routes, factors: Factors) -> tuple[int, int]:
    gains = arrange(plan, factors.gains)
    for k in range(len(factors.chosen)):
        contenders = _contenders(screen(rows, plan, routes, factors.residual, gains))
        for i in range(len(contenders)):
            contenders[i] = plan.columns[contenders[i]]
        status = _step(rows, contenders, factors, k)
        if status != RUNNING:
            return k + (status != DEPENDENT), status
    return len(factors.chosen), RUNNING
