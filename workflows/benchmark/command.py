"""The command line of `python -m workflows.benchmark`."""

import argparse
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from corsing.base.arguments import choose
from workflows.command import DONE, parse, run, show

SECTIONS = {
    "peers": "Exact OMP against scikit-learn, SPAMS and PyLops",
    "costs": "What variable coefficients, other methods and the errors cost",
    "spectral": "A plain Fourier spectral solve at equal H¹ error",
    "large": "Millions of unknowns, in up to five dimensions, and on two threads",
    "elements": "Splines against adaptive finite elements",
    "scaling": "The tree search with thousands of atoms",
    "curves": "Error against time, and time against N",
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
    parser.add_argument(
        "--figures",
        type=Path,
        default=Path("data/results"),
        metavar="FOLDER",
        help="where the section curves draws (default: %(default)s)",
    )
    arguments = parse(parser, argv)
    return run(lambda: _measure(arguments.sections, arguments.quick, arguments.figures))


def _measure(names: list[str], quick: bool, folder: Path) -> int:
    # Imported here, so that `--help` needs no Numba.
    from workflows.benchmark import (
        costs,
        curves,
        elements,
        large,
        peers,
        pipeline,
        scaling,
        spectral,
    )

    reports: dict[str, Callable[[bool], list[str]]] = {
        "peers": peers.report,
        "costs": costs.report,
        "spectral": spectral.report,
        "large": large.report,
        "elements": elements.report,
        "scaling": scaling.report,
        "curves": partial(curves.report, folder=folder),
        "pipeline": pipeline.report,
    }
    for name in [choose("section", name, tuple(SECTIONS)) for name in names] or SECTIONS:
        show([f"## {SECTIONS[name]}", ""])
        show([*reports[name](quick), ""])
    return DONE
