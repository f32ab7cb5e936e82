"""From a study to the pipeline's trials, and from a stored trial back to its solution."""

from workflows.trials.bridge import experiment
from workflows.trials.stored import replay

__all__ = ["experiment", "replay"]
