"""python -m workflows.report"""

import argparse
import math
import os
from collections.abc import Sequence
from pathlib import Path

from corsing.exceptions import InputError
from workflows import command


def _report(store: Path, output: Path | None, tolerance: float | None) -> int:
    if tolerance is not None and not 0 < tolerance < math.inf:
        raise InputError(f"--tolerance must be a positive number, not {tolerance}.")
    if output is not None and output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"The report is a web page: end the name {str(output)!r} in .html.")

    from workflows.report.page import render
    from workflows.report.snapshot import snapshot

    store = store.expanduser()
    page = render(snapshot(store), tolerance)
    output = (output or Path(os.path.abspath(store)).with_suffix(".html")).expanduser()
    output.parent.mkdir(parents=True, exist_ok=True)
    # Swapped in whole, so that a browser that reloads never finds half a page.
    partial = output.with_name(f".{output.name}.{os.getpid()}.partial")
    try:
        partial.write_text(page, encoding="utf-8", errors="replace")
        partial.replace(output)
    finally:
        partial.unlink(missing_ok=True)
    command.show([f"Report: {output}"])
    return command.DONE


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command `corsing report`.

    Parameters
    ----------
    argv : sequence of str, optional
        The arguments, which `--help` lists; by default those of the process.

    Returns
    -------
    int
        The exit code: 0 the page is written, 2 bad input.
    """
    parser = argparse.ArgumentParser(
        prog="corsing report",
        description="Write one self-contained HTML page about a store, also while its sweep runs.",
        epilog="Exit codes: 0 the page is written, 2 bad input or usage.",
        allow_abbrev=False,
    )
    parser.add_argument("store", type=Path, metavar="STORE")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE.html", help="default: beside the store"
    )
    parser.add_argument(
        "--tolerance",
        type=float,
        metavar="ERROR",
        help="the largest error that is a success (default: twice the best s-term error, "
        "or 0.1 without an exact solution)",
    )
    arguments = parser.parse_args(argv)
    return command.run(lambda: _report(arguments.store, arguments.output, arguments.tolerance))
