"""python -m workflows.paper"""

import argparse
from collections.abc import Sequence
from pathlib import Path

from workflows import command
from workflows.files import RESULTS


def _paper(folder: Path, workers: int | None, trials: int | None) -> int:
    from workflows.paper.studies import run_studies

    results = run_studies(folder, workers, trials)

    from workflows.paper.comparison import compare_with_paper
    from workflows.paper.figures import draw_figures

    figures = folder / "paper-figures"
    draw_figures(results, figures)
    command.show([*compare_with_paper(results), "", f"Stores:  {folder}", f"Figures: {figures}"])
    failed = any((data["status"] == 2).any() for data in results.values())
    return command.TRIALS_FAILED if failed else command.DONE


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="corsing paper",
        description="Run or resume the paper's five studies, draw its figures, "
        "and print our values beside the published ones.",
        epilog="Exit codes: 0 all done, 1 some trials failed, 2 bad input or usage, "
        "128 + signal when interrupted.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add(
        "-o",
        "--output",
        type=Path,
        default=RESULTS,
        metavar="FOLDER",
        help="for the stores and paper-figures/ (default: %(default)s)",
    )
    add("--workers", type=int, metavar="N", help="worker processes (default: one for each core)")
    add("--trials", type=int, metavar="N", help="trials for each box (default: the paper's 100)")
    arguments = command.parse(parser, argv)
    return command.run(
        lambda: _paper(arguments.output.expanduser(), arguments.workers, arguments.trials)
    )
