"""corsing studies: list the built-in studies."""

import argparse
import tomllib
from collections.abc import Sequence

from workflows import command


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="corsing studies", description="List the built-in studies."
    )
    command.parse(parser, argv)

    from workflows.study import builtin_studies

    files = builtin_studies()
    width = max(map(len, files))
    for name, path in files.items():
        command.show([f"{name:{width}}  {tomllib.loads(path.read_text('utf-8'))['title']}"])
    command.show(["", "Run one by corsing sweep NAME, or copy it by corsing init --from NAME."])
    return command.DONE
