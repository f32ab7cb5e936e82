"""python -m workflows.merge: join stores into one."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from workflows import command

__all__ = ["main"]


def _merge(arguments: argparse.Namespace) -> int:
    from pipeline.signals import Signals
    from pipeline.store.merge import merge
    from pipeline.store.status import status
    from pipeline.text import say
    from workflows.status import describe

    with Signals():
        merge(arguments.stores, arguments.output, say)
    report = status(arguments.output)
    command.show([*describe(report), f"Store: {arguments.output}"])
    return command.TRIALS_FAILED if report["failed"] else command.DONE


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command `corsing merge`.

    Parameters
    ----------
    argv : sequence of str, optional
        The arguments, which `--help` lists; by default those of the process.

    Returns
    -------
    int
        The exit code: 0 merged, 1 merged with failed trials, 2 refused.
    """
    parser = argparse.ArgumentParser(
        prog="corsing merge",
        description="Join stores, such as shards, into one. They are left as they are.",
        epilog="Exit codes: 0 merged, 1 merged with failed trials, 2 refused.",
        allow_abbrev=False,
    )
    parser.add_argument("stores", nargs="+", type=Path, metavar="STORE")
    parser.add_argument(
        "-o",
        "--output",
        required=True,
        type=Path,
        metavar="PATH",
        help="the merged store; if it exists, it keeps its results and gains the others",
    )
    arguments = command.parse(parser, argv)
    return command.run(lambda: _merge(arguments))


if __name__ == "__main__":
    raise SystemExit(main())
