"""Orthogonal matching pursuit, exactly as in the paper."""

import numpy as np

from corsing.recovery.factorisation import Factors, append, finish, start
from corsing.recovery.result import DEPENDENT, RUNNING, Recovery, nothing_to_recover
from corsing.recovery.selection import beats, contenders
from corsing.systems.interface import System


def omp(system: System, s: int) -> Recovery:
    """Take s steps. Each adds the unit column that correlates best with the residual."""
    if not system.rhs.any():
        return nothing_to_recover()
    factors = start(system, s)
    if (compiled := system.compiled()) is not None:
        from corsing.recovery.omp_compiled import take_steps  # which loads Numba

        return finish(system, s, factors, *take_steps(compiled, factors))
    count, status = 0, RUNNING
    while status == RUNNING and count < len(factors.chosen):
        status = _step(system, factors, count)
        count += status != DEPENDENT
    return finish(system, s, factors, count, status)


def _step(system: System, factors: Factors, k: int) -> int:
    close = contenders(system.scores(factors.residual, factors.unit_factors))
    if not len(close):
        return DEPENDENT
    length = system.shape[0]
    best, winner = 0.0, close[0]
    if len(close) > 1:  # too close to call in single precision
        for indices in np.array_split(close, 1 + len(close) // 64):
            columns = system.columns(indices)
            scores = np.abs(factors.residual[:length] @ columns) / np.linalg.norm(columns, axis=0)
            for score, index in zip(scores, indices, strict=True):
                if beats(score, index, best, winner):
                    best, winner = score, index
    factors.Q[k, :length] = system.columns(np.array([winner]))[:, 0]
    return append(factors, k, winner)
