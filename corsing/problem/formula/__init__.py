"""Users' formulas: parsed against a whitelist into a tree, and never executed as code."""

from collections.abc import Iterable, Mapping
from typing import Any

from corsing.exceptions import InputError
from corsing.problem.formula.parser import ALIASES, parse
from corsing.problem.formula.tree import CONSTANTS, FUNCTIONS, evaluate, names_in, spell

__all__ = ["RESERVED_NAMES", "Formula", "coordinate_names"]

RESERVED_NAMES = frozenset({*FUNCTIONS, *ALIASES, *CONSTANTS, "π", "and", "or"})


def coordinate_names(dimension: int) -> dict[str, int]:
    """The names that a formula may use for each axis: x, y, z and x1 … xn."""
    letters = dict(zip("xyz", range(dimension), strict=False))
    return letters | {f"x{axis + 1}": axis for axis in range(dimension)}


class Formula:
    """An arithmetic expression in `names`, evaluated in floating point on numbers or arrays."""

    def __init__(self, text: str, names: Iterable[str] = ()) -> None:
        self.text = text
        self.tree = parse(text, tuple(names))
        self.names = names_in(self.tree)

    @property
    def canonical(self) -> str:
        """The formula in one fixed spelling, whatever its spaces and symbols were."""
        return spell(self.tree)

    def evaluate(self, values: Mapping[str, Any]) -> Any:
        if missing := self.names - values.keys():
            raise InputError(f"The formula {self.text!r} needs a value for {min(missing)}.")
        return evaluate(self.tree, values)

    def __repr__(self) -> str:
        return f"Formula({self.text!r})"
