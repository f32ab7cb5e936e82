"""How a problem is discretised and solved, and the limits of that."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from corsing.base.arguments import whole_number
from corsing.base.limits import (
    LEVEL_HINT,
    MAX_ATOMS,
    MAX_LEVEL,
    MAX_TEST_RANGE,
    MAX_TESTS,
    check_coarsest_level,
    check_grid,
    machine_memory,
)
from corsing.exceptions import InputError
from corsing.problem import Problem
from corsing.recovery.tree.schedule import tree_memory
from corsing.solving.methods import TREE, Method, chosen_method
from corsing.spaces.atoms import DEEPEST_LEVEL
from corsing.spaces.wavelets.basis import WAVELET_BASES

TESTS_PER_ATOM = 6  # in the search for a tolerance
MAX_BOX_UNKNOWNS_LOG2 = 18
_SEARCHED_ATOMS = 5000  # a solve with so many takes minutes


@dataclass(frozen=True)
class Settings:
    """The arguments of one solve, checked. `test_range` None stands for R = 2**level.

    With a tolerance, `level`, `s` and `m` are how far the search may go.
    """

    level: int
    s: int
    m: int
    basis: str
    sampling: Method
    solver: Method
    coarsest_level: int = 2
    test_range: int | None = None
    tolerance: float | None = None

    @property
    def R(self) -> int:
        return self.test_range or 2**self.level

    @property
    def has_grid(self) -> bool:
        return self.solver != TREE

    def memory(self, problem: Problem) -> int:
        """An estimate of the peak bytes of one solve with its errors, on top of Python's own."""
        if not self.has_grid:
            return tree_memory(problem.equation.weak, self.s, self.m)
        unknowns = 2 ** (problem.dimension * self.level)
        rows = min(self.m, self.R**problem.dimension)
        atoms = min(self.s + 256 + self.s // 4, unknowns, 2 * rows)
        if problem.equation.uses_tables(self.level):
            integrals = {integral for _, own in problem.equation.weak.operator for integral in own}
            tables = 8 * len(integrals) * 2 ** (self.level + 1) * min(2 * rows, self.R + 1)
            return 2**29 + 200 * unknowns + 2 * tables + 8 * atoms * (3 * rows + 3 * atoms)
        grids = 64 * unknowns + 16 * self.level * 2**self.level
        columns = 8 * atoms * (3 * rows + 3 * atoms)
        entries = (80 + 16 * problem.dimension) * rows * len(problem.equation.fourier.stencil.modes)
        return int(grids + columns + entries + 64 * problem.dimension * self.m)

    def check(self, problem: Problem, memory: float | None = None) -> None:
        """Refuse what is beyond the limits, or needs more than `memory` (this machine's) bytes."""
        if self.has_grid:
            check_grid(problem.dimension, self.level)
            check_box_grid(problem, self.level)
        needed, allowed = self.memory(problem), memory or machine_memory()
        if needed > allowed:
            level = f"level {self.level}, " if self.has_grid else ""
            raise InputError(
                f"{level}s = {self.s} and m = {self.m} need about "
                f"{needed / 1e9:,.0f} GB of memory, and "
                f"{'the limit is' if memory else 'this machine has'} {allowed / 1e9:,.0f} GB. "
                "Lower one of them."
            )


def check_box_grid(problem: Problem, level: int) -> None:
    """Without the FFT of the torus, a pass over all columns costs N times an axis's length."""
    n = problem.dimension
    if not problem.equation.is_plain and n * level > MAX_BOX_UNKNOWNS_LOG2:
        raise InputError(
            f"level {level} in {n}D means 2^{n * level} unknowns. With walls, a domain, a tensor "
            "or a forcing_flux, the solvers that visit them all stop at "
            f'2^{MAX_BOX_UNKNOWNS_LOG2}. Use the solver "tree", which has no such limit, or a '
            "lower level."
        )


def requested_settings(
    problem: Problem,
    level: Any = None,
    s: Any = None,
    m: Any = None,
    tolerance: Any = None,
    basis: Any = None,
    sampling: Any = None,
    solver: Any = None,
    coarsest_level: Any = 2,
    test_range: Any = None,
) -> Settings:
    """The arguments of `solve`, checked and completed."""
    basis, sampling, solver = chosen_method(problem.equation.is_plain, basis, sampling, solver)
    has_grid = solver != TREE
    if level is None and not has_grid:
        level = DEEPEST_LEVEL
    if tolerance is not None:
        if not isinstance(tolerance, Real) or not 0 < float(tolerance) < 1:
            raise InputError(f"tolerance is a relative error between 0 and 1, not {tolerance!r}.")
        tolerance = float(tolerance)
        unknowns_log2 = 24 if problem.equation.is_plain else MAX_BOX_UNKNOWNS_LOG2
        level = min(MAX_LEVEL, unknowns_log2 // problem.dimension) if level is None else level
        s = _SEARCHED_ATOMS if s is None else s
    elif level is None or s is None or m is None:
        sizes = "level, s and m" if has_grid else "s and m"
        raise InputError(f"Give {sizes}, or a tolerance such as tolerance=0.05.")
    level = whole_number("level", level, 1, MAX_LEVEL if has_grid else DEEPEST_LEVEL, LEVEL_HINT)
    s = whole_number("s", s, 1, MAX_ATOMS)
    m = TESTS_PER_ATOM * s if m is None else whole_number("m", m, 1, MAX_TESTS)
    if not has_grid:
        if basis in WAVELET_BASES:
            check_coarsest_level(2, level)
        if test_range is not None or coarsest_level != 2:
            raise InputError(
                "The solver tree has all levels and all frequencies. Leave out coarsest_level "
                "and test_range."
            )
        return Settings(level, s, m, basis, sampling, solver, tolerance=tolerance)
    if test_range is not None:
        test_range = whole_number("test_range", test_range, 2, MAX_TEST_RANGE)
        if test_range % 2:
            raise InputError(f"test_range must be even, not {test_range}.")
    if tolerance is not None:
        check_box_grid(problem, level)
    coarsest_level = check_coarsest_level(coarsest_level, level)
    return Settings(level, s, m, basis, sampling, solver, coarsest_level, test_range, tolerance)


def level_for(floors: np.ndarray, tolerance: float, coarsest_level: int) -> int:
    """The lowest level that leaves most of a tolerance to the choice of atoms."""
    is_fine = floors <= 0.6 * tolerance
    return max(coarsest_level + 1, int(is_fine.argmax()) if is_fine.any() else MAX_LEVEL)
