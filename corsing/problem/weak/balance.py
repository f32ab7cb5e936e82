"""If nothing fixes the constant in u, and the flow conserves mass, sources must add up to 0."""

from dataclasses import replace

import numpy as np

from corsing.problem.field import Field
from corsing.problem.piecewise.separated import Separated
from corsing.problem.weak.data import Data
from corsing.problem.weak.scales import revealing_grid


def conserves_mass(data: Data) -> bool:
    speed = max(component.peak for component in data.advection)
    leaks = [data.advection[face.axis].on_face(face) for face in data.walls]
    leaks.append(data.divergence.scaled(float(data.domain.lengths.min())))
    return all(np.abs(leak(revealing_grid([leak]))).max() <= 1e-6 * speed for leak in leaks)


def excess(data: Data) -> float:
    """The sum of all sources over the volume; exactly 0 if it is negligible."""
    lengths = data.domain.lengths
    sources = [data.forcing]
    sources += [w.value.scaled(1 / lengths[f.axis]) for f, w in data.walls.items() if w.value]
    total = sum(sources, Separated(data.dimension))
    parts = [total.with_terms([term]) for term in total.leading(16).terms]
    size = sum(np.sqrt(max(0.0, (part * part).integral)) for part in parts)
    is_negligible = abs(total.integral) <= size * max(1e-7, 10 * total.accuracy)
    return 0.0 if is_negligible else float(total.integral)


def without_rounded_mean(data: Data, forcing: Field) -> Data:
    """Take off an excess that the forcing has only as its samples were rounded."""
    if forcing.samples is None or data.solution is not None or not data.is_floating:
        return data
    mean = excess(data) if conserves_mass(data) else 0.0
    if not mean or not forcing.is_rounding(mean):
        return data
    balanced = data.forcing - Separated.product(data.dimension, mean)
    by_name = {**data.by_name, forcing.name: balanced}
    return replace(data, forcing=balanced, by_name=by_name, rounded_mean=mean)
