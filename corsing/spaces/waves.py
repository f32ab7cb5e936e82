"""The 1D test families: real waves that vanish wherever u is fixed."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from corsing.problem.domain import Face
from corsing.problem.weak.data import Data


class TestFamily(Protocol):
    """Waves ξ_j(t) = Re(amplitude · exp(iπ k t/2)), j = 0, 1, …, orthonormal and with k ≈ 2j."""

    def quarters(self, j: np.ndarray) -> np.ndarray:
        """k, the number of quarter periods on the axis."""

    def amplitudes(self, j: np.ndarray) -> np.ndarray: ...

    def labels(self, j: np.ndarray) -> np.ndarray:
        """The frequencies q that users see."""


class PeriodicWaves:
    """1, then cos 2πqt and sin 2πqt in turn. A sine's label is −q."""

    def quarters(self, j: np.ndarray) -> np.ndarray:
        return 4 * ((j + 1) // 2)

    def amplitudes(self, j: np.ndarray) -> np.ndarray:
        return np.where(j == 0, 1, np.sqrt(2) * np.where(j % 2, 1, -1j))

    def labels(self, j: np.ndarray) -> np.ndarray:
        return np.where(j % 2, 1, -1) * ((j + 1) // 2)


@dataclass(frozen=True)
class WallWaves:
    """sin πqt between fixed ends, cos πqt between free ones; q + ½ for q with one of each."""

    low_is_fixed: bool
    high_is_fixed: bool

    def quarters(self, j: np.ndarray) -> np.ndarray:
        return 2 * j + self.low_is_fixed + self.high_is_fixed

    def amplitudes(self, j: np.ndarray) -> np.ndarray:
        return np.where(self.quarters(j), np.sqrt(2), 1) * (-1j if self.low_is_fixed else 1 + 0j)

    def labels(self, j: np.ndarray) -> np.ndarray:
        return self.quarters(j) // 2


def waves_for(data: Data) -> list[TestFamily]:
    fixed = data.fixed_faces
    return [
        PeriodicWaves()
        if is_periodic
        else WallWaves(Face(axis, 0) in fixed, Face(axis, 1) in fixed)
        for axis, is_periodic in enumerate(data.domain.periodic)
    ]
