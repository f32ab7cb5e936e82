"""The growing QR factorisation of the greedy decoders."""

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
)
from corsing.system.operator import System

# All relative, on a right-hand side of norm 1, so that no result depends on its scale.
_EXACT = 1e-13
_DEPENDENT = 1e-7
NO_CORRELATION = 1e-14
TIE = 1e-9


class Factors(NamedTuple):
    """The chosen columns are Qᵀ Lᵀ, and the right-hand side is Qᵀ projections + residual."""

    Q: np.ndarray
    L: np.ndarray
    projections: np.ndarray
    residual: np.ndarray
    chosen: np.ndarray
    gains: np.ndarray  # 0 for the columns that are chosen or vanish


def start(system: System, s: int) -> Factors:
    steps = min(s, system._equations, system.shape[1])
    return Factors(
        Q=np.empty((steps, system.shape[0])),
        L=np.zeros((steps, steps)),
        projections=np.empty(steps),
        residual=system._normalised_rhs()[0],
        chosen=np.empty(steps, np.int64),
        gains=system._gains(),
    )


def finish(system: System, s: int, factors: Factors, count: int, status: int) -> Recovery:
    if count == s:
        status = ALL_ATOMS
    elif count == system._equations:
        status = NO_EQUATIONS
    values = system._normalised_rhs()[1] * _back_substitute(factors.L, factors.projections[:count])
    residual = float(np.linalg.norm(factors.residual))
    return Recovery(factors.chosen[:count], values, residual, STOP_REASONS[status or DEPENDENT])


@kernel
def dot(a: np.ndarray, b: np.ndarray) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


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
        part = dot(a, column)
        for i in range(len(column)):
            column[i] -= part * a[i]
        parts[k] += part


@kernel
def append(factors: Factors, k: int, index: int) -> int:
    """Take the column that waits in Q[k] as atom number k, unless the status is DEPENDENT."""
    column, residual = factors.Q[k], factors.residual
    remainder = length = np.sqrt(dot(column, column))
    for _ in range(2):  # twice is enough, and once unless much has cancelled
        _project_out(factors.Q, k, column, factors.L[k])
        before, remainder = remainder, np.sqrt(dot(column, column))
        if remainder > 0.1 * before:
            break
    if remainder <= _DEPENDENT * length:
        return DEPENDENT
    inverse = 1 / remainder
    projection = dot(column, residual) * inverse
    for i in range(len(column)):
        column[i] *= inverse
        residual[i] -= projection * column[i]
    factors.L[k, k], factors.projections[k] = remainder, projection
    factors.chosen[k], factors.gains[index] = index, 0
    return EXACT_FIT if dot(residual, residual) <= _EXACT**2 else RUNNING


@kernel
def _back_substitute(L: np.ndarray, projections: np.ndarray) -> np.ndarray:
    values = projections.copy()
    for k in range(len(values) - 1, -1, -1):
        value = values[k] = values[k] / L[k, k]
        for i in range(k):
            values[i] -= L[k, i] * value
    return values
