"""The tree of a parsed formula, and all the operations that it may hold."""

import math
import operator
from collections.abc import Callable, Mapping
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np


class Node(NamedTuple):
    """`kind` is number, name, sum, product, minus, over (a divisor), an operator or a function."""

    kind: str
    children: tuple["Node", ...] = ()
    value: Any = None


def _truth(test: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *arguments: 1.0 * test(*arguments)


CONSTANTS = {"pi": math.pi}
_UNARY = "sin cos tan asin acos atan sinh cosh tanh exp log log2 log10 sqrt abs sign floor ceil"
# name: (function, number of arguments); None stands for two or more.
FUNCTIONS: dict[str, tuple[Callable[..., Any], int | None]] = {
    **{name: (getattr(np, name), 1) for name in _UNARY.split()},
    "round": (np.round, 1),
    "atan2": (np.arctan2, 2),
    "mod": (np.mod, 2),
    "min": (lambda *arguments: reduce(np.minimum, arguments), None),
    "max": (lambda *arguments: reduce(np.maximum, arguments), None),
    "where": (np.where, 3),
}
COMPARISONS = {
    "<": _truth(operator.lt),
    "<=": _truth(operator.le),
    ">": _truth(operator.gt),
    ">=": _truth(operator.ge),
    "==": _truth(operator.eq),
    "!=": _truth(operator.ne),
}
_OPERATORS: dict[str, Callable[..., Any]] = {
    **COMPARISONS,
    "^": np.power,
    "minus": np.negative,
    "over": np.reciprocal,
}
_FOLDS: dict[str, Callable[[Any, Any], Any]] = {
    "sum": np.add,
    "product": np.multiply,
    "and": _truth(np.logical_and),
    "or": _truth(np.logical_or),
    "min": np.minimum,
    "max": np.maximum,
}


@lru_cache(4096)
def names_in(node: Node) -> frozenset[str]:
    if node.kind == "name":
        return frozenset([node.value])
    return frozenset().union(*map(names_in, node.children))


def evaluate(node: Node, values: Mapping[str, Any]) -> Any:
    """Overflow gives inf and 0/0 gives NaN, silently: the caller knows where to blame."""
    with np.errstate(all="ignore"):
        return _evaluate(node, values)


def _evaluate(node: Node, values: Mapping[str, Any]) -> Any:
    if node.kind == "number":
        return np.float64(node.value)
    if node.kind == "name":
        return np.asarray(values[node.value], dtype=float)[()]
    if node.kind in _FOLDS:
        # One child at a time, so that a long sum holds two grids and not hundreds.
        result = _evaluate(node.children[0], values)
        for child in node.children[1:]:
            if node.kind == "product" and child.kind == "over":
                result = result / _evaluate(child.children[0], values)
            else:
                result = _FOLDS[node.kind](result, _evaluate(child, values))
        return result
    function = _OPERATORS.get(node.kind) or FUNCTIONS[node.kind][0]
    return function(*(_evaluate(child, values) for child in node.children))[()]


_BINDING = {"or": 1, "and": 2, **dict.fromkeys(COMPARISONS, 3), "sum": 4, "product": 5}
_BINDING |= {"minus": 6, "^": 7}


def spell(node: Node, context: int = 0) -> str:
    """Text that parses back to `node`. Stores compare formulas by it, so it must not change."""
    if node.kind == "number":
        return "pi" if node.value == math.pi else repr(node.value).removesuffix(".0")
    if node.kind == "name":
        return str(node.value)
    if node.kind in FUNCTIONS:
        return f"{node.kind}({', '.join(map(spell, node.children))})"
    binding = _BINDING[node.kind]
    text = spell(node.children[0], binding)
    if node.kind == "minus":
        text = f"-{text}"
    for child in node.children[1:]:
        if (node.kind, child.kind) in (("sum", "minus"), ("product", "over")):
            text += (" - " if node.kind == "sum" else "/") + spell(child.children[0], binding)
        else:
            joint = {"sum": " + ", "product": "*", "^": "^"}.get(node.kind, f" {node.kind} ")
            text += joint + spell(child, binding)
    return f"({text})" if binding <= context else text
