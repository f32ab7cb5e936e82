"""Find the supported Pythons on this machine. Needs only the standard library.

As a script, it prints the oldest and the newest that are there, and names the absent ones on
standard error.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

SUPPORTED = ("3.11", "3.12", "3.13")
# Debian's Python comes without ensurepip, and then cannot make an environment.
PROBE = "import ensurepip, sys, venv; print('%d.%d' % sys.version_info[:2], sys.executable)"


def candidates(version: str) -> list[str]:
    """Interpreters on PATH, and then pyenv's, whose shims run only the selected version."""
    name = f"python{version}"
    on_path = [shutil.which(name, path=folder) for folder in os.get_exec_path()]
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    in_pyenv = sorted(pyenv.glob(f"versions/{version}.*/bin/{name}"))
    return [str(python) for python in [*on_path, *in_pyenv] if python]


def find(version: str) -> str | None:
    """A working interpreter of `version`, such as "3.12", or None."""
    for python in candidates(version):
        probe = subprocess.run([python, "-c", PROBE], capture_output=True, text=True)
        found, _, executable = probe.stdout.strip().partition(" ")
        if found == version:
            return executable  # not a shim, whose choice depends on the working folder
    return None


def absence(version: str) -> str:
    return f"Python {version} is absent: none with venv is on PATH or in pyenv."


def main() -> None:
    present = []
    for version in SUPPORTED:
        if python := find(version):
            present.append(python)
        else:
            print(absence(version), file=sys.stderr)
    if not present:
        sys.exit("There is no supported Python to test on.")
    print(present[0], present[-1], sep="\n")


if __name__ == "__main__":
    main()
