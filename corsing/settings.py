"""How a problem is discretised and solved, and the limits of that."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from numbers import Real
from typing import TYPE_CHECKING, Any

from corsing.exceptions import InputError
from corsing.formula import suggest

if TYPE_CHECKING:
    from corsing.problem import Problem

BASES = ("anisotropic", "isotropic")
ABBREVIATIONS = {"ani": "anisotropic", "aniso": "anisotropic", "iso": "isotropic"}
SAMPLINGS = ("uniform", "coherence", "theorem", "distinct", "fitted", "adaptive")
SOLVERS = ("omp", "shortlist", "pruned", "l1")
DEFAULT_BASIS, DEFAULT_SAMPLING, DEFAULT_SOLVER = "anisotropic", "adaptive", "pruned"

MAX_DIMENSION = 8
MAX_LEVEL = 20
LEVEL_HINT = " It is an exponent: level 7 means 2^7 = 128 nodes along each axis."
MAX_UNKNOWNS_LOG2 = 28
MAX_TEST_RANGE = 2**20
MAX_ATOMS, MAX_TESTS = 10**6, 10**8
TESTS_PER_ATOM = 6  # in the search for a tolerance

Method = str | Callable[..., Any]


def whole_number(name: str, value: Any, lowest: int, highest: int) -> int:
    if type(value) is int and lowest <= value <= highest:
        return value
    if isinstance(value, bool) or not isinstance(value, (int, Real)) or value % 1 != 0:
        raise InputError(f"{name} must be a whole number, not {value!r}.")
    number: Any = math.floor(value)
    if not lowest <= number <= highest:
        hint = LEVEL_HINT if name == "level" else ""
        raise InputError(f"{name} is {number}; it must be from {lowest:,} to {highest:,}.{hint}")
    return int(number)


def check_grid(dimension: int, level: Any) -> int:
    level = whole_number("level", level, 1, MAX_LEVEL)
    if dimension * level > MAX_UNKNOWNS_LOG2:
        raise InputError(
            f"level {level} in {dimension}D means 2^{dimension * level} unknowns; the limit is "
            f"2^{MAX_UNKNOWNS_LOG2}. Use level {MAX_UNKNOWNS_LOG2 // dimension} or lower."
        )
    return level


def choose(name: str, value: Any, choices: tuple[str, ...]) -> str:
    word = str(value).strip().lower()
    word = ABBREVIATIONS.get(word, word)
    if word not in choices:
        known = ", ".join(choices)
        raise InputError(f"{name} {value!r} is not known.{suggest(word, choices)} Known: {known}.")
    return word


def check_coarsest_level(coarsest_level: Any, level: int) -> int:
    coarsest_level = whole_number("coarsest_level", coarsest_level, 2, MAX_LEVEL)
    if level <= coarsest_level:
        raise InputError(f"level is {level}; it must be above coarsest_level, {coarsest_level}.")
    return coarsest_level


@cache
def machine_memory() -> float:
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError):  # Windows
        return math.inf


@dataclass(frozen=True)
class Settings:
    """The arguments of one solve, checked. `test_range` None stands for R = 2**level."""

    level: int
    s: int
    m: int
    basis: str = DEFAULT_BASIS
    sampling: Method = DEFAULT_SAMPLING
    solver: Method = DEFAULT_SOLVER
    coarsest_level: int = 2
    test_range: int | None = None

    def __post_init__(self) -> None:
        level = whole_number("level", self.level, 1, MAX_LEVEL)
        checked: dict[str, Any] = {
            "level": level,
            "s": whole_number("s", self.s, 1, MAX_ATOMS),
            "m": whole_number("m", self.m, 1, MAX_TESTS),
            "basis": choose("basis", self.basis, BASES),
            "coarsest_level": check_coarsest_level(self.coarsest_level, level),
        }
        if not callable(self.sampling):
            checked["sampling"] = choose("sampling", self.sampling, SAMPLINGS)
        if not callable(self.solver):
            checked["solver"] = choose("solver", self.solver, SOLVERS)
        if self.test_range is not None:
            checked["test_range"] = whole_number("test_range", self.test_range, 2, MAX_TEST_RANGE)
            if checked["test_range"] % 2:
                raise InputError(f"test_range must be even, not {self.test_range}.")
        vars(self).update(checked)

    @property
    def R(self) -> int:
        return self.test_range or 2**self.level

    def memory(self, problem: "Problem") -> int:
        """An estimate of the peak bytes of one solve with its errors, on top of Python's own."""
        unknowns = 2 ** (problem.dimension * self.level)
        rows = min(self.m, self.R**problem.dimension)
        atoms = min(self.s + 256 + self.s // 4, unknowns, 2 * rows)
        grids = 64 * unknowns + 16 * self.level * 2**self.level
        columns = 8 * atoms * (3 * rows + 3 * atoms)
        entries = (80 + 16 * problem.dimension) * rows * len(problem._stencil.modes)
        return int(grids + columns + entries + 64 * problem.dimension * self.m)

    def check(self, problem: "Problem", memory: float | None = None) -> None:
        """Refuse what is beyond the limits, or needs more than `memory` (this machine's) bytes."""
        check_grid(problem.dimension, self.level)
        needed, allowed = self.memory(problem), memory or machine_memory()
        if needed > allowed:
            raise InputError(
                f"level {self.level}, s = {self.s} and m = {self.m} need about "
                f"{needed / 1e9:,.0f} GB of memory, and "
                f"{'the limit is' if memory else 'this machine has'} {allowed / 1e9:,.0f} GB. "
                "Lower one of them."
            )


def search_limits(
    dimension: int,
    level: int | None = None,
    s: int | None = None,
    m: int | None = None,
    **method: Any,
) -> Settings:
    """How far the search for a tolerance may go. A solve at the default limits takes minutes."""
    if level is None:
        level = min(MAX_LEVEL, 24 // dimension)
    limits = Settings(level, 5000 if s is None else s, 1 if m is None else m, **method)
    return replace(limits, m=TESTS_PER_ATOM * limits.s) if m is None else limits
