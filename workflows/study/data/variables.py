"""The arrays or columns of a file: which holds the samples, and which are its coordinates."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from corsing.base.arguments import suggest
from corsing.exceptions import InputError
from corsing.problem.field import MAX_SAMPLES
from corsing.problem.samples.directions import INDEX, USUAL, Direction, direction
from corsing.problem.samples.frame import Frame
from corsing.problem.samples.labelled import Coordinate, Labelled
from corsing.problem.samples.ticks import is_monotonic
from workflows.study.data.options import Options

AXIS = "dim_0"  # a column of this name holds the coordinates of the table's own dimension
ROWS = (AXIS,)


@dataclass(frozen=True)
class Variable:
    """`name` may be a path through groups. `dims` is None if the file does not name them."""

    name: str
    shape: Sequence[int]
    dtype: np.dtype
    load: Callable[[], np.ndarray]
    dims: Sequence[str] | None = None
    attributes: Mapping[str, Any] = field(default_factory=dict)

    @property
    def short_name(self) -> str:
        return self.name if self.dims == ROWS else self.name.rpartition("/")[2]

    @property
    def sizes(self) -> tuple[int, ...]:
        """Its shape without the axes of length 1, which Matlab gives to every vector."""
        return tuple(size for size in self.shape if size != 1)

    @property
    def is_dimension(self) -> bool:
        return list(self.dims or ()) == [self.short_name]

    def read(self) -> np.ndarray:
        check_size(self.shape, self.dtype)
        return np.asarray(self.load())


def check_size(shape: Sequence[int], dtype: np.dtype) -> None:
    if dtype.kind not in "biuf":
        raise InputError(f"the samples are of type {dtype}. They must be real numbers.")
    if math.prod(shape) > MAX_SAMPLES:
        raise InputError(
            f"{' × '.join(map(str, shape))} samples exceed the limit of {MAX_SAMPLES:,}. "
            "Use a coarser grid."
        )


def could_be_ticks(line: np.ndarray, frame: Frame) -> bool:
    """Whether values with no telling name run through most of an axis, and stay within it."""
    return is_monotonic(line) and any(
        np.ptp(line) > (span.high - span.low) / 2
        and span.low - 1e-6 * np.ptp(line) <= line.min()
        and line.max() <= span.high + 1e-6 * np.ptp(line)
        for span in frame.spans
    )


def assemble(variables: Sequence[Variable], frame: Frame, options: Options) -> tuple[str, Labelled]:
    """The name of the chosen variable, and its samples with their coordinates."""
    names = [variable.short_name for variable in variables]
    directions = {
        own.name: direction(own.short_name, names, own.attributes.get("axis")) for own in variables
    }
    chosen = _choose(variables, directions, frame, options.variable)
    others = [own for own in variables if own is not chosen and own.dtype.kind in "iuf"]
    if chosen.dims is None:
        return chosen.name, _match_by_size(chosen, others, directions, frame, options)
    listed = str(chosen.attributes.get("coordinates", "")).split()
    coordinates = [
        _coordinate(own, tuple(chosen.dims.index(dim) for dim in own.dims), own.read())
        for own in _nearest(chosen, others)
        if own.dims and _lies_along(own, chosen)
        if own.is_dimension or own.short_name in listed or _may_be_axis(directions[own.name], frame)
    ]
    return chosen.name, Labelled(chosen.read(), chosen.dims, coordinates)


def _coordinate(variable: Variable, along: tuple[int, ...], values: np.ndarray) -> Coordinate:
    return Coordinate(variable.short_name, along, values, variable.attributes.get("axis"))


def _lies_along(variable: Variable, chosen: Variable) -> bool:
    sizes = set(zip(chosen.dims or (), chosen.shape, strict=True))
    return set(zip(variable.dims or (), variable.shape, strict=True)) <= sizes


def _may_be_axis(towards: Direction | None, frame: Frame) -> bool:
    """A name such as k or T counts only for an axis that the problem has."""
    return towards is not None and (towards.certainty > INDEX or towards.axis in frame.axes)


def _nearest(chosen: Variable, others: Sequence[Variable]) -> list[Variable]:
    """Of variables that share a name, the one in the chosen one's group, or nearest above it."""

    def kinship(other: Variable) -> int:
        group = other.name.removesuffix(other.short_name)
        return len(group) if chosen.name.startswith(group) else -1

    return list({other.short_name: other for other in sorted(others, key=kinship)}.values())


