"""A checked study."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from corsing.problem import Problem
from pipeline.experiment import Configuration, Rule
from workflows.study.equation import Equation
from workflows.study.grid import Methods
from workflows.study.names import SETTINGS

ONLY_PROBLEM = "main"  # the label of [problem], so that its store can gain others


@dataclass(frozen=True, kw_only=True, eq=False)
class Study:
    """What `load_study` returns.

    `grid` maps each coordinate of the store to a single value, a tuple of values or a `Rule`.
    A configuration is a dict with one value for each of them.
    """

    name: str
    title: str | None
    seed: int
    trials: int
    keep_solutions: bool
    grid: Mapping[str, Any]
    warnings: tuple[str, ...] = ()
    _equations: Mapping[str, Equation] = field(repr=False)
    _methods: Methods = field(repr=False)
    _reading_warnings: tuple[str, ...] = field(default=(), repr=False)  # about its files
    _memory: Mapping[tuple[Any, ...], int] = field(default_factory=dict, repr=False)

    def configurations(self) -> Iterator[dict[str, Any]]:
        """Every point of the grid, with its rules worked out."""
        axes = self._axes
        for labels in itertools.product(*axes.values()):
            yield self._configuration(dict(zip(axes, labels, strict=True)))

    def problem(self, configuration: Configuration) -> Problem:
        """A new `Problem` for a configuration's problem and parameters."""
        return self._equations[configuration["problem"]].problem(configuration)

    @property
    def _axes(self) -> dict[str, tuple[Any, ...]]:
        return {name: entry for name, entry in self.grid.items() if isinstance(entry, tuple)}

    def _configuration(self, labels: Configuration) -> dict[str, Any]:
        values = {**self.grid, **labels}
        for name, rule in self.grid.items():
            if isinstance(rule, Rule):
                values[name] = rule.evaluate({source: values[source] for source in rule.depends_on})
        return values


def solve_arguments(configuration: Configuration, methods: Methods) -> dict[str, Any]:
    """The settings of a configuration as `corsing.solve` takes them."""
    arguments = {key: configuration[key] for key in SETTINGS if key in configuration}
    if "target_error" in arguments:
        arguments["tolerance"] = arguments.pop("target_error")
    for key, functions in methods.items():
        arguments[key] = functions.get(arguments[key], arguments[key])
    return arguments
