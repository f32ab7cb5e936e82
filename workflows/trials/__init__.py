"""From a study to the pipeline's trials, and from a stored trial back to its solution."""

from workflows.trials.bridge import experiment
from workflows.trials.stored import kept_solution, replay

__all__ = ["experiment", "kept_solution", "replay"]
