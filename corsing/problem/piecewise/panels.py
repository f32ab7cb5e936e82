"""Split 0 ≤ t ≤ 1 into panels on which some functions are polynomials."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from corsing.problem.piecewise import legendre
from corsing.problem.piecewise.function import Piecewise
from corsing.problem.piecewise.landmarks import Landmarks

NODES = 16
_NEAR_ENDS = np.array([2.0**-30, 1 - 2.0**-30])  # the nodes alone would miss a jump out here
_NOISE = 1e-6  # a misfit below this, which halving does not lower, is the function's own rounding
_PINPOINT = 2.0**-38  # a panel narrower than this has closed in on a jump, a kink or a pole

Lines = Callable[[np.ndarray], np.ndarray]
"""Points t, shape (count,) → the values of one or more functions there, shape (count, lines)."""


class Goal(NamedTuple):
    tolerance: float  # relative to the functions' size on the panel, or else to their mean size
    narrowest: float
    most_panels: int


def fit(function: Callable[[np.ndarray], np.ndarray], marks: Landmarks, goal: Goal) -> Piecewise:
    def line(t: np.ndarray) -> np.ndarray:
        return function(t)[:, None]

    edges = find_edges(line, marks, goal)
    # Halving closes in on the breaks that the formula did not tell of. With them it is soon done.
    widths = np.diff(edges)
    is_least = (widths[1:-1] <= widths[:-2]) & (widths[1:-1] < widths[2:])
    pinned = 1 + np.flatnonzero(is_least & (widths[1:-1] < _PINPOINT))
    if len(pinned):
        breaks = edges[pinned]
        again = find_edges(line, marks.joined(Landmarks(breaks, breaks)), goal, blur=4 * _PINPOINT)
        edges = min(edges, again, key=len)
    values = function(legendre.panel_nodes(edges, NODES).ravel()).reshape(-1, NODES)
    mean_size = np.abs(values).mean(axis=1) @ np.diff(edges)
    negligible = np.abs(values).max(axis=1) <= 1e-3 * goal.tolerance * mean_size * np.diff(edges)
    return Piecewise.through(edges, np.where(negligible[:, None], 0, values))


def find_edges(lines: Lines, marks: Landmarks, goal: Goal, blur: float = 0.0) -> np.ndarray:
    """Halve each panel until its polynomial also meets the probes in it.

    `blur` is how far the true breaks may lie from those in `marks`.
    """
    probes = marks.probes()
    probed = lines(probes)
    edges = np.unique(np.hstack([0, marks.breaks[: goal.most_panels // 2], 1]))
    left, right = edges[:-1], edges[1:]
    parents_misfit, settled_size = np.full(len(left), np.inf), 0.0
    while len(left):
        width = right - left
        misfit, size, spread = _examine(lines, left, right, probes, probed, blur)
        mean_size = settled_size + size @ width
        # Near a singularity the slope needs the accuracy, hence the root of the width.
        allowed = goal.tolerance * np.maximum(size, mean_size * np.sqrt(width))
        allowed += 16 * np.spacing(right) * spread / width  # what the rounding of t does
        stalls = (misfit > parents_misfit / 4) & (misfit < _NOISE * np.maximum(size, mean_size))
        if np.isfinite(parents_misfit).all():  # noise spoils both halves, a small jump only one
            stalls = np.repeat(stalls[0::2] & stalls[1::2], 2)
        can_split = width > np.maximum(goal.narrowest, 64 * np.spacing(right))
        wanting = np.flatnonzero((misfit > allowed) & ~stalls & can_split)
        room = max(0, goal.most_panels + 1 - len(edges))
        split = np.sort(wanting[np.argsort(-(misfit**2 * width)[wanting], kind="stable")[:room]])
        settled_size = mean_size - size[split] @ width[split]
        middle = _round_middle(left[split], right[split])
        edges = np.append(edges, middle)
        left = np.column_stack([left[split], middle]).ravel()
        right = np.column_stack([middle, right[split]]).ravel()
        parents_misfit = np.repeat(misfit[split], 2)
    return np.sort(edges)


def _examine(
    lines: Lines,
    left: np.ndarray,
    right: np.ndarray,
    probes: np.ndarray,
    probed: np.ndarray,
    blur: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each panel: how far its polynomials are off, the mean size, the range of the values."""
    width = right - left
    margin = np.minimum(width / 256, np.maximum(blur, 8 * np.spacing(right)))
    ends = np.column_stack([left + margin, right - margin])
    checks = np.clip(left[:, None] + width[:, None] * _NEAR_ENDS, ends[:, :1], ends[:, 1:])
    nodes = left[:, None] + width[:, None] * legendre.gauss(NODES)[0]
    values = lines(np.hstack([nodes, checks]).ravel()).reshape(len(left), NODES + 2, -1)
    coefficients = legendre.from_values(NODES).T @ values[:, :NODES]
    misfit = np.abs(coefficients[:, -2:]).max(axis=(1, 2))

    owners = np.maximum(0, left.searchsorted(probes) - 1)
    inside = np.flatnonzero((probes > ends[owners, 0]) & (probes < ends[owners, 1]))
    owners = np.concatenate([owners[inside], np.arange(len(left)).repeat(2)])
    t = np.concatenate([probes[inside], checks.ravel()])
    truth = np.concatenate([probed[inside], values[:, NODES:].reshape(2 * len(left), -1)])
    polynomials = legendre.at((t - left[owners]) / width[owners], NODES)
    off = np.abs(np.einsum("pk,pkl->pl", polynomials, coefficients[owners]) - truth).max(axis=1)
    np.maximum.at(misfit, owners, off / 4)  # at the ends, interpolation amplifies rounding
    inner = values[:, :NODES]
    return misfit, np.abs(inner).mean(axis=1).max(axis=1), np.ptp(inner, axis=1).max(axis=1)


def _round_middle(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """A dyadic number near the middle, so that panels line up with the splines' knots."""
    step = 2.0 ** np.floor(np.log2((right - left) / 2))
    return np.round((left + right) / 2 / step) * step
