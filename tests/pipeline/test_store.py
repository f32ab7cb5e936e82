"""What a store looks like from outside, how it grows, and what it refuses."""

import json
import shutil
import tarfile
from pathlib import Path

import numpy as np
import pytest
import xarray

from pipeline import PipelineError, Rule, stored_arrays, stored_study
from pipeline.store import schema
from pipeline.store.folder import read_metadata, write_metadata
from pipeline.store.status import status
from tests.pipeline.support import assert_undisturbed, check, fill, load, snapshot, toy


@pytest.fixture
def path(tmp_path):
    return tmp_path / "store.zarr"


def test_a_half_finished_store_reads_as_labelled_data_with_nan_for_the_unknown(path, tmp_path):
    assert fill(toy(s=[4, 2]), path, limit=6) == 4
    dataset = load(path)
    assert dataset.error.dims == ("basis", "s", "trial")
    assert dataset.basis.values.tolist() == ["b", "a"]
    assert dataset.s.values.tolist() == [2, 4]
    assert (dataset.level.dims, dataset.m.dims, dataset.m.values.tolist()) == ((), ("s",), [6, 12])
    assert dataset.status.values.ravel().tolist() == [1] * 4 + [0] * 8
    assert dataset.status.attrs["flag_meanings"] == "pending done failed"
    assert dataset.status.attrs["flag_values"] == [0, 1, 2]
    assert (dataset.atoms.isnull() == (dataset.status == 0)).all()
    np.testing.assert_array_equal(dataset.best, [[1 / 6, 1 / 12], [np.nan, np.nan]])
    assert all(variable.attrs["long_name"] for variable in dataset.variables.values())
    assert dataset.attrs["format_version"] == 1
    assert check(path) == 4
    np.testing.assert_array_equal(stored_arrays(dataset)["samples"], [[0, 1, 2], [3, 4, 5]])
    assert stored_study(dataset) == stored_study(path)
    xarray.testing.assert_equal(xarray.open_zarr(path, consolidated=False), dataset)
    assert set(xarray.open_datatree(path, engine="zarr").children) == {"inputs", "internal"}
    assert [entry.name for entry in tmp_path.iterdir()] == ["store.zarr"]


def test_a_store_of_many_uneven_chunks_reads_back_cell_for_cell(path):
    arguments = {"s": [1, 2, 3, 4, 5, 6, 7], "trials": 11, "level": [1, 2, 3]}
    fill(toy(**arguments | {"trials": 9, "level": [1, 3]}), path)
    fill(toy(**arguments), path)
    assert len(list((path / "error").rglob("*"))) > 8
    assert_undisturbed(path, **arguments)


@pytest.mark.parametrize(
    ("before", "after", "new"),
    [
        ({}, {"trials": 5}, 8),
        ({}, {"s": [2, 3, 4]}, 6),
        ({}, {"s": [9, 4, 1, 2]}, 12),
        ({}, {"basis": ["b", "a", "a much longer label, with é"]}, 6),
        ({}, {"level": [5, 3]}, 12),
        ({"basis": "b", "s": 4}, {}, 9),
        ({"basis": "b", "s": 2, "trials": 1}, {"basis": "b", "s": 2, "trials": 2}, 1),
    ],
)
def test_growth_runs_only_the_new_cells(path, before, after, new):
    fill(toy(**before), path)
    old = load(path)
    assert fill(toy(**after), path) == new
    assert_undisturbed(path, **after)
    grown = load(path)
    labels = {name: old[name].values for name in grown.seconds.dims}
    np.testing.assert_array_equal(grown.seconds.sel(labels), old.seconds)


def test_a_reordered_or_smaller_study_runs_nothing_and_deletes_nothing(path):
    fill(toy(), path)
    before = snapshot(path)
    assert fill(toy(basis=["a", "b"], s=[4, 2]), path) == 0
    assert fill(toy(basis="a", s=[2], trials=1, vectors=False), path) == 0
    assert snapshot(path) == before


def test_cells_that_no_study_asked_for_are_not_pending_and_the_study_covers_the_union(path):
    fill(toy(s=2, level=3, definitions={"basis": {"b": 1}}, notes={"title": "old"}), path)
    fill(toy(s=4, level=5, definitions={"basis": {"a": 2}}, notes={"title": "new"}), path)
    report, study = status(path), stored_study(path)
    assert (report["state"], report["done"], report["not_requested"]) == ("done", 12, 12)
    assert (study["grid"]["s"], study["grid"]["level"]) == ([2, 4], [3, 5])
    assert study["definitions"] == {"basis": {"b": 1, "a": 2}}
    assert study["notes"] == {"title": "new"}
    np.testing.assert_array_equal(load(path).m, [[6, np.nan], [np.nan, 20]])
    assert fill(toy(level=[3, 5]), path) == 12
    assert_undisturbed(path, level=[3, 5])


