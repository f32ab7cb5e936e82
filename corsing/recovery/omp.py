"""Orthogonal matching pursuit, exactly as in the paper, with a growing QR factorisation."""

from typing import NamedTuple

import numpy as np

from corsing.compiled import kernel
from corsing.recovery.result import (
    ALL_ATOMS,
    DEPENDENT,
    EXACT_FIT,
    NO_EQUATIONS,
    RUNNING,
    STOP_REASONS,
    Recovery,
    nothing_to_recover,
)
from corsing.system.columns import Rows, fill_column
from corsing.system.operator import System
from corsing.system.small_grids import SCREENING_ERROR, Plan, is_small, plan_for, screen

# All relative, on a right-hand side of norm 1, so that no result depends on its scale.
_EXACT = 1e-13
_TIE = 1e-9
_DEPENDENT = 1e-7


class _Factors(NamedTuple):
    """The chosen columns are Qᵀ Lᵀ, and the right-hand side is Qᵀ projections + residual."""

    Q: np.ndarray
    L: np.ndarray
    projections: np.ndarray
    residual: np.ndarray
    chosen: np.ndarray
    gains: np.ndarray


def omp(system: System, s: int) -> Recovery:
    """Take s steps. Each adds the unit column that correlates best with the residual.

    Of columns that tie, the one with the lowest index wins.
    """
    if not system.rhs.any():
        return nothing_to_recover()
    rhs, norm = system._normalised_rhs()
    equations = system._equations
    steps = min(s, equations, system.shape[1])
    factors = _Factors(
        Q=np.empty((steps, len(rhs))),
        L=np.zeros((steps, steps)),
        projections=np.empty(steps),
        residual=rhs,
        chosen=np.empty(steps, np.int64),
        gains=system._gains(),
    )
    if is_small(system.basis):
        count, status = _run_compiled(system._rows, plan_for(system.basis), factors)
    else:
        count, status = 0, RUNNING
        while status == RUNNING and count < steps:
            status = _step(system._rows, system._scores(rhs, factors.gains), factors, count)
            count += status != DEPENDENT
    if count == s:
        status = ALL_ATOMS
    elif count == equations:
        status = NO_EQUATIONS
    values = norm * _back_substitute(factors.L, factors.projections[:count])
    reason = STOP_REASONS[status or DEPENDENT]
    return Recovery(factors.chosen[:count], values, float(np.linalg.norm(rhs)), reason)


@kernel
def _dot(a: np.ndarray, b: np.ndarray) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@kernel
def _contenders(scores: np.ndarray) -> np.ndarray:
    """The columns whose true score could be the best, in rising order."""
    bits = scores.view(np.int32)  # ordered like the scores, and their maximum vectorises
    best = np.zeros(1, np.int32)
    for j in range(len(bits)):
        best[0] = max(best[0], bits[j])
    bar = np.float32(max(best.view(np.float32)[0] - 2 * SCREENING_ERROR, 1e-30))
    found = []
    for start in range(0, len(scores), 256):
        block, hits = scores[start : start + 256], 0
        for j in range(len(block)):
            hits += block[j] >= bar
        for j in range(len(block) if hits else 0):
            if block[j] >= bar:
                found.append(start + j)
    return np.array(found, np.int64)


@kernel
def _project_out(Q: np.ndarray, count: int, column: np.ndarray, parts: np.ndarray) -> None:
    """Gram-Schmidt against four rows at a time, while they are in the nearest cache."""
    for k in range(0, count - 3, 4):
        a, b, c, d = Q[k], Q[k + 1], Q[k + 2], Q[k + 3]
        pa = pb = pc = pd = 0.0
        for i in range(len(column)):
            x = column[i]
            pa, pb, pc, pd = pa + a[i] * x, pb + b[i] * x, pc + c[i] * x, pd + d[i] * x
        for i in range(len(column)):
            column[i] -= pa * a[i] + pb * b[i] + pc * c[i] + pd * d[i]
        parts[k], parts[k + 1] = parts[k] + pa, parts[k + 1] + pb
        parts[k + 2], parts[k + 3] = parts[k + 2] + pc, parts[k + 3] + pd
    for k in range(count - count % 4, count):
        a = Q[k]
        part = _dot(a, column)
        for i in range(len(column)):
            column[i] -= part * a[i]
        parts[k] += part


@kernel
def _step(rows: Rows, scores: np.ndarray, factors: _Factors, k: int) -> int:
    """Add atom number k, unless the status is DEPENDENT."""
    column, residual = factors.Q[k], factors.residual
    contenders = _contenders(scores)
    best, winner, length = 0.0, -1, 0.0
    for index in contenders:
        fill_column(rows, index, column)
        norm = np.sqrt(_dot(column, column))
        score = abs(_dot(column, residual)) / norm
        if score > best * (1 + _TIE):
            best, winner, length = score, index, norm
    if best <= _EXACT / 10:
        return DEPENDENT
    if winner != contenders[-1]:
        fill_column(rows, winner, column)
    remainder = length
    for _ in range(2):  # twice is enough, and once unless much has cancelled
        _project_out(factors.Q, k, column, factors.L[k])
        before, remainder = remainder, np.sqrt(_dot(column, column))
        if remainder > 0.1 * before:
            break
    if remainder <= _DEPENDENT * length:
        return DEPENDENT
    inverse = 1 / remainder
    projection = _dot(column, residual) * inverse
    for i in range(len(column)):
        column[i] *= inverse
        residual[i] -= projection * column[i]
    factors.L[k, k], factors.projections[k] = remainder, projection
    factors.chosen[k], factors.gains[winner] = winner, 0
    return EXACT_FIT if _dot(residual, residual) <= _EXACT**2 else RUNNING


@kernel
def _run_compiled(rows: Rows, plan: Plan, factors: _Factors) -> tuple[int, int]:
    residual = factors.residual
    for k in range(len(factors.chosen)):
        scores = screen(rows, plan, residual, 1 / np.sqrt(_dot(residual, residual)), factors.gains)
        status = _step(rows, scores, factors, k)
        if status != RUNNING:
            return k + (status != DEPENDENT), status
    return len(factors.chosen), RUNNING


@kernel
def _back_substitute(L: np.ndarray, projections: np.ndarray) -> np.ndarray:
    values = projections.copy()
    for k in range(len(values) - 1, -1, -1):
        value = values[k] = values[k] / L[k, k]
        for i in range(k):
            values[i] -= L[k, i] * value
    return values
