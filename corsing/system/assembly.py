"""From frequencies and weights to the tables that columns are made from."""

from typing import TYPE_CHECKING

import numpy as np

from corsing.compiled import inner, kernel
from corsing.system.columns import Rows
from corsing.wavelets.basis import Basis
from corsing.wavelets.fourier import amplitudes, roots_of_unity

if TYPE_CHECKING:
    from corsing.problem import Problem


def assemble(
    problem: "Problem", basis: Basis, frequencies: np.ndarray, weights: np.ndarray
) -> tuple[Rows, np.ndarray, float]:
    """The rows, the right-hand side, and the unit that both are divided by."""
    q, stencil = np.ascontiguousarray(frequencies, np.int64), problem._stencil
    entries, roots = stencil.symbols(q), roots_of_unity(basis.level)
    load, weights = problem._load(q, entries), np.ascontiguousarray(weights, float)
    points, rhs, unit = _weigh_rows(q, weights, stencil.modes, roots, load, entries)
    slots: np.ndarray = np.arange(entries.size, dtype=np.uint32)
    if not stencil.is_constant:  # neighbouring rows share points
        used, slots = np.unique(
            np.ravel_multi_index(tuple(points), basis.shape), return_inverse=True
        )
        points, slots = (
            np.array(np.unravel_index(used, basis.shape), np.uint32),
            slots.astype(np.uint32),
        )
    level, coarsest, is_isotropic = basis.level, basis.coarsest_level, basis.kind == "isotropic"
    slots, table = slots.reshape(entries.shape), amplitudes(level, coarsest)
    return Rows(level, coarsest, is_isotropic, points, slots, entries, table, roots), rhs, unit


@kernel
def _weigh_rows(
    q: np.ndarray,
    weights: np.ndarray,
    modes: np.ndarray,
    roots: np.ndarray,
    load: np.ndarray,
    entries: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, float]:
    """Multiply the symbols in `entries` by D, the test scaling and the finest hats' transform."""
    (count, n), size = q.shape, len(roots)
    points, rhs, unit = np.empty((n, entries.size), np.uint32), np.empty(2 * count), 0.0
    for i in range(count):
        squared = 0.0
        for axis in range(n):
            squared += q[i, axis] ** 2
        scale = weights[i] / np.sqrt(1 + 4 * np.pi**2 * squared)
        rhs[i], rhs[count + i] = scale * load[i].real, scale * load[i].imag
        for r in range(len(modes)):
            hats = scale
            for axis in range(n):
                p = q[i, axis] - modes[r, axis]
                points[axis, i * len(modes) + r] = p & (size - 1)
                hats *= _sine_squared(roots[p & (size - 1)]) * (size / (np.pi * p)) ** 2 if p else 1
            entry = entries[i, r] = entries[i, r] * hats
            unit = max(unit, abs(entry.real), abs(entry.imag))
    unit = unit or 1.0
    for i in range(count):
        for r in range(len(modes)):
            entries[i, r] *= 1 / unit
    unit *= size ** (-n / 2)
    for i in range(len(rhs)):
        rhs[i] /= unit
    return points, rhs, unit


@inner
def _sine_squared(root: complex) -> float:
    """sin²(θ/2) from exp(−iθ), without cancellation."""
    return root.imag**2 / (2 + 2 * root.real) if root.real > 0 else (1 - root.real) / 2
