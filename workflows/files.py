"""Where results go, and which file a mistyped name may have meant."""

import os
from pathlib import Path

from corsing.base.arguments import suggest
from corsing.exceptions import InputError
from pipeline.store.location import Location, location

RESULTS = Path("data/results")


def store_of(typed: str) -> Location:
    """The store at this path or URL, or else that of the study with this file or name."""
    from pipeline.store.folder import locate

    path = location(typed)
    if isinstance(path, str):
        return path
    stem = path.stem if path.suffix.lower() == ".toml" else path.name
    places = [path, RESULTS / f"{stem}.zarr", RESULTS / f"{stem.lower()}.zarr"]
    for place in places:
        if (locate(place) / "zarr.json").exists():
            return place
    if path.is_dir():  # whoever reads it will say what it lacks
        return path
    if path.suffix.lower() == ".zarr":
        hint = suggest_file(path, "*.zarr")
        raise InputError(f"There is no store at {typed}.{hint} Check the path.")
    hint = suggest_file(places[1], "*.zarr") or suggest_file(path, "*.zarr")
    raise InputError(
        f"There is no store at {typed} or {places[1]}.{hint} "
        "Sweep the study first, or give its store's path."
    )


def suggest_file(typed: str | os.PathLike[str], pattern: str) -> str:
    """' Did you mean …?' for the nearest name that matches `pattern` in the same folder."""
    path = Path(os.path.expanduser(typed))
    try:
        return suggest(path.name, [entry.name for entry in path.parent.glob(pattern)])
    except (OSError, ValueError):
        return ""
