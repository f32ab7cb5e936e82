"""A tensor-product basis: its layout, its scaling and its transforms."""

from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from itertools import product
from typing import NamedTuple

import numpy as np

from corsing.exceptions import InputError
from corsing.settings import (
    BASES,
    MAX_DIMENSION,
    check_coarsest_level,
    check_grid,
    choose,
    whole_number,
)
from corsing.threads import in_parts
from corsing.wavelets.filters import DUAL, PRIMAL, TILE, filter_lines, filter_tiles


class Atoms(NamedTuple):
    """Each of shape (atoms, dimension). Type 0 is φ_{level,position}, type 1 is ψ."""

    level: np.ndarray
    position: np.ndarray
    type: np.ndarray


class Subband(NamedTuple):
    """Functions that differ only by a shift."""

    levels: tuple[int, ...]
    types: tuple[int, ...]
    block: tuple[slice, ...]  # where their coefficients lie
    scale: float  # 2^(−largest level), the H¹ scaling


@dataclass(frozen=True)
class Basis:
    """The H¹-scaled wavelets that span the multilinear functions on the grid of 2**level.

    Coefficients have the grid's shape and run from coarse to fine: on each axis φ_{l,k} is at k
    and ψ_{l,k} at 2**l + k.
    """

    dimension: int
    level: int
    kind: str = "anisotropic"
    coarsest_level: int = 2

    def __post_init__(self) -> None:
        dimension = whole_number("dimension", self.dimension, 1, MAX_DIMENSION)
        level = check_grid(dimension, self.level)
        vars(self).update(
            dimension=dimension,
            level=level,
            kind=choose("basis", self.kind, BASES),
            coarsest_level=check_coarsest_level(self.coarsest_level, level),
        )

    @property
    def shape(self) -> tuple[int, ...]:
        return (2**self.level,) * self.dimension

    @property
    def size(self) -> int:
        return 1 << (self.dimension * self.level)

    def analyse(self, nodal_values: np.ndarray) -> np.ndarray:
        """The coefficients of the function with these values at the nodes."""
        x = self._filter(self._copy(nodal_values, self.size**-0.5), DUAL)
        return self._rescale(x, -1)

    def synthesise(self, coefficients: np.ndarray) -> np.ndarray:
        """The values at the nodes: the inverse of `analyse`."""
        x = self._rescale(self._copy(coefficients, self.size**0.5), 1)
        return self._filter(x, PRIMAL, synthesis=True)

    def atoms(self, indices: np.ndarray) -> Atoms:
        """What lies at these places of the flattened coefficients."""
        places = np.stack(np.unravel_index(indices, self.shape), axis=-1)
        decisive = places.max(axis=-1, keepdims=True) if self.kind == "isotropic" else places
        levels = np.maximum(np.frexp(decisive)[1] - 1, self.coarsest_level) + 0 * places
        return Atoms(levels, places & (2**levels - 1), places >> levels)

    def _copy(self, values: np.ndarray, factor: float) -> np.ndarray:
        if np.shape(values) != self.shape:
            raise InputError(f"This basis takes shape {self.shape}, not {np.shape(values)}.")
        return np.multiply(values, factor, dtype=float, order="C")

    @cached_property
    def _subbands(self) -> list[Subband]:
        n, levels = self.dimension, range(self.coarsest_level, self.level)
        coarse = (self.coarsest_level, 0)
        if self.kind == "anisotropic":
            factors = list(product([coarse, *((l, 1) for l in levels)], repeat=n))
        else:
            types = list(product((0, 1), repeat=n))[1:]
            factors = [(coarse,) * n, *(tuple((l, e) for e in t) for l in levels for t in types)]
        return [
            Subband(
                levels=tuple(l for l, _ in axes),
                types=tuple(e for _, e in axes),
                block=tuple(slice(e << l, (e + 1) << l) for l, e in axes),
                scale=2.0 ** -max(l for l, _ in axes),
            )
            for axes in factors
        ]

    @cached_property
    def _bands(self) -> np.ndarray:
        """For each subband and axis, the row of the table of amplitudes."""
        levels, types = np.array([(b.levels, b.types) for b in self._subbands]).transpose(1, 0, 2)
        return np.ascontiguousarray(2 * (levels - self.coarsest_level) + types)

    @cached_property
    def _scales(self) -> np.ndarray:
        return np.array([subband.scale for subband in self._subbands])

    @cached_property
    def _counts(self) -> np.ndarray:
        return np.array([2 ** sum(subband.levels) for subband in self._subbands])

    @cached_property
    def _labels(self) -> np.ndarray:
        return self._subband_of(np.arange(self.size))

    def _subband_of(self, indices: np.ndarray) -> np.ndarray:
        """The place in `_subbands` of each atom's subband."""
        levels, _, types = self.atoms(indices)
        steps, digits = levels - self.coarsest_level, np.arange(self.dimension - 1, -1, -1)
        if self.kind == "anisotropic":
            return (steps + types) @ (self.level - self.coarsest_level + 1) ** digits
        return steps[:, 0] * (2**self.dimension - 1) + types @ 2**digits

    @cached_property
    def _coarse_indices(self) -> np.ndarray:
        """Where the scaling functions lie: the only atoms that have a mean."""
        corner = np.indices((2**self.coarsest_level,) * self.dimension)
        return np.ravel_multi_index(tuple(corner), self.shape).ravel()

    def _rescale(self, x: np.ndarray, power: int) -> np.ndarray:
        """Multiply, in place, by the H¹ scaling to this power."""
        x *= 2.0 ** (-power * (self.level - 1))
        for level in range(self.coarsest_level + 1, self.level):
            x[(slice(2**level),) * self.dimension] *= 2.0**power
        return x

    def _test(self, x: np.ndarray, threads: int = 1) -> np.ndarray:
        """From a functional's values on the φ_{L,k} to those on the unscaled basis, in place."""
        return self._filter(x, PRIMAL, threads=threads)

    def _filter(
        self, x: np.ndarray, taps: np.ndarray, synthesis: bool = False, threads: int = 1
    ) -> np.ndarray:
        steps = self.level - self.coarsest_level
        if self.kind == "anisotropic":
            _filter_axes(x, steps, taps, synthesis, threads)
            return x
        for step in reversed(range(steps)) if synthesis else range(steps):
            corner = x[(slice(len(x) >> step),) * self.dimension]
            _filter_axes(packed := np.ascontiguousarray(corner), 1, taps, synthesis, threads)
            if packed is not corner:
                corner[...] = packed
        return x


shared_basis = lru_cache(maxsize=64)(Basis)  # keeps each basis's tables from trial to trial


def _filter_axes(x: np.ndarray, steps: int, taps: np.ndarray, inverse: bool, threads: int) -> None:
    size = len(x)
    for axis in range(x.ndim - 1):
        slabs = x.reshape(size**axis, size, -1)
        tiles = len(slabs) * max(1, slabs.shape[2] // TILE)
        in_parts(partial(filter_tiles, slabs, steps, taps, inverse), tiles, threads)
    lines = x.reshape(-1, size)
    in_parts(partial(filter_lines, lines, steps, taps, inverse), len(lines), threads)
