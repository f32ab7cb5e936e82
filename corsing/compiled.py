"""Compile hot loops with Numba, once: the machine code is cached wherever it can be written.

Each kernel must be called with one set of argument types only. Numba numbers a kernel's cache
files as they appear, so two processes that compile different types at once would mix them up.
"""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from llvmlite.binding import get_host_cpu_features, get_host_cpu_name

_PACKAGE = Path(__file__).parent
# Sums may be reordered and fused, which lets them vectorise. NaN and inf keep their meaning.
_OPTIONS: dict[str, Any] = {"fastmath": {"reassoc", "contract", "nsz"}}
_OPTIONS |= {"nogil": True, "error_model": "numpy"}


def _fingerprint() -> str:
    """Numba alone would miss a change to a kernel that is inlined from another file."""
    digest = hashlib.sha256(f"{get_host_cpu_name()}{get_host_cpu_features().flatten()}".encode())
    for path in sorted(_PACKAGE.rglob("*.py")):
        if re.search(rb"@kernel|@inner|numba", source := path.read_bytes()):
            digest.update(source)
    return digest.hexdigest()[:16]


@cache
def cache_folder() -> str:
    """The first writable place for compiled code, or "" if there is none."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    roots = [os.environ.get("NUMBA_CACHE_DIR"), _PACKAGE / "__pycache__", f"{user_cache}/corsing"]
    name = f"kernels-{_fingerprint()}"
    for root in filter(None, roots):
        try:
            (folder := Path(str(root), name)).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return str(folder)
    return ""


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    config: Any = numba.config
    folder, users_folder = cache_folder(), config.CACHE_DIR
    config.CACHE_DIR = folder  # read when a function is decorated, and only then
    try:
        return numba.njit(cache=bool(folder), **_OPTIONS)(function)
    finally:
        config.CACHE_DIR = users_folder


def inner(function: Callable[..., Any]) -> Callable[..., Any]:
    """For a function that only kernels call. It is cached as part of them, with any types."""
    return numba.njit(**_OPTIONS)(function)
