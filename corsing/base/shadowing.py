"""Find a user's own module that hides one of the packages that come with corsing."""

import importlib.util
from pathlib import Path

_SIBLINGS = ("pipeline", "workflows")


def shadowing() -> str:
    """What hides one and how to mend it, or nothing. The user's module is not run."""
    for name in _SIBLINGS:
        spec = importlib.util.find_spec(name)
        ours = Path(__file__).parents[2] / name / "__init__.py"
        if spec and spec.origin and Path(spec.origin).resolve() != ours.resolve():
            return (
                f"{spec.origin} hides corsing's own package {name}. Rename it, or use the "
                "command corsing, which does not look in the current folder."
            )
    return ""
