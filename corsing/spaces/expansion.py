"""A function given by a few atoms, with no grid behind it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NoReturn, Protocol

import numpy as np

from corsing.exceptions import InputError
from corsing.problem.domain import Domain
from corsing.problem.piecewise.separated import Separated
from corsing.problem.weak.form import WeakForm
from corsing.spaces.atoms import Atoms, decode, row_keys
from corsing.spaces.products import ProductSum, integral_of_product
from corsing.spaces.tensor import TensorSpace

_DEFAULT_NODES_LOG2 = 16


class Expansion(Protocol):
    """What a solution of any basis gives. Points are t, in the unit cube."""

    @property
    def values(self) -> np.ndarray: ...

    @property
    def domain(self) -> Domain: ...

    @property
    def basis(self) -> object: ...

    @property
    def indices(self) -> np.ndarray: ...

    @property
    def parts(self) -> list[ProductSum]:
        """They add up to the function."""

    @property
    def grid_level(self) -> int:
        """Of the nodes that `on_grid` takes unless told."""

    def atoms(self) -> Atoms: ...

    def coefficients(self) -> np.ndarray: ...

    def at(self, points: np.ndarray) -> np.ndarray: ...

    def on_grid(self, level: int) -> np.ndarray: ...


@dataclass(frozen=True, eq=False)
class TensorExpansion:
    """`fixed` + Σ values · atoms. `fixed` lifts the Dirichlet data, or takes away the mean."""

    domain: Domain
    basis: TensorSpace
    codes: np.ndarray
    values: np.ndarray
    fixed: ProductSum

    @classmethod
    def solving(
        cls, form: WeakForm, space: TensorSpace, codes: np.ndarray, values: np.ndarray
    ) -> "TensorExpansion":
        fixed = form.lifting
        if form.data.is_floating:
            one = Separated.product(form.dimension, 1.0)
            fixed = one.scaled(
                -integral_of_product(space.function(codes, values), ProductSum.of(one))
            )
        return cls(form.domain, space, codes, values, ProductSum.of(fixed))

    @cached_property
    def parts(self) -> list[ProductSum]:
        return [self.basis.function(self.codes, self.values), self.fixed]

    def less(self, other: "TensorExpansion") -> list[ProductSum]:
        """The parts of the difference. Atoms that both have cancel here, with no rounding left."""
        codes = np.concatenate([self.codes, other.codes])
        _, firsts, places = np.unique(row_keys(codes), return_index=True, return_inverse=True)
        values = np.bincount(places, np.concatenate([self.values, -other.values]), len(firsts))
        atoms = self.basis.function(codes[firsts], values)
        if np.array_equal(self.fixed.values, other.fixed.values):  # the same lifting
            return [atoms]
        return [atoms, self.fixed, other.fixed.scaled(-1)]

    @property
    def finest_level(self) -> int:
        return self.basis.finest_level(self.codes)

    @property
    def grid_level(self) -> int:
        return _DEFAULT_NODES_LOG2 // self.domain.dimension

    @property
    def indices(self) -> NoReturn:
        raise InputError(
            "A solution by the tree search has no array of all N coefficients, nor places in it. "
            "Use u.atoms() and u.values."
        )

    def coefficients(self) -> np.ndarray:
        return self.indices

    def atoms(self) -> Atoms:
        return decode(self.codes)

    def at(self, points: np.ndarray) -> np.ndarray:
        return sum((part.at(points) for part in self.parts), np.zeros(len(points)))

    def on_grid(self, level: int) -> np.ndarray:
        nodes = [self.domain.nodes(axis, level) for axis in range(self.domain.dimension)]
        atoms, fixed = self.parts
        return atoms.on_grid(nodes) + fixed.on_grid(nodes)
