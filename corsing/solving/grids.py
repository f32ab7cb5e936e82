"""The wavelet basis of an equation, and its functions, with or without walls."""

from typing import Any

import numpy as np

from corsing.base.limits import check_grid
from corsing.problem.equation import Equation
from corsing.spaces.wavelets.basis import Basis, shared_basis
from corsing.spaces.wavelets.box import basis_for, expansion_for
from corsing.spaces.wavelets.expansion import GridExpansion


def grid_basis(equation: Equation, level: Any, kind: Any, coarsest_level: Any) -> Basis:
    if equation.is_plain:
        return shared_basis(equation.dimension, level, kind, coarsest_level)
    return basis_for(equation.weak, check_grid(equation.dimension, level), kind, coarsest_level)


def grid_expansion(
    equation: Equation, basis: Basis, indices: np.ndarray, values: np.ndarray
) -> GridExpansion:
    if equation.is_plain:
        return GridExpansion(basis, indices, values)
    return expansion_for(equation.weak, basis, indices, values)
