"""What a decoder returns."""

from typing import NamedTuple

import numpy as np

RUNNING, ALL_ATOMS, ZERO_LOAD, EXACT_FIT, DEPENDENT, NO_EQUATIONS = range(6)

STOP_REASONS = {
    ALL_ATOMS: "all s atoms were found",
    ZERO_LOAD: "the load is zero on the drawn test functions",
    EXACT_FIT: "the drawn equations are fitted exactly",
    DEPENDENT: "the remaining columns vanish, or depend on the chosen ones",
    NO_EQUATIONS: "s is above the number of equations",
}


class Recovery(NamedTuple):
    indices: np.ndarray
    values: np.ndarray
    residual: float  # relative to the right-hand side
    stop_reason: str


def nothing_to_recover() -> Recovery:
    return Recovery(np.empty(0, np.int64), np.empty(0), 0.0, STOP_REASONS[ZERO_LOAD])
