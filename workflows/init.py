"""corsing init: write a study to start from."""

import argparse
import re
import shlex
from collections.abc import Sequence
from pathlib import Path

from corsing.base.arguments import choose
from corsing.exceptions import InputError
from workflows import command


def _init(target: Path, name: str) -> int:
    from workflows.study import builtin_studies

    source = builtin_studies()[choose("The built-in study", name, builtin_studies())]
    if target.suffix.lower() != ".toml":
        raise InputError(f"A study is a TOML file: end the name {str(target)!r} in .toml.")
    copies = {target: source.read_bytes()}
    for data in re.findall(r'"([\w-]+\.csv)"', source.read_text(encoding="utf-8")):
        if not _holds(target.with_name(data), content := source.with_name(data).read_bytes()):
            copies[target.with_name(data)] = content
    for path in copies:
        if path.exists() or path.is_symlink():
            raise InputError(f"{path} exists, and was left alone. Move it, or give another name.")
    target.parent.mkdir(parents=True, exist_ok=True)
    for path, content in copies.items():
        with path.open("xb") as file:
            file.write(content)
    steps = [f"  corsing {verb} {shlex.quote(str(target))}" for verb in ("sweep", "report")]
    command.show([f"Wrote {' and '.join(map(str, copies))}. Edit it, or run it as it is:", *steps])
    return command.DONE


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.read_bytes() == content


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="corsing init",
        description="Write a commented study that runs as it is. No file is overwritten.",
        allow_abbrev=False,
    )
    parser.add_argument(
        "file", nargs="?", default="study.toml", metavar="FILE.toml", help="default: study.toml"
    )
    parser.add_argument(
        "--from",
        dest="source",
        default="heat-loss",
        metavar="NAME",
        help="the built-in study to copy; corsing studies lists them (default: heat-loss)",
    )
    arguments = command.parse(parser, argv)
    return command.run(lambda: _init(Path(arguments.file).expanduser(), arguments.source))


if __name__ == "__main__":
    raise SystemExit(main())