def test_asking_for_vectors_later_runs_trials_again_and_a_failure_then_loses_nothing(path):
    fill(toy(vectors=False), path)
    errors = load(path).error
    assert fill(toy(behaviour={"raises": [1]}), path) == 12
    xarray.testing.assert_equal(load(path).error, errors)
    assert (load(path).status == 1).all()
    assert fill(toy(), path) == 4
    assert_undisturbed(path)


def test_a_dataset_opened_before_growth_never_reads_values_under_wrong_labels(path):
    fill(toy(s=[2, 4]), path)
    stale = xarray.open_zarr(path, chunks=None)
    fill(toy(s=[1, 2, 4]), path)
    assert stale.error.isnull().all()


def test_growth_keeps_the_users_own_files_and_a_link_to_the_store(path, tmp_path):
    fill(toy(), path)
    (path / "notes.txt").write_text("mine")
    (link := tmp_path / "link").symlink_to(path)
    fill(toy(trials=4), link.resolve())
    assert (link / "notes.txt").read_text() == "mine"
    assert check(link) == 16


GRID = {"basis": ["b"], "level": 3, "s": [2, 4]}


@pytest.mark.parametrize(
    ("change", "shown"),
    [
        ({"seed": 8}, "seed: 7 in .*, 8 in this study"),
        ({"identity": {"f": "cos(x)"}}, r'f: "sin\(x\)" in .*, "cos\(x\)" in this study'),
        ({"definitions": {"basis": {"b": {"n": 2}}}}, "basis.b.n: 1 in .*, 2 in"),
        ({"arrays": {"samples": np.ones(2)}}, "array.samples"),
        ({"grid": GRID | {"m": 6}}, r"m: .*s \* level.*, 6 in"),
        ({"grid": GRID | {"m": Rule("3 * s", ["s", "level"], lambda p: 6)}}, "m.rule"),
        (
            {"grid": GRID | {"m": Rule("s * level", ["s", "level"], lambda p: 6)}},
            "m at level=3, s=4: 12 in .*, 6 in",
        ),
        ({"grid": dict(toy().grid, speed=1)}, "speed: absent in .*, 1 in"),
    ],
)
def test_a_conflict_is_refused_with_the_difference(path, change, shown):
    base = {"identity": {"f": "sin(x)"}, "definitions": {"basis": {"b": {"n": 1}}}}
    fill(toy(**base), path, limit=2)
    before = snapshot(path.parent)
    with pytest.raises(PipelineError, match=shown):
        fill(toy(**base | change), path)
    assert snapshot(path.parent) == before


@pytest.mark.parametrize("kind", ["folder", "file", "other zarr", "odd metadata"])
def test_what_is_not_our_store_is_never_touched(path, kind):
    if kind == "file":
        path.write_text("thesis")
    elif kind == "other zarr":
        xarray.Dataset({"x": ("i", [1.0])}, attrs={"format_version": 1}).to_zarr(
            path, consolidated=False
        )
    else:
        path.mkdir()
        (path / ("zarr.json" if kind == "odd metadata" else "c.partial")).write_text("[]")
    before = snapshot(path.parent)
    with pytest.raises(PipelineError, match="not a sweep's store"):
        fill(toy(), path)
    assert snapshot(path.parent) == before


def test_an_empty_folder_is_a_free_place(path):
    path.mkdir()
    assert fill(toy(), path) == 12


def test_a_newer_format_is_refused(path):
    fill(toy(), path, limit=0)
    internal = read_metadata(path / schema.INTERNAL)
    internal["attributes"]["format_version"] = 2
    write_metadata(path / schema.INTERNAL, internal)
    with pytest.raises(PipelineError, match="newer release"):
        fill(toy(), path)


def test_a_store_of_format_1_opens_resumes_and_grows(path):
    """The archive was written by the first release. Never regenerate it."""
    safely = {"filter": "data"} if hasattr(tarfile, "data_filter") else {}  # from Python 3.11.4
    shutil.unpack_archive(Path(__file__).with_name("format-1.tar.gz"), path, **safely)
    assert check(path) == 5
    report = status(path)
    assert (report["done"], report["failed"], report["pending"]) == (5, 2, 5)
    assert (report["damaged"], report["failures"][0]["trials"]) == ([], 1)
    assert json.loads(load(path).attrs["failures"])[0]["message"] == "ValueError: no luck with s=2"
    assert stored_arrays(path)["samples"].shape == (2, 3)
    assert fill(toy(), path) == 7
    assert_undisturbed(path)
    assert fill(toy(s=[2, 3, 4]), path) == 6
    assert_undisturbed(path, s=[2, 3, 4])
