"""The command line of `python -m workflows.benchmark`."""

import argparse
from collections.abc import Sequence

from corsing.base.arguments import choose
from workflows.command import DONE, run, show

SECTIONS = {
    "peers": "Exact OMP against scikit-learn, SPAMS and PyLops",
    "costs": "What variable coefficients, other methods and the errors cost",
    "spectral": "A plain Fourier spectral solve at equal H¹ error",
    "large": "Millions of unknowns, in up to five dimensions, and on two threads",
    "pipeline": "The cost of Dask and the store",
}


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="corsing benchmark",
        description="Measure speed beside accuracy. Run it on an idle machine.",
        epilog="The peers come with the extra `benchmark`; missing ones are named and skipped.",
    )
    parser.add_argument(
        "sections", nargs="*", metavar="SECTION", help=f"{', '.join(SECTIONS)} (default: all)"
    )
    parser.add_argument(
        "--quick", action="store_true", help="smaller cases and fewer repeats: a check, no measure"
    )
    arguments = parser.parse_args(argv)
    return run(lambda: _measure(arguments.sections, arguments.quick))


def _measure(names: list[str], quick: bool) -> int:
    # Imported here, so that `--help` needs no Numba.
    from workflows.benchmark import costs, large, peers, pipeline, spectral

    reports = {
        "peers": peers.report,
        "costs": costs.report,
        "spectral": spectral.report,
        "large": large.report,
        "pipeline": pipeline.report,
    }
    for name in [choose("section", name, tuple(SECTIONS)) for name in names] or SECTIONS:
        show([f"## {SECTIONS[name]}", ""])
        show([*reports[name](quick), ""])
    return DONE
