"""Speed, memory and accuracy, measured as ratios in one run."""

from workflows.benchmark.command import main

__all__ = ["main"]
