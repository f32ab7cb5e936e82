"""Study files, commands, analysis and plots.

`sweep`, `solve` and the other commands are modules: `from workflows.sweep import sweep`.
"""

import sys
import warnings
from typing import TYPE_CHECKING, Any

from corsing.base.shadowing import shadowing

if TYPE_CHECKING:
    from workflows.study import load_study
    from workflows.trials import kept_solution, replay

__all__ = ["kept_solution", "load_study", "replay"]

if _message := shadowing():
    if sys.argv[:1] == ["-m"]:  # so it is while `python -m` is finding its module
        raise SystemExit(f"error: {_message}")
    warnings.warn(_message, stacklevel=2)  # a program may need no part that is hidden


def __getattr__(name: str) -> Any:
    """These load on first use, so that `--help` stays quick."""
    if name == "kept_solution":
        from workflows.trials import kept_solution

        return kept_solution
    if name == "load_study":
        from workflows.study import load_study

        return load_study
    if name == "replay":
        from workflows.trials import replay

        return replay
    raise AttributeError(f"module 'workflows' has no attribute {name!r}")
