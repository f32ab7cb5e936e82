"""Study files, commands, analysis and plots.

`sweep`, `solve` and the other commands are modules: `from workflows.sweep import sweep`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from workflows.study import load_study
    from workflows.trials import kept_solution, replay

__all__ = ["kept_solution", "load_study", "replay"]

# Loaded on first use, so that `--help` stays quick.
_HOMES = {"kept_solution": "trials", "load_study": "study", "replay": "trials"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'workflows' has no attribute {name!r}")
    return getattr(import_module(f"workflows.{_HOMES[name]}"), name)
