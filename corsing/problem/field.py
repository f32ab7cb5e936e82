"""One real function, given as a number, a formula, a callable or samples."""

import math
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from corsing.exceptions import InputError
from corsing.problem.formula import Formula, coordinate_names
from corsing.problem.formula.separation import axes_of, bind
from corsing.problem.formula.tree import Node, evaluate

Data = float | str | Callable[..., Any] | np.ndarray

MAX_SAMPLES = 2**24
LARGEST_VALUE = 1e60  # so that the square of a product of two stays finite


def describe_point(coordinates: Mapping[int, float]) -> str:
    letters = max(coordinates) < 3
    return ", ".join(
        f"{'xyz'[axis] if letters else f'x{axis + 1}'} = {value:.4g}"
        for axis, value in coordinates.items()
    )


class Field:
    """`name` is what messages call it; `axes` are those that it may depend on."""

    def __init__(self, name: str, data: Any, dimension: int, parameters: Mapping[str, float]):
        self.name, self.dimension = name, dimension
        self.axes = tuple(range(dimension))
        self.tree: Node | None = None
        self._function: Callable[..., Any] | None = None
        self.samples: np.ndarray | None = None
        if isinstance(data, str):
            coordinates = coordinate_names(dimension)
            try:
                formula = Formula(data, [*coordinates, *parameters])
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
            self.tree = bind(formula.tree, coordinates, parameters)
        elif isinstance(data, Real) and not isinstance(data, bool):
            self.tree = Node("number", value=float(data))
        elif callable(data):
            self._function = data
        else:
            self.samples = self._checked_samples(data)
        if self.tree is not None:
            self.axes = axes_of(self.tree)

    def _checked_samples(self, data: Any) -> np.ndarray:
        samples = np.asarray(data) if hasattr(data, "__array__") else np.array(None)
        if samples.dtype.kind not in "iuf":
            raise InputError(
                f"{self.name} must be a number, a formula, a function or an array of real "
                f"samples, not {repr(data)[:60]}."
            )
        if samples.ndim != self.dimension or not 0 < samples.size <= MAX_SAMPLES:
            raise InputError(
                f"The samples of {self.name} have shape {samples.shape}. Give one axis for each "
                f"of the {self.dimension} dimension(s), and 1 to {MAX_SAMPLES:,} values."
            )
        if np.ma.is_masked(data):
            raise InputError(f"The samples of {self.name} have masked values. Fill them in.")
        if self.name == "diffusion" and samples.shape == (2, 2):
            raise InputError("diffusion is a scalar function, not a tensor. Give finer samples.")
        nodes = [np.arange(size) / size for size in samples.shape]
        return self._finite(samples.astype(float), self.axes, nodes)

    def _finite(
        self, values: np.ndarray, axes: tuple[int, ...], points: Sequence[np.ndarray]
    ) -> np.ndarray:
        bad = ~(np.abs(values) <= LARGEST_VALUE)
        if not bad.any():
            return values
        index = np.unravel_index(bad.argmax(), bad.shape)
        place = {axis: x[k] for axis, x, k in zip(axes, points, index, strict=True)}
        what = "NaN" if math.isnan(values[index]) else f"infinite or above {LARGEST_VALUE:g}"
        raise InputError(
            f"{self.name} is {what}{' at ' + describe_point(place) if place else ''}. "
            "It must be a finite real number everywhere in the unit cube."
        )

    def _evaluate(self, tree: Node | None, axes: tuple[int, ...], x: Sequence[np.ndarray]) -> Any:
        if tree is not None:
            return evaluate(tree, dict(zip(map(str, axes), x, strict=True)))
        assert self._function is not None
        x = np.broadcast_arrays(*x)
        try:
            with np.errstate(all="ignore"):
                values = np.asarray(self._function(*x))
            return np.broadcast_to(values.astype(float, casting="same_kind"), x[0].shape)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"The function for {self.name} failed ({error}). It must take {self.dimension} "
                "NumPy array(s), one per axis, and return real values of the same shape."
            ) from error

    def sample(
        self, tree: Node | None, axes: tuple[int, ...], points: Sequence[np.ndarray]
    ) -> np.ndarray:
        """A part of the formula, or the callable for None, on the tensor grid of these points."""
        values = self._evaluate(tree, axes, np.ix_(*points))
        return self._finite(np.broadcast_to(values, [len(x) for x in points]), axes, points)

    def at(self, points: np.ndarray) -> np.ndarray:
        """Values at points of shape (count, dimension), unchecked. Not for samples."""
        values = self._evaluate(self.tree, self.axes, [points[:, axis] for axis in self.axes])
        return np.broadcast_to(values, len(points))
