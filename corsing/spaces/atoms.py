"""How the functions of a solution are named."""

from typing import NamedTuple

import numpy as np


class Atoms(NamedTuple):
    """Each of shape (atoms, dimension). Type 0 is φ_{level,position}, type 1 is ψ."""

    level: np.ndarray
    position: np.ndarray
    type: np.ndarray
