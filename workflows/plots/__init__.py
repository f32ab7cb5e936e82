"""Plots of sweeps, of single solutions and of the operator.

Each function draws on the matplotlib `axes` it is given, or on a new figure, and returns its
panels as a flat array: `axes[0].figure` is the figure. None needs a display.
"""

from workflows.plots.distributions import boxes, cost
from workflows.plots.fields import solution
from workflows.plots.levels import atoms
from workflows.plots.operator import coherence, stiffness
from workflows.plots.panels import save
from workflows.plots.response import output
from workflows.plots.sparsity import coefficients, frequencies
from workflows.plots.transition import phase_transition

__all__ = [
    "atoms",
    "boxes",
    "coefficients",
    "coherence",
    "cost",
    "frequencies",
    "output",
    "phase_transition",
    "save",
    "solution",
    "stiffness",
]
