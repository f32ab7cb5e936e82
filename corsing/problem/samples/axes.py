"""Which stored axis is x, which is y, and which coordinates belong to each."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from corsing.exceptions import InputError
from corsing.problem.samples.directions import INDEX, PLAIN, TIME, Direction, direction, is_unnamed
from corsing.problem.samples.frame import Frame
from corsing.problem.samples.labelled import Coordinate, Labelled
from corsing.problem.samples.ticks import is_even, is_monotonic, only_count


class Clue(NamedTuple):
    """A dimension's name, or a coordinate that varies along that dimension alone."""

    name: str
    direction: Direction | None
    ticks: np.ndarray | None = None

    @property
    def axis(self) -> int | None:
        return self.direction.axis if self.direction else None

    @property
    def certainty(self) -> int:
        return self.direction.certainty if self.direction else -1


def clues_by_axis(labelled: Labelled) -> list[list[Clue]]:
    """For each stored axis, the surest first."""
    names = [*labelled.dims, *(coordinate.name for coordinate in labelled.coordinates)]
    clues: list[list[Clue]] = [[] for _ in labelled.dims]
    curved = []
    for coordinate in labelled.coordinates:
        towards = direction(coordinate.name, names, coordinate.declared)
        varying = _varying_axes(coordinate)
        if len(varying) == 1:
            place = tuple(slice(None) if axis in varying else 0 for axis in coordinate.along)
            clues[varying[0]].append(Clue(coordinate.name, towards, coordinate.values[place]))
        elif varying and towards and towards.certainty > INDEX:
            curved.append(coordinate.name)
        elif [labelled.dims[axis] for axis in coordinate.along] == [coordinate.name]:
            clues[coordinate.along[0]].append(Clue(coordinate.name, towards, coordinate.values))
    if curved and not all(any(clue.ticks is not None for clue in own) for own in clues):
        raise InputError(
            f"the coordinate {curved[0]} varies along several axes, so the grid is curved or "
            "turned. Interpolate the samples to a grid along the axes."
        )
    for own, dim in zip(clues, labelled.dims, strict=True):
        if not any(clue.name == dim for clue in own):
            own.append(Clue(dim, direction(dim, names)))
        own.sort(key=lambda clue: -clue.certainty)
    return clues


def _varying_axes(coordinate: Coordinate) -> list[int]:
    values = coordinate.values.astype(float)
    if not np.isfinite(values).all():
        return list(coordinate.along)
    noise = 1e-9 * np.ptp(values)
    return [axis for k, axis in enumerate(coordinate.along) if np.ptp(values, k).max() > noise]


def identify(clues: Sequence[Clue], dim: str, frame: Frame, told: int | None = None) -> Clue:
    """All that one stored axis says, as one clue. `told` is the axis that the user gave it."""
    plain = {c.axis: c.name for c in clues if c.certainty >= PLAIN and c.axis in frame.axes}
    if len(plain) > 1 and told is None:
        raise InputError(f"{' and '.join(plain.values())} lie along one axis. {_ask(frame)}")
    # Any variable may be called k or T, so an unsure name counts only if its values can be ticks.
    credible = [
        clue
        for clue in clues
        if clue.name == dim or clue.certainty > INDEX or _can_be_ticks(clue.ticks)
    ]
    in_frame = [clue for clue in credible if clue.axis in frame.axes]
    named = [clue for clue in credible if not is_unnamed(clue.name)]
    best = (in_frame or named or credible)[0]

    # Coordinates named for the axis come first, and of them those that do more than count.
    sources = [
        clue for clue in credible if clue.ticks is not None and clue.axis in (best.axis, None)
    ]
    sources += [clue for clue in credible if clue.ticks is not None and clue.name == dim]
    agreeing = [clue for clue in sources if clue.axis == best.axis and clue.certainty > INDEX]
    placing = [clue for clue in agreeing if clue.ticks is not None and not only_count(clue.ticks)]
    own = [clue for clue in sources if clue.name == dim]
    source = next(iter(placing or agreeing or own or sources), best)
    return Clue(best.name, best.direction if told is None else Direction(told, PLAIN), source.ticks)


def _can_be_ticks(values: np.ndarray | None) -> bool:
    return values is not None and (is_monotonic(values) or is_even(np.sort(values)))


def order(stored: Sequence[Clue], frame: Frame) -> list[int]:
    """The stored axis for each of the frame's. Position decides only among axes with no name."""
    axes = [clue.axis if clue.axis in frame.axes else None for clue in stored]
    names = ", ".join(clue.name or "(no name)" for clue in stored)
    placed = [axis for axis in axes if axis is not None]
    if len(set(placed)) < len(placed):
        raise InputError(f"the axes {names} name one direction twice. {_ask(frame)}")
    left = [number for number, axis in enumerate(axes) if axis is None]
    free = iter(left)
    found = [axes.index(axis) if axis in axes else next(free) for axis in frame.axes]
    if all(is_unnamed(stored[number].name) and not stored[number].direction for number in left):
        return found
    if len(left) == 1 and _may_fill_in(stored[left[0]], [stored[k] for k in found], frame):
        return found
    raise InputError(
        f"cannot tell how the axes {names} lie along {', '.join(frame.names)}. {_ask(frame)}"
    )


def _may_fill_in(last: Clue, arranged: Sequence[Clue], frame: Frame) -> bool:
    """Whether the only axis left can be the only one lacking: as z is in (x, z), but not (z, y)."""
    if last.axis is None or frame.dimension == 1:
        return True
    if last.axis == TIME or last.axis < frame.dimension:  # the latter points out of a face
        return False
    return arranged[-1] is last


def _ask(frame: Frame) -> str:
    example = ", ".join(f'"{name}"' for name in reversed(frame.names))
    return (
        f"Rename them {', '.join(frame.names)}; or in a study say what each is, in the file's "
        f'order, as in {{ file = "...", axes = [{example}] }}.'
    )
