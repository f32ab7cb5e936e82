"""Single large trials with the default method, each in a process of its own."""

import json
import math
import statistics
import subprocess
import sys
from itertools import pairwise
from pathlib import Path
from typing import Any

from corsing import Problem
from corsing.theory import best_term_error
from workflows.benchmark.measuring import Case, fft_seconds, table, timed, trial

_WIDTHS = {2: 0.01, 3: 0.05, 4: 0.15, 5: 0.3}  # so that a thousand atoms can hold each


def _bumps(dimension: int) -> Problem:
    def bump(centre: float, width: float) -> str:
        squares = (f"sin(pi*(x{d} - {centre + d / 20:g}))^2" for d in range(1, dimension + 1))
        return f"exp(-({' + '.join(squares)})/{width:g})"

    solution = f"{bump(0.2, _WIDTHS[dimension])} + {bump(0.6, 1.5 * _WIDTHS[dimension])}/2"
    return Problem(dimension, advection=[1] * dimension, solution=solution)


def _peak_bytes() -> float:
    status = Path("/proc/self/status")
    if not status.exists():
        return math.nan
    return 1024 * float(status.read_text().partition("VmHWM:")[2].split()[0])


def _measure(dimension: int, level: int, s: int, m: int, repeats: int) -> dict[str, Any]:
    case = Case(_bumps(dimension), level, s, m)
    trial(case.problem, level=level, s=2, m=40)  # loads the compiled code
    seconds: dict[int, list[float]] = {1: [], 2: []}
    solutions = {}
    for threads in [1, 2] * repeats:
        elapsed, solutions[threads] = timed(trial, case.problem, threads=threads, **case.sizes)
        seconds[threads].append(elapsed)
    one, two = solutions.values()
    return {
        "difference": float(abs(one.coefficients() - two.coefficients()).max()),
        "case": str(case),
        "seconds": statistics.median(seconds[1]),
        "on two": statistics.median(seconds[2]),
        "fft": fft_seconds(case, 5),
        "fft on two": fft_seconds(case, 5, threads=2),
        "errors": [one.coefficient_error, best_term_error(case.problem, level=level, s=s)],
        "h1_error": one.h1_error,
        "estimated_error": one.estimated_error,
        "peak": _peak_bytes(),
    }


def _in_new_process(*arguments: int) -> dict[str, Any]:
    command = [sys.executable, "-m", __name__, *map(str, arguments)]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def report(quick: bool) -> list[str]:
    grids = [(2, 7), (2, 9)] if quick else [(2, 10), (2, 12), (3, 8), (4, 5), (4, 6), (5, 4)]
    s, m, repeats = (100, 1000, 1) if quick else (1000, 10_000, 3)
    runs = {grid: _in_new_process(*grid, s, m, repeats) for grid in grids}
    header = ["case", "N", "seconds", "in real FFTs", "peak GB", "two threads: times faster"]
    header += ["so is the FFT alone"]
    header += ["coefficient error", "best s-term", "H¹ error", "estimated"]
    rows = []
    for (dimension, level), run in runs.items():
        seconds = run["seconds"]
        row = [run["case"], f"2^{dimension * level}", seconds, seconds / run["fft"]]
        row += [
            run["peak"] / 1e9,
            seconds / run["on two"],
            run["fft"] / run["fft on two"],
            *run["errors"],
        ]
        rows.append([*row, run["h1_error"], run["estimated_error"]])
    lines = [f"Two separable bumps; medians of {repeats}. The peak includes the errors.", ""]
    lines += [*table(header, rows), ""]
    for (n, low), (other, high) in pairwise(grids):
        if n == other:
            growth = runs[n, high]["seconds"] / runs[n, low]["seconds"]
            lines.append(
                f"{n}D, from 2^{n * low} to 2^{n * high}: the time grows {growth:.1f} times, "
                f"N log N {2 ** (n * (high - low)) * high / low:.1f} times."
            )
    difference = max(run["difference"] for run in runs.values())
    return [*lines, f"One and two threads differ by at most {difference:g} in any coefficient."]


if __name__ == "__main__":
    print(json.dumps(_measure(*map(int, sys.argv[1:]))))