def _choose(
    variables: Sequence[Variable],
    directions: Mapping[str, Direction | None],
    frame: Frame,
    wanted: str | None,
) -> Variable:
    candidates = _candidates(variables, directions, frame)
    held = (
        ", ".join(repr(own.name) for own in candidates[:20]) or "nothing but coordinates and text"
    )
    if wanted is None and len(candidates) == 1:
        return candidates[0]
    if wanted is None:
        fix = 'Choose with { file = "...", variable = "..." }' if candidates else "Add the samples"
        raise InputError(f"the file holds {held}. {fix}.")
    exact = [own for own in variables if own.name == wanted.removeprefix("/")]
    matches = exact or [own for own in variables if own.short_name == wanted]
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise InputError(
            f"several variables are called {wanted!r}: the file holds {held}. Name one."
        )
    hint = suggest(wanted, [own.name for own in candidates])
    raise InputError(f"no variable {wanted!r}: the file holds {held}.{hint}")


def _candidates(
    variables: Sequence[Variable], directions: Mapping[str, Direction | None], frame: Frame
) -> list[Variable]:
    """What may hold the samples. If nothing else does, a third coordinate will: z over x and y."""
    bounds = {str(own.attributes.get("bounds")) for own in variables}
    listed = {name for own in variables for name in str(own.attributes.get("coordinates")).split()}
    arrays = [
        own
        for own in variables
        if own.sizes and not own.is_dimension and own.short_name not in bounds | listed
    ]
    arrays = [own for own in arrays if own.dtype.kind in "biufc"] or arrays
    plain = [own for own in arrays if not _may_be_axis(directions[own.name], frame)]
    spare = [own for own in arrays if (to := directions[own.name]) and to.axis not in frame.axes]
    unsure = [own for own in arrays if (to := directions[own.name]) and to.certainty < USUAL]
    is_alone = len(arrays) == 1 and arrays[0].dims != ROWS  # Matlab's users call anything x
    found = plain or spare or unsure or (arrays if is_alone else [])
    return [own for own in found if len(own.sizes) == len(frame.spans)] or found


def _match_by_size(
    chosen: Variable,
    others: Sequence[Variable],
    directions: Mapping[str, Direction | None],
    frame: Frame,
    options: Options,
) -> Labelled:
    """Without dimensions, a coordinate has the samples' shape, or the length of one axis."""
    sizes, coordinates = chosen.sizes, []
    has_names = any(_may_be_axis(directions[own.name], frame) for own in others)
    for own in _nearest(chosen, others):
        towards = directions[own.name]
        is_named = _may_be_axis(towards, frame)
        if is_named and own.sizes == sizes:
            coordinates.append(_coordinate(own, tuple(range(len(sizes))), own.read().squeeze()))
        elif len(own.sizes) == 1 and (is_named or not has_names):
            axes = [axis for axis, size in enumerate(sizes) if size == own.sizes[0]]
            is_axis = towards is not None and towards.axis in frame.axes
            if (
                not axes
                and is_axis
                and towards
                and towards.certainty > INDEX
                and len(sizes) == len(frame.spans)
            ):
                coordinates += _edges(own, sizes, towards, options)
                continue
            line = own.read().squeeze() if axes else np.empty(0)
            is_telling = is_monotonic(line) if len(sizes) > 1 else could_be_ticks(line, frame)
            if is_named or is_telling:
                along = _among(axes, own, towards if is_axis else None, options)
                coordinates += [_coordinate(own, (axis,), line) for axis in along]
    return Labelled(chosen.read().squeeze(), [""] * len(sizes), coordinates)


def _edges(
    variable: Variable, sizes: Sequence[int], towards: Direction, options: Options
) -> list[Coordinate]:
    """One more coordinate than samples, as of a histogram: the samples lie between them."""
    axes = [axis for axis, size in enumerate(sizes) if size + 1 == variable.sizes[0]]
    if not axes:
        raise InputError(
            f"{variable.name} has {variable.sizes[0]} values, which fits no axis of the "
            f"{' × '.join(map(str, sizes))} samples. Save their own coordinates with them."
        )
    edges = variable.read().squeeze()
    centres = (edges[1:] + edges[:-1]) / 2
    return [
        _coordinate(variable, (axis,), centres) for axis in _among(axes, variable, towards, options)
    ]


def _among(
    axes: list[int], vector: Variable, towards: Direction | None, options: Options
) -> list[int]:
    """Which of the axes that have its length a vector belongs to."""
    if len(axes) < 2:
        return axes
    if options.axes is None:
        raise InputError(
            f"{vector.name} could lie along more than one axis of the samples. Say what each axis "
            'is: { file = "...", axes = ["y", "x"] } after meshgrid, or axes = ["x", "y"] after '
            'ndgrid or indexing="ij".'
        )
    told = dict(enumerate(options.axes))
    return [axis for axis in axes if towards and told.get(axis) == towards.axis]
