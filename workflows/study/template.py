"""One problem of a study before its parameters have values, and its identity in a store."""

import hashlib
import inspect
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from corsing.exceptions import InputError
from corsing.problem import Problem
from corsing.problem.field import Data
from corsing.problem.formula import Formula, coordinate_names
from workflows.study.names import FIELDS

Entries = Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class ProblemTemplate:
    """`fields` are `Problem`'s arguments: canonical formulas, arrays and callables.

    `advection` is a list. `parameters` are the study's parameters that the fields use, and
    `constants` those that came fixed with a `Problem` object.
    """

    dimension: int
    fields: Entries
    parameters: tuple[str, ...] = ()
    constants: Mapping[str, float] = field(default_factory=dict)
    level: int | None = None

    def problem(self, configuration: Entries) -> Problem:
        values = {name: float(configuration[name]) for name in self.parameters}

        def bind(data: Data) -> Data:
            if isinstance(data, str) and re.fullmatch(r"-?[\d.]+(e[+-]\d+)?", data):
                return float(data)
            return _with_parameters(data, values) if callable(data) else data

        fields = map_fields(bind, self.fields)
        return Problem(self.dimension, **fields, parameters={**self.constants, **values})

    @cached_property
    def record(self) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        """The problem as JSON, which a store compares, and the arrays that this refers to."""
        arrays = {}

        def describe(data: Data) -> Any:
            if isinstance(data, np.ndarray):
                name = _digest(data)
                arrays[name] = data
                return {"samples": name}
            if callable(data):
                probed = _with_parameters(data, dict.fromkeys(self.parameters, 1.25))
                return {"function": _fingerprint(probed, self.dimension)}
            return data

        definition = {"dimension": self.dimension, **map_fields(describe, self.fields)}
        extras = {"parameters": list(self.parameters), "constants": dict(self.constants)}
        definition |= {key: value for key, value in extras.items() if value}
        return definition | ({"level": self.level} if self.level else {}), arrays

    @classmethod
    def from_record(cls, definition: Entries, arrays: Callable[[], Entries]) -> "ProblemTemplate":
        def restore(entry: Any) -> Data:
            if isinstance(entry, str):
                return entry
            if "function" in entry:
                raise InputError(
                    "this problem holds a Python function, which a store cannot keep. "
                    "Pass the study too: replay(store, study=..., ...)."
                )
            samples = arrays().get(entry["samples"])
            if samples is None or _digest(samples) != entry["samples"]:
                raise InputError(
                    "this problem's samples are missing from the store. "
                    "Pass the study too: replay(store, study=..., ...)."
                )
            return np.asarray(samples)

        fields = {key: definition[key] for key in FIELDS if key in definition}
        return cls(
            definition["dimension"],
            map_fields(restore, fields),
            tuple(definition.get("parameters", ())),
            definition.get("constants", {}),
            definition.get("level"),
        )


def map_fields(change: Callable[[Any], Any], fields: Entries) -> dict[str, Any]:
    return {
        key: [change(part) for part in data] if key == "advection" else change(data)
        for key, data in fields.items()
    }


def canonical(text: str, dimension: int, parameters: list[str]) -> tuple[str, frozenset[str]]:
    """A formula in one spelling, with x1, x2, x3 as x, y, z, and the parameters that it uses."""
    formula = Formula(text, [*coordinate_names(dimension), *parameters])
    spelled = re.sub(r"\bx([123])\b", lambda axis: "xyz"[int(axis[1]) - 1], formula.canonical)
    return spelled, formula.names.intersection(parameters)


def arguments_of(function: Callable[..., Any]) -> frozenset[str]:
    try:
        return frozenset(inspect.signature(function).parameters)
    except (TypeError, ValueError):  # some compiled functions have no signature
        return frozenset()


def _with_parameters(function: Callable[..., Any], values: Entries) -> Callable[..., Any]:
    wanted = arguments_of(function) & values.keys()
    return partial(function, **{name: values[name] for name in wanted}) if wanted else function


def _digest(array: np.ndarray) -> str:
    numbers = np.ascontiguousarray(array + 0.0, dtype="<f8")
    digest = hashlib.sha256(repr(numbers.shape).encode())
    digest.update(numbers.data)
    return digest.hexdigest()[:24]


def _fingerprint(function: Callable[..., Any], dimension: int) -> str:
    """A function is known by its values at fixed points, to the 7 digits all machines agree on."""
    steps = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19][:dimension])
    points = np.outer(steps, np.arange(1, 4097)) % 1
    with np.errstate(all="ignore"):
        values = np.broadcast_to(function(*points), points.shape[1]).astype(float)
        mantissas, exponents = np.frexp(np.nan_to_num(values))
    return _digest(np.ldexp(mantissas.astype(np.float32).astype(float), exponents))
