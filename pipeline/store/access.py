"""Who may read and write a store: what replaces a file or a folder keeps its permissions."""

import contextlib
import os
import stat
from pathlib import Path

_ACCESS_LISTS = ("system.posix_acl_access", "system.posix_acl_default")


def copy_access(old: Path, new: Path) -> None:
    """Mode, group, owner and access lists, as far as this user and this file system allow."""
    if not hasattr(os, "chown") or not old.exists():  # Windows' files inherit theirs
        return
    wanted, given = old.stat(), new.stat()
    if (wanted.st_uid, wanted.st_gid) != (given.st_uid, given.st_gid):
        for owner in (-1, wanted.st_uid):  # only root may give a file away
            with contextlib.suppress(OSError):
                os.chown(new, owner, wanted.st_gid)
    for name in _ACCESS_LISTS if hasattr(os, "getxattr") else ():
        with contextlib.suppress(OSError):
            os.setxattr(new, name, os.getxattr(old, name))
    with contextlib.suppress(OSError):
        new.chmod(stat.S_IMODE(wanted.st_mode))


def copy_tree_access(old: Path, new: Path, model: str) -> None:
    """An entry that `old` lacks follows the nearest folder there, or that folder's file `model`."""
    for entry in sorted(new.rglob("*"), reverse=True):
        if not entry.is_symlink():
            name = entry.relative_to(new)
            is_folder = entry.is_dir()
            above = [old / parent if is_folder else old / parent / model for parent in name.parents]
            found = [o for o in (old / name, *above) if o.exists() and o.is_dir() == is_folder]
            if found:
                copy_access(found[0], entry)
