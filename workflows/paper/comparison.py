"""Our values beside the published ones."""

import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from corsing import theory
from workflows import analysis
from workflows.paper.studies import example

AGREEMENT = 0.2
FIGURE_14 = (
    "Figure 14: the paper's text names u4, but its box plots were computed with",
    "trig = cos(2 pi x) (cos(2 pi y) + sin(2 pi y)) sin(2 pi z), and so is figure-14.png.",
    "figure-14-u4.png is the experiment as the text describes it; level 4 does not resolve u4.",
    "With uniform sampling in 3D a median jumps between 1 and 1.5: only the failure is stable.",
)


class Median(NamedTuple):
    figure: int
    case: str
    sampling: str
    m: int
    published: float
    ours: float
    trials: int

    @property
    def deviation(self) -> float:
        return self.ours / self.published - 1


def published() -> dict[str, Any]:
    """An installed copy has the file beside this one; a checkout has it in data/."""
    beside = Path(__file__).with_name("published_errors.toml")
    path = beside if beside.exists() else Path(__file__).parents[2] / "data" / beside.name
    return tomllib.loads(path.read_text(encoding="utf-8"))


def medians(results: Mapping[str, xr.Dataset]) -> Iterator[Median]:
    for row in published()["medians"]:
        boxes = results[row["study"]].sel(row["where"]).sel(m=row["m"])
        ours = analysis.quantiles(boxes, "coefficient_error", 0.5).compute()
        case = " ".join(label for key, label in row["where"].items() if key != "sampling")
        columns = row["m"], row["median"], ours["value"].values, ours["trials"].values
        for m, theirs, value, trials in zip(*columns, strict=True):
            sampling = str(boxes["sampling"].values)
            yield Median(row["figure"], case, sampling, m, theirs, float(value), int(trials))


def compare_with_paper(results: Mapping[str, xr.Dataset]) -> list[str]:
    rows = list(medians(results))
    return [
        *_table("Condition number of B, 1D", "diffusion,H1 scaling,published,ours", _conditions()),
        *_table("Best s-term error", "solution,basis,s,published,ours", _best_terms()),
        *_table(
            "Median coefficient_error",
            "figure,case,sampling,m,published,ours,difference,trials",
            map(_cells, rows),
        ),
        "",
        *verdict(rows),
        "",
        *FIGURE_14,
    ]


def verdict(rows: list[Median]) -> list[str]:
    held = [row for row in rows if row.sampling == "coherence"]
    missed = [row for row in held if not abs(row.deviation) <= AGREEMENT]
    return [
        f"{len(held) - len(missed)} of {len(held)} medians with coherence sampling are within "
        f"{AGREEMENT:.0%} of the published ones.",
        *(
            f"  Not within: figure {row.figure}, {row.case}, m = {row.m} ({row.deviation:+.0%})"
            for row in missed
        ),
    ]


def _cells(row: Median) -> tuple[object, ...]:
    difference = f"{row.deviation:+z.0%}"
    return *row[:4], f"{row.published:.4g}", f"{row.ours:.4g}", difference, row.trials


def _conditions() -> Iterator[tuple[object, ...]]:
    for name, values in published()["condition_numbers"].items():
        problem, level, _ = example(name)
        for scaling, theirs in values.items():
            B = theory.stiffness_matrix(problem, level=level, scaled=scaling == "scaled")
            with threadpool_limits(1):  # on a busy machine, threads only slow so small an SVD
                ours = np.linalg.cond(B)
            yield name, scaling, f"{theirs:.3g}", f"{ours:.5g}"


def _best_terms() -> Iterator[tuple[object, ...]]:
    for name, values in published()["best_term_errors"].items():
        problem, level, s = example(name)
        for basis, theirs in values.items():
            ours = theory.best_term_error(problem, level=level, s=s, basis=basis)
            yield name, basis, s, theirs, f"{ours:.4g}"


def _table(title: str, header: str, rows: Iterator[tuple[object, ...]]) -> list[str]:
    cells = [header.split(","), *([str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["", title, *("  " + "  ".join(map(str.rjust, row, widths)) for row in cells)]
