"""One self-contained HTML page about a store: `python -m workflows.report STORE`."""

from workflows.report.command import main

__all__ = ["main"]
