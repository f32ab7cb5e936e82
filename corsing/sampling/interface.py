"""What a sampler is given, and what it returns."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from corsing.spaces.wavelets import Basis

Drawn = tuple[np.ndarray, np.ndarray]
"""Frequencies of shape (rows, dimension), and the weight D of each."""


class Request(NamedTuple):
    """m test functions for this basis, with frequencies up to ±test_range/2."""

    basis: Basis
    test_range: int
    m: int
    rng: np.random.Generator
    symbol_size: Callable[[np.ndarray], np.ndarray]  # how much the operator amplifies each wave
    pilot: Callable[[Drawn], tuple[np.ndarray, np.ndarray]]  # rows → a small solve's atoms, values


Sampler = Callable[[Request], Drawn]
"""It returns each pair ±q once at most. `merging.merged` makes any draw do so."""
