"""What runs on a worker: one trial, with the problems that trials share."""

import threading
import time
import warnings
from collections import OrderedDict
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import corsing
from corsing.settings import DEFAULT_SAMPLING, DEFAULT_SOLVER
from pipeline import Trial, seed_sequence
from pipeline.experiment import Configuration
from workflows.study.equation import Equation
from workflows.study.grid import Methods
from workflows.study.model import solve_arguments

if TYPE_CHECKING:
    from numpy.random import SeedSequence

_KEPT_PROBLEMS = 8
_LARGE = 2**18  # unknowns, from which threads pay, and shared grids are too big to keep for later
_MOST_THREADS = 8
_SET_UP_BY = ("level", "basis", "sampling", "solver", "coarsest_level", "test_range")


def stream(trial: Trial, dimension: int) -> "SeedSequence":
    """Only what defines the draw counts, so problems, bases, solvers and s share their rows.

    Stores rely on these names, so they must never change.
    """
    keys = trial.configuration.keys() & {"test_range", "sampling", "m"}
    draw = {key: trial.configuration[key] for key in sorted(keys)}
    return seed_sequence(trial.seed, trial.number, {"dimension": dimension, **draw})


class _CheckedProblem(corsing.Problem):
    """The driver has checked it and shown the warnings."""

    def check(self, level: int | None = None) -> list[str]:
        return []


class _Shared(NamedTuple):
    problem: corsing.Problem
    warm: set[tuple[Any, ...]]  # the settings whose first-call work is done


class Runner:
    """The trial function of a study. Its cache stays behind when it is pickled."""

    def __init__(
        self, equations: Mapping[str, Equation], methods: Methods, keep_solutions: bool = False
    ) -> None:
        self.equations, self.methods, self.keep_solutions = equations, methods, keep_solutions
        self._cache: OrderedDict[tuple[Any, ...], _Shared] = OrderedDict()
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return type(self), (self.equations, self.methods, self.keep_solutions)

    def dimension(self, configuration: Configuration) -> int:
        return self.equations[configuration["problem"]].dimension

    def unknowns(self, configuration: Configuration) -> int:
        """A tolerance with no limit on the level counts as large."""
        if "level" not in configuration:
            return _LARGE
        return int(2 ** (self.dimension(configuration) * configuration["level"]))

    def useful_threads(self, configuration: Configuration) -> int:
        return _MOST_THREADS if self.unknowns(configuration) >= _LARGE else 1

    def solve(self, trial: Trial, problem: corsing.Problem | None = None) -> "corsing.Solution":
        if problem is None:
            problem = self.equations[trial.configuration["problem"]].problem(trial.configuration)
        arguments = solve_arguments(trial.configuration, self.methods)
        seed = stream(trial, problem.dimension)
        return corsing.solve(problem, **arguments, seed=seed, threads=trial.threads)

    def trial(self, trial: Trial) -> dict[str, Any]:
        shared = self._shared(trial.configuration)
        self._warm_up(trial, *shared)
        start = time.perf_counter()
        u = self.solve(trial, shared.problem)
        results = {"seconds": time.perf_counter() - start, **scores(u)}
        if "target_error" in trial.configuration:
            results["chosen_level"] = u.settings.level
        if self.keep_solutions:
            results |= {"atom_index": u.indices, "atom_value": u.values}
        return results

    def configuration(self, configuration: Configuration) -> dict[str, float]:
        from corsing.theory import best_term_error

        if "target_error" in configuration:
            return {}
        problem = self._shared(configuration).problem
        arguments = {key: configuration[key] for key in ("level", "s", "basis", "coarsest_level")}
        return {"best_term_error": best_term_error(problem, **arguments)}

    def _shared(self, configuration: Configuration) -> _Shared:
        equation = self.equations[configuration["problem"]]
        key = (configuration["problem"], *(configuration[name] for name in equation.parameters))
        with self._lock:
            if key not in self._cache:
                room = 1 if self.unknowns(configuration) >= _LARGE else _KEPT_PROBLEMS
                while len(self._cache) >= room:
                    self._cache.popitem(last=False)
                self._cache[key] = _Shared(equation.problem(configuration, _CheckedProblem), set())
            self._cache.move_to_end(key)
            return self._cache[key]

    def _warm_up(self, trial: Trial, problem: corsing.Problem, warm: set[Any]) -> None:
        """Load compiled code and compute what trials share, so that `seconds` is one trial's."""
        configuration = trial.configuration
        key = tuple(configuration.get(name) for name in _SET_UP_BY)
        if key in warm:
            return
        arguments = solve_arguments(configuration, self.methods)
        for name, default in (("sampling", DEFAULT_SAMPLING), ("solver", DEFAULT_SOLVER)):
            if callable(arguments[name]):  # users' functions are called once per trial, no more
                arguments[name] = default
        if arguments.pop("tolerance", None):
            arguments |= {"level": arguments["coarsest_level"] + 1, "s": 4, "m": 128}
            # The store shows a missed tolerance, so no trial needs to warn of it.
            warnings.filterwarnings("ignore", "the tolerance", corsing.AccuracyWarning, __name__)
        few = 4 if self.unknowns(configuration) >= _LARGE else 32
        arguments |= {"s": min(arguments["s"], few), "m": min(arguments["m"], 128)}
        corsing.solve(problem, **arguments, threads=trial.threads)
        warm.add(key)


def scores(u: "corsing.Solution") -> dict[str, Any]:
    return {
        "coefficient_error": u.coefficient_error,
        "h1_error": u.h1_error,
        "l2_error": u.l2_error,
        "estimated_error": u.estimated_error,
        "residual": u.residual,
        "atoms": len(u.indices),
        "distinct_tests": u.distinct_tests,
    }
