"""corsing VERB, the same as python -m workflows.VERB."""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module, metadata

VERBS = {
    "sweep": "run a study's trials on Dask, into a Zarr store",
    "status": "count a store's done, failed and pending trials",
    "merge": "join stores, such as shards, into one",
    "solve": "solve one problem, and write the field",
    "report": "write one HTML page about a store",
    "paper": "run the paper's studies, and draw its figures",
    "benchmark": "measure speed and accuracy",
}


def main(argv: Sequence[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    parser = argparse.ArgumentParser(
        prog="corsing",
        usage="%(prog)s [--version] VERB ...",
        description="Solve periodic advection-diffusion-reaction equations by compressed sensing.",
        epilog="\n".join(["verbs:", *(f"  {verb:11}{text}" for verb, text in VERBS.items())]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="store_true", help="show the version and exit")
    parser.add_argument(
        "verb", nargs="?", choices=VERBS, metavar="VERB", help="see corsing VERB --help"
    )
    arguments = parser.parse_args(argv[:1])
    if arguments.version:
        print("corsing", metadata.version("corsing"))
        return 0
    if arguments.verb is None:
        parser.print_help(sys.stderr)
        return 2
    return import_module(f"workflows.{arguments.verb}").main(argv[1:])


if __name__ == "__main__":
    raise SystemExit(main())
