"""Where a store is: a path, or the URL of an object store."""

import os
import re
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from pipeline.exceptions import PipelineError

Location = Path | str
"""A `str` is always a remote URL."""

_URL = re.compile(r"([a-z][a-z0-9+.-]+::)*[a-z][a-z0-9+.-]+://", re.I)


def location(typed: str | os.PathLike[str]) -> Location:
    """A `file://` URL is a path."""
    text = os.fspath(typed)
    folded = re.fullmatch(r"(\w\w+:)/([^/].*)", text)
    if folded and not os.path.exists(folded[1]):  # a URL with one slash, as `Path` leaves it
        text = folded[1] + ("///" if folded[1] == "file:" else "//") + folded[2]
    if text.lower().startswith("file://"):
        rest = re.sub(r"^localhost(?=/)", "", unquote(text[len("file://") :]))
        if not rest.startswith("/"):
            raise PipelineError(f"{text} names a host. Write file:///folder/name, or a plain path.")
        return Path(rest[1:] if re.match(r"/[A-Za-z]:/", rest) and os.name == "nt" else rest)
    return text if _URL.match(text) else Path(typed).expanduser()


def local_path(typed: str | os.PathLike[str]) -> Path:
    """For a file that cannot go to a URL."""
    place = location(typed)
    if isinstance(place, str):
        raise PipelineError(
            f"Cannot write to {shown(place)}. Give a path, and copy the file there."
        )
    return place


def shown(place: Location) -> str:
    """Without the password or the signature that a URL may hold."""
    if isinstance(place, Path):
        return str(place)
    return re.sub(r"(?<=://)[^/@]*:[^/@]*@", "", place).partition("?")[0]


def for_xarray(path: Path) -> str:
    """As a user would write `for_zarr`."""
    is_plain = "::" not in str(path.absolute()) or not path.is_dir()
    return repr(str(path)) if is_plain else f"zarr.storage.LocalStore({str(path)!r})"


def for_zarr(place: Location) -> Any:
    """What Zarr and xarray open. Given a path as text, they would take `::` for a chain of URLs."""
    from zarr.storage import LocalStore

    return LocalStore(place) if isinstance(place, Path) else place
