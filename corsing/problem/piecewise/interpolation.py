"""Samples as a function: linear between walls, which cannot ring, and Fourier if periodic."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import fft

from corsing.problem.field import Field
from corsing.problem.piecewise import legendre
from corsing.problem.piecewise.function import Piecewise
from corsing.problem.piecewise.lowrank import decompose
from corsing.problem.piecewise.panels import NODES
from corsing.problem.piecewise.separated import Separated

_MOST_PANELS = 8192  # finer samples are thinned, and `accuracy` says what that costs


def interpolated(field: Field, most_terms: int) -> Separated:
    samples = field.samples
    assert samples is not None
    if not field.axes:
        return Separated.product(field.dimension, float(samples))
    sizes = dict(zip(field.axes, samples.shape, strict=True))
    points = {axis: field.sample_points(axis, size) for axis, size in sizes.items()}
    builders = {
        axis: partial(_trigonometric if field.domain.periodic[axis] else _linear, t)
        for axis, t in points.items()
    }
    result = decompose(samples, field.dimension, builders, most_terms)
    grid = np.ix_(*(points.get(axis, np.zeros(1)) for axis in range(field.dimension)))
    peak = np.abs(samples).max() or 1.0
    wrong = np.linalg.norm((result(grid).reshape(samples.shape) - samples) / peak)
    return replace(result, accuracy=float(wrong / (np.linalg.norm(samples / peak) or 1.0)))


def _linear(t: np.ndarray, values: np.ndarray) -> Piecewise:
    """Beyond the outermost cell centres the function stays level."""
    edges = np.union1d(t[:: 1 + (len(t) - 2) // _MOST_PANELS or 1], [0, 1])
    return Piecewise.through(edges, np.interp(legendre.panel_nodes(edges, 2), t, values))


def _trigonometric(t: np.ndarray, values: np.ndarray) -> Piecewise:
    """On panels that hold half a period of the highest wave."""
    spectrum = fft.rfft(values, norm="forward")
    spectrum[1 : (len(values) + 1) // 2] *= 2  # these stand for their conjugates too
    highest = np.flatnonzero(np.abs(spectrum) > 1e-13 * np.abs(spectrum).max()).max(initial=0)
    highest = min(highest, _MOST_PANELS // 2 - 1)
    panels = 2 ** int(np.ceil(np.log2(2 * highest + 1)))
    shifts = legendre.gauss(NODES)[0][:, None] / panels - t[0]
    shifted = spectrum[: highest + 1] * np.exp(2j * np.pi * np.arange(highest + 1) * shifts)
    at_nodes = fft.ifft(shifted, panels, norm="forward").real.T
    return Piecewise.through(np.linspace(0, 1, panels + 1), at_nodes)
