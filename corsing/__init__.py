"""Periodic advection-diffusion-reaction equations, solved by compressed sensing."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from corsing.exceptions import AccuracyWarning, InputError

if TYPE_CHECKING:
    from corsing.problem import Problem
    from corsing.solution import Solution
    from corsing.solving import solve

__all__ = ["AccuracyWarning", "InputError", "Problem", "Solution", "solve"]

# Loaded on first use, so that `--help` and the refusal of bad input never wait for Numba.
_HOMES = {"Problem": "problem", "Solution": "solution", "solve": "solving"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'corsing' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"corsing.{_HOMES[name]}"), name)
    return globals()[name]
