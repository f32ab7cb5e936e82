"""Read the arguments that have several components: vectors, and the diffusion tensor."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from corsing.exceptions import InputError
from corsing.problem.domain import axis_name
from corsing.problem.formula import coordinate_names


def vector_components(name: str, vector: Any, dimension: int) -> list[Any]:
    is_array = isinstance(vector, np.ndarray) and vector.ndim == 1 < dimension
    if isinstance(vector, list | tuple) or is_array:
        components = list(vector)
    else:
        is_zero = isinstance(vector, Real | str) and vector in (0, "0")
        components = [vector] * (dimension if is_zero else 1)
    if len(components) != dimension:
        raise InputError(
            f"{name} has {len(components)} component(s), but the dimension is {dimension}. "
            f"Give one for each axis, such as {[1] + [0] * (dimension - 1)}. "
            "To vary one, use a parameter."
        )
    return components


def entry_name(row: int, column: int, dimension: int) -> str:
    return axis_name(row, dimension) + axis_name(column, dimension)


def tensor_entries(tensor: Mapping[Any, Any], dimension: int) -> dict[tuple[int, int], Any]:
    """The entries on and above the diagonal. Those off it that are left out are 0."""
    axes = coordinate_names(dimension)
    places = {a + b: (min(axes[a], axes[b]), max(axes[a], axes[b])) for a in axes for b in axes}
    entries: dict[tuple[int, int], Any] = {}
    for key, data in tensor.items():
        if (place := places.get(str(key).strip().lower())) is None:
            known = ", ".join(entry_name(*pair, dimension) for pair in sorted({*places.values()}))
            raise InputError(f"diffusion has no entry {key!r} in {dimension}D. Known: {known}.")
        if place in entries and not np.array_equal(entries[place], data):
            raise InputError(
                f"diffusion gives {entry_name(*place, dimension)} twice, with different values. "
                "The tensor is symmetric: give each entry once."
            )
        entries[place] = data
    for axis in range(dimension):
        if (axis, axis) not in entries:
            name = entry_name(axis, axis, dimension)
            raise InputError(f"diffusion lacks its entry {name}. Give the whole diagonal.")
    return dict(sorted(entries.items()))
