"""The page: what is said about the study and its runs, around the figures and tables."""

from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any, NamedTuple

import jinja2
import matplotlib.pyplot as plt

from pipeline.grid import spell
from workflows import analysis
from workflows.analysis.selection import has_tree
from workflows.plots.style import written
from workflows.report.figures import Picture, pictures
from workflows.report.snapshot import Snapshot
from workflows.report.tables import Table, tables
from workflows.study.names import FIELDS

ESTIMATE_TOLERANCE = 0.1


class Section(NamedTuple):
    title: str
    pictures: list[Picture]
    tables: list[Table]


def render(snapshot: Snapshot, tolerance: float | None) -> str:
    results, study, progress = snapshot
    counts = {name: int(count.sum()) for name, count in analysis.counts(results).items()}
    counts["pending"] = max(0, progress["total"] - counts["done"] - counts["failed"])
    with plt.ioff():
        sections = list(_sections(snapshot, tolerance)) if counts["done"] else []
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("workflows.report", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return templates.get_template("page.html").render(
        title=study["notes"].get("title") or study["name"],
        written_at=datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC"),
        counts=counts,
        progress=progress,
        study=list(_study(study)),
        sections=sections,
        failures=_failures(progress),
        runs=_runs(progress["runs"]),
    )


def _sections(snapshot: Snapshot, tolerance: float | None) -> Iterator[Section]:
    """Problems with an exact solution, then those without: they have different errors."""
    results, problems = snapshot.results, snapshot.study["definitions"]["problem"]
    if "target_error" in results.coords:
        parts = (results, "estimated_error", tolerance)
        yield Section("Errors against the target", list(pictures(*parts)), list(tables(*parts)))
        return
    true_error = ("coefficient_error", "Errors", tolerance)
    if has_tree(results):
        true_error = ("h1_error", "Errors", tolerance or ESTIMATE_TOLERANCE)
    for given, variable, title, limit in (
        ("solution", *true_error),
        ("forcing", "estimated_error", "Estimated errors", tolerance or ESTIMATE_TOLERANCE),
    ):
        labels = results["problem"].values.ravel().tolist()
        if chosen := [
            k
            for k, label in enumerate(labels)
            if ("solution" in problems[label]) == (given == "solution")
        ]:
            part = results.isel(problem=chosen) if "problem" in results.dims else results
            drawn = list(pictures(part, variable, limit))
            yield Section(title, drawn, list(tables(part, variable, limit)))


def _study(study: dict[str, Any]) -> Iterator[Table]:
    problems = study["definitions"]["problem"]
    for label, problem in problems.items():
        rows = [
            [field, _entry(problem[field])] for field in ("dimension", *FIELDS) if field in problem
        ]
        rows += [[name, _entry(value)] for name, value in problem.get("constants", {}).items()]
        yield Table("Problem" if len(problems) == 1 else f"Problem {label}", "", [], rows, 2)
    settings = {**study["grid"], "trials": study["trials"], "seed": study["seed"]}
    rows = [[name, _entry(entry)] for name, entry in settings.items() if name != "problem"]
    yield Table("Grid", "", [], rows, 2)


def _entry(entry: Any) -> str:
    if isinstance(entry, list):
        labels = [f"({_entry(part)})" if isinstance(part, list) else _entry(part) for part in entry]
        return ", ".join(labels if len(labels) <= 40 else [*labels[:10], "…", labels[-1]])
    if not isinstance(entry, dict):
        return written(entry)
    if "rule" in entry:
        return str(entry["rule"])
    if entry.keys() & {"samples", "function"}:
        return "samples on a grid" if "samples" in entry else "a Python function"
    return "; ".join(f"{key}: {_entry(part)}" for key, part in entry.items())


def _failures(progress: dict[str, Any]) -> Table:
    listed = progress["failures"]
    rows = [[f["message"], spell(f["first"]), f"{f['trials']:,}"] for f in listed]
    others = progress["failed"] - sum(failure["trials"] for failure in listed)
    note = "Running the sweep again retries them."
    note += f" Another {others:,} failed with rarer messages." if others else ""
    return Table("", note, ["message", "first at", "trials"], rows, 2)


def _runs(runs: list[dict[str, Any]]) -> list[Table]:
    rows = [
        [
            run["kind"],
            _time(run["started"]),
            _time(run["ended"]) if run.get("ended") else "running, or killed",
            run.get("host") or "",
            (run.get("git_commit") or "")[:10],
            run.get("cluster") or "",
            *(f"{run[key]:,}" if key in run else "" for key in ("workers", "done", "failed")),
        ]
        for run in runs
    ]
    header = ["run", "started (UTC)", "ended", "host", "commit", "cluster"]
    used: dict[str, dict[str, None]] = {}
    for run in runs:
        for package, version in run.get("versions", {}).items():
            used.setdefault(package, {})[str(version)] = None
    versions = [[package, ", ".join(found)] for package, found in used.items()]
    return [
        Table("Runs", "", [*header, "workers", "done", "failed"], rows, len(header)),
        Table("Versions", "", [], versions, 2),
    ]


def _time(stamp: str) -> str:
    return stamp[:19].replace("T", " ")
