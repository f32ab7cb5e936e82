"""How the functions of a solution are named."""

from typing import Any, NamedTuple

import numpy as np

DEEPEST_LEVEL = 46  # below its cells, t has too few digits left


class Atoms(NamedTuple):
    """The level, position and type of each atom's factors, each of shape (atoms, dimension).

    For wavelets, type 0 is φ_{level,position} and type 1 is ψ. docs/splines.md has the splines'.
    """

    level: Any
    position: Any
    type: Any


def encode(level: Any, position: Any, kind: Any = 0) -> Any:
    """One 64-bit number for a 1D function. An atom is one for each axis: N can pass 2^64."""
    return (position * 256 + kind + 128) * 64 + level


def decode(code: Any) -> Atoms:
    return Atoms(code & 63, code >> 14, (code >> 6 & 255) - 128)


def row_keys(rows: np.ndarray) -> np.ndarray:
    """A 64-bit hash of each row of integers, for set operations."""
    keys = np.zeros(len(rows), np.uint64)
    for column in rows.T.astype(np.uint64):  # the steps of SplitMix64
        keys = keys + column + np.uint64(0x9E3779B97F4A7C15)
        keys = (keys ^ keys >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
        keys = (keys ^ keys >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
        keys ^= keys >> np.uint64(31)
    return keys


def new_rows(rows: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The places, in rising order, where a row is neither known nor a repeat."""
    firsts = np.unique(row_keys(np.concatenate([known, rows])), return_index=True)[1]
    return np.sort(firsts[firsts >= len(known)]) - len(known)
