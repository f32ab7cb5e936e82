"""The wavelet transforms of a whole grid, in place."""

from functools import partial

import numpy as np

from corsing.base.threads import in_parts
from corsing.spaces.wavelets.filters import PRIMAL, TILE, filter_lines, filter_tiles
from corsing.spaces.wavelets.layout import Layout
from corsing.spaces.wavelets.reflection import filter_box


def rescale(layout: Layout, x: np.ndarray, power: int) -> np.ndarray:
    """Multiply by the H¹ scaling to this power."""
    x *= 2.0 ** (-power * (layout.level - 1))
    for level in range(layout.coarsest_level + 1, layout.level):
        x[layout.corner(level)] *= 2.0**power
    return x


def from_hats(layout: Layout, x: np.ndarray, threads: int = 1) -> np.ndarray:
    """From a functional's values on the finest hats φ_{L,k} to those on the unscaled basis."""
    return filter_grid(layout, x, PRIMAL, threads=threads)


def filter_grid(
    layout: Layout, x: np.ndarray, taps: np.ndarray, synthesis: bool = False, threads: int = 1
) -> np.ndarray:
    if any(layout.ends):
        return filter_box(layout, x, taps, synthesis)
    steps = layout.level - layout.coarsest_level
    if not layout.is_isotropic:
        _filter_axes(x, steps, taps, synthesis, threads)
        return x
    for step in reversed(range(steps)) if synthesis else range(steps):
        corner = x[(slice(len(x) >> step),) * layout.dimension]
        _filter_axes(packed := np.ascontiguousarray(corner), 1, taps, synthesis, threads)
        if packed is not corner:
            corner[...] = packed
    return x


def _filter_axes(x: np.ndarray, steps: int, taps: np.ndarray, inverse: bool, threads: int) -> None:
    size = len(x)
    for axis in range(x.ndim - 1):
        slabs = x.reshape(size**axis, size, -1)
        tiles = len(slabs) * max(1, slabs.shape[2] // TILE)
        in_parts(partial(filter_tiles, slabs, steps, taps, inverse), tiles, threads)
    lines = x.reshape(-1, size)
    in_parts(partial(filter_lines, lines, steps, taps, inverse), len(lines), threads)
