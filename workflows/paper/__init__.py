"""The paper's experiments, from nothing to figures: `python -m workflows.paper`."""

from workflows.paper.command import main

__all__ = ["main"]
