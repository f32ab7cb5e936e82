"""One solve of a study, or one trial of a store, written as a labelled dataset."""

from workflows.solve.command import main

__all__ = ["main"]
