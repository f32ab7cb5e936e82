import base64
import shutil
import subprocess
import sys
import threading
import time
from html.parser import HTMLParser

import numpy as np
import pytest
import xarray as xr

from tests.workflows.synthetic import made_up
from workflows.report import figures, main, tables
from workflows.report.limit import Limit
from workflows.sweep import local_cluster, sweep

MARKUP = '<script>alert("$x^$")</script>'
EXACT = {"dimension": 1, "solution": "2 + sin(2*pi*x)"}
FORCED = {"dimension": 1, "forcing": "cos(2*pi*x)"}


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.rows, self.pieces = set(), [], [], []
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join("".join(self.pieces).split())
        self.pictures = [a for a in self.addresses if a.startswith("data:image/png;base64,")]

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]
        if tag == "tr":
            self.rows.append([])

    def handle_endtag(self, tag):
        if tag in ("td", "th"):
            self.rows[-1].append(self.pieces[-1])

    def handle_data(self, data):
        self.pieces.append(data)


def report(store, *options):
    assert main([str(store), *options]) == 0
    return Page(store.with_suffix(".html"))


@pytest.fixture(scope="module")
def client():
    with local_cluster(1) as client:
        yield client


@pytest.fixture(scope="module")
def mixed(client, tmp_path_factory):
    """A problem with an exact solution, one without, and a solver that always fails."""

    def broken(*arguments, **options):
        raise RuntimeError(MARKUP)

    study = {
        "title": MARKUP,
        "trials": 5,
        "problems": {"$a^$ <i>": EXACT, "forced": FORCED},
        "grid": {"level": 5, "solver": ["omp", broken], "s": 8, "m": [12, 16]},
    }
    path = tmp_path_factory.mktemp("report") / "mixed.zarr"
    sweep(study, path, client=client, quiet=True)
    return path


@pytest.fixture(scope="module")
def page(mixed):
    return report(mixed)


def test_the_page_needs_nothing_else(page):
    # A solution and boxes for each problem, and h1_error for one. Times may differ by chance.
    assert len(page.pictures) - page.text.count("against the time") == 5
    assert all(base64.b64decode(p.partition(",")[2])[1:4] == b"PNG" for p in page.pictures)
    assert all(address.startswith("data:") for address in page.addresses)
    assert "url(" not in page.text and "@import" not in page.text


def test_users_text_stays_text(page):
    assert not page.tags & {"script", "i"}
    assert page.text.count(MARKUP) == 3  # the title, the heading and the failure
    assert "Problem $a^$ <i>" in page.text


def test_each_problem_is_reported_on_the_error_that_it_has(page, mixed):
    results = xr.open_zarr(mixed).sel(solver="omp", m=16)
    for problem, variable in (("$a^$ <i>", "coefficient_error"), ("forced", "estimated_error")):
        row = next(row for row in page.rows if row[:3] == [problem, "omp", "16"] and row[-1] == "0")
        median = np.median(results[variable].sel(problem=problem).values)
        assert float(row[3].split()[0]) == pytest.approx(median, rel=0.006)
        assert row[-2:] == ["5", "0"]


def test_the_page_opens_with_what_was_found(page, mixed):
    assert page.text.index("What was found") < page.text.index("Estimated errors")
    errors = xr.open_zarr(mixed).coefficient_error.sel(solver="omp").isel(problem=0).load()
    best = errors.sel(m=errors.median("trial").idxmin())
    assert f"m = {best.m.item()}, trial = {best.values.argsort()[2]}. Its coeff" in page.text


def test_success_is_judged_only_by_a_limit_that_was_given(page, mixed):
    assert "succeeds when" not in page.text and not any("success" in row for row in page.rows)
    assert report(mixed, "--factor", "3").text.count("succeeds when coefficient_error ≤ 3") == 2


def test_failures_and_provenance_are_listed(page):
    assert "20 done, 20 failed, 0 pending" in page.text
    assert any(MARKUP in row[0] and "broken" in row[1] and row[2] == "20" for row in page.rows)
    assert ["xarray", xr.__version__] in page.rows
    assert any(row[0] == "sweep" and row[-2:] == ["20", "20"] for row in page.rows)


def test_a_running_sweep_can_be_reported(client, tmp_path):
    gate, path = tmp_path / "gate", tmp_path / "running.zarr"

    def held_up(*arguments, **options):
        while not gate.exists():
            time.sleep(0.05)
        raise RuntimeError("released")

    study = {"trials": 3, "problem": FORCED, "grid": {"level": 5, "s": 8, "m": 16}}
    sweep(study, path, client=client, quiet=True)
    study["grid"]["solver"] = [str(xr.open_zarr(path)["solver"].values), held_up]
    options = {"client": client, "quiet": True}
    thread = threading.Thread(target=sweep, args=(study, path), kwargs=options)
    thread.start()
    try:
        deadline = time.monotonic() + 60
        while not any(client.processing().values()) and time.monotonic() < deadline:
            time.sleep(0.05)
        page = report(path, "--tolerance", "0.25")
    finally:
        gate.touch()
        thread.join()
    assert "3 done, 0 failed, 3 pending" in page.text and "still running" in page.text
    assert "estimated_error ≤ 0.25" in page.text and page.pictures


def test_the_grid_decides_the_figures_and_tables(monkeypatch):
    monkeypatch.setattr(figures, "MOST_PANELS", 2)
    data = made_up(4, exact=False, s=[5, 10, 20], m=[50, 100, 200])
    data["seconds"], limit = data.m + 0.0 * data.status, Limit(0.1)
    captions = [picture.caption for picture in figures.pictures(data, "estimated_error", limit)]
    assert [caption.split()[0] for caption in captions] == [
        "Probability",
        "estimated_error.",
        "Median",
    ]
    assert captions[1].endswith("Drawn for s = 5, 20 only.")
    data["seconds"] = 1 + data.seconds / 1000
    assert len(list(figures.pictures(data, "estimated_error", Limit()))) == 1

    monkeypatch.setattr(tables, "MOST_ROWS", 10)
    data = made_up(4, basis=["ani", "iso"], s=[5, 10, 20], m=[50, 100])
    first, *others = tables.tables(data, "coefficient_error", Limit(factor=2))
    assert len(first.rows) == 10 and "first 10 of 12 rows" in first.note
    assert [table.title.split()[0] for table in others] == ["Smallest", "Rate", "iso"]


def test_refusals_name_the_cause_and_write_nothing(mixed, tmp_path, capsys):
    damaged = shutil.copytree(mixed, tmp_path / "damaged.zarr")
    chunk = next(p for p in (damaged / "estimated_error").rglob("*[0-9]") if p.is_file())
    chunk.write_bytes(chunk.read_bytes()[:-3])
    for arguments, message in (
        ([tmp_path / "missing.zarr"], "no store"),
        ([tmp_path], "not a sweep's store"),
        ([damaged], "Run its sweep again"),
        ([mixed, "--output", tmp_path / "study.toml"], ".html"),
        ([mixed, "--tolerance", "nan"], "positive"),
    ):
        assert main([str(argument) for argument in arguments]) == 2
        assert message in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["damaged.zarr"]


@pytest.mark.parametrize("verb", ["report", "paper"])
def test_help_loads_nothing_heavy(verb):
    command = [sys.executable, "-X", "importtime", "-m", f"workflows.{verb}", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "argparse" in loaded and not loaded & {"numba", "dask", "matplotlib", "xarray"}
