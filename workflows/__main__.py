"""corsing VERB: the command, and its table of verbs."""

import argparse
import sys
from collections.abc import Callable, Sequence
from importlib import metadata
from typing import NamedTuple

from corsing.base.arguments import suggest

# Each command imports its heavy libraries only when it runs, so that `--help` stays quick.
from workflows import (
    benchmark,
    catalogue,
    command,
    init,
    merge,
    paper,
    report,
    solve,
    status,
    sweep,
)


class Verb(NamedTuple):
    main: Callable[[Sequence[str]], int]
    summary: str


VERBS = {
    "init": Verb(init.main, "write a study to start from"),
    "studies": Verb(catalogue.main, "list the built-in studies"),
    "sweep": Verb(sweep.main, "run a study's trials on Dask, into a Zarr store"),
    "status": Verb(status.main, "count a store's done, failed and pending trials"),
    "merge": Verb(merge.main, "join stores, such as shards, into one"),
    "solve": Verb(solve.main, "solve one problem, and write the field"),
    "report": Verb(report.main, "write one HTML page about a store"),
    "paper": Verb(paper.main, "run the paper's studies, and draw its figures"),
    "benchmark": Verb(benchmark.main, "measure speed and accuracy"),
}


def main(argv: Sequence[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    summaries = [f"  {name:11}{verb.summary}" for name, verb in VERBS.items()]
    parser = argparse.ArgumentParser(
        prog="corsing",
        usage="%(prog)s [--version] VERB ...",
        description="Solve advection-diffusion-reaction equations by compressed sensing.",
        epilog="\n".join(["verbs:", *summaries]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="store_true", help="show the version and exit")
    parser.add_argument("verb", nargs="?", metavar="VERB", help="see corsing VERB --help")
    arguments = command.parse(parser, argv[:1])
    if arguments.version:
        print("corsing", metadata.version("corsing"))
        return 0
    if arguments.verb is None:
        parser.print_help(sys.stderr)
        return 2
    if arguments.verb not in VERBS:
        hint = suggest(arguments.verb, VERBS)
        parser.error(f"invalid choice: {arguments.verb!r}.{hint} The verbs: {', '.join(VERBS)}.")
    return VERBS[arguments.verb].main(argv[1:])


if __name__ == "__main__":
    raise SystemExit(main())
