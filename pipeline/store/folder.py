"""The store as files: atomic writes, and the swap of a whole folder that survives any kill."""

import contextlib
import ctypes
import errno
import json
import os
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pipeline.exceptions import PipelineError

METADATA = "zarr.json"


def beside(path: Path, role: str) -> Path:
    """A hidden neighbour of the store: its "lock", or its "staging" or "previous" version."""
    return path.with_name(f".{path.name}.{role}")


def is_vacant(path: Path) -> bool:
    return not path.exists() or (path.is_dir() and not any(path.iterdir()))


def locate(path: Path) -> Path:
    """Where the store's content is, also in the instant between the two renames of a swap."""
    path = path.expanduser().resolve()
    if path.name and is_vacant(path) and beside(path, "previous").is_dir():
        return beside(path, "previous")
    return path


def write_atomically(file: Path, content: bytes, *, sync: bool = True) -> None:
    partial = file.with_name(file.name + ".partial")
    file.parent.mkdir(parents=True, exist_ok=True)
    try:
        with open(partial, "wb") as stream:
            stream.write(content)
            if sync:
                stream.flush()
                os.fsync(stream.fileno())
        os.replace(partial, file)
    except OSError:
        with contextlib.suppress(OSError):
            partial.unlink()
        raise


def read_metadata(group: Path) -> dict[str, Any]:
    """A group's metadata, or nothing if it is missing or unreadable as such."""
    try:
        metadata = json.loads((group / METADATA).read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return {}
    is_group = isinstance(metadata, dict) and isinstance(metadata.get("attributes"), dict)
    return metadata if is_group else {}


def write_metadata(group: Path, metadata: dict[str, Any]) -> None:
    write_atomically(group / METADATA, json.dumps(metadata).encode())


@contextlib.contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn the system's refusal of a write into a message that says what is safe."""
    try:
        yield
    except OSError as error:
        is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        raise PipelineError(
            f"Cannot write {path}: {error.strerror or error}. What was saved before is intact. "
            + ("Free some disk space or quota" if is_full else "Check the path and its permissions")
            + ", then run the same command again."
        ) from error


def recover(path: Path) -> None:
    """Undo what a killed writer left half done. The caller holds the lock."""
    previous, staging = beside(path, "previous"), beside(path, "staging")
    shutil.rmtree(staging, ignore_errors=True)
    if previous.is_dir():
        # Only a complete store ever has the name "previous": rename it before deleting it.
        os.replace(previous, path if is_vacant(path) else staging)
        shutil.rmtree(staging, ignore_errors=True)


def swap_in(path: Path) -> None:
    """Replace the store by its finished staging folder."""
    staging = beside(path, "staging")
    try:
        if is_vacant(path):
            os.replace(staging, path)
        elif not exchange(staging, path):
            os.replace(path, beside(path, "previous"))
            os.replace(staging, path)
    finally:
        recover(path)


def exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step. Linux can on local disks; NFS and other systems cannot."""
    rename = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    at_cwd, swap_flag = -100, 2  # AT_FDCWD and RENAME_EXCHANGE
    return rename is not None and not rename(at_cwd, bytes(first), at_cwd, bytes(second), swap_flag)
