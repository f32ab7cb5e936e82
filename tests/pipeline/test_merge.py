import shutil

import pytest

from pipeline import PipelineError, stored_arrays
from pipeline.store.merge import merge
from pipeline.store.status import status
from tests.pipeline.support import assert_undisturbed, check, fill, snapshot, toy


@pytest.fixture(scope="module")
def shards(tmp_path_factory):
    paths = [tmp_path_factory.mktemp("shard") / "store.zarr" for _ in range(3)]
    for shard, path in enumerate(paths):
        assert fill(toy(trials=5), path, shard=(shard, 3)) == (7, 7, 6)[shard]
    return paths


def counts(path):
    report = status(path)
    return tuple(report[key] for key in ("state", "done", "failed", "pending", "other_shards"))


def test_three_shards_merge_into_an_undisturbed_run_and_are_left_as_they_were(shards, tmp_path):
    before = [snapshot(path.parent) for path in shards]
    merge(shards, tmp_path / "all.zarr", print)
    assert_undisturbed(tmp_path / "all.zarr", trials=5)
    assert stored_arrays(tmp_path / "all.zarr")["samples"].sum() == 15
    assert [snapshot(path.parent) for path in shards] == before


def test_a_shard_is_done_by_itself_but_a_merge_that_lacks_one_is_not(shards, tmp_path):
    assert counts(shards[0]) == ("done", 7, 0, 0, 13)
    merge(shards[:2], tmp_path / "all.zarr", print)
    assert counts(tmp_path / "all.zarr") == ("stopped", 14, 0, 6, 0)
    merge(shards[2:], tmp_path / "all.zarr", print)
    assert_undisturbed(tmp_path / "all.zarr", trials=5)


def test_done_beats_failed_and_a_failure_keeps_its_message_on_a_larger_grid(tmp_path):
    first, second, output = (tmp_path / f"{name}.zarr" for name in "abc")
    fill(toy(s=[4], behaviour={"raises": [0, 2]}), first)
    fill(toy(s=[2, 4], trials=2), second)
    merge([first, second], output, print)
    assert check(output) == 8
    assert status(output)["failures"] == [
        {
            "message": "ValueError: no luck with s=4",
            "trials": 2,
            "first": {"basis": "b", "s": 4, "trial": 2},
        }
    ]


def test_a_conflict_or_a_wrong_path_is_refused_and_nothing_is_written(shards, tmp_path):
    fill(toy(seed=8), tmp_path / "other.zarr", limit=0)
    for store, message in [("other.zarr", "seed: 7 in .*, 8 in .*other"), ("typo", "no store at")]:
        with pytest.raises(PipelineError, match=message):
            merge([*shards, tmp_path / store], tmp_path / "all.zarr", print)
    assert [entry.name for entry in tmp_path.iterdir()] == ["other.zarr"]


def test_a_damaged_shard_is_named_and_its_trials_stay_pending(shards, tmp_path):
    damaged, said = shutil.copytree(shards[0], tmp_path / "damaged.zarr"), []
    (damaged / "error/c.0.0.0").write_bytes(b"")
    merge([damaged, *shards[1:]], tmp_path / "all.zarr", said.append)
    assert "error/c.0.0.0" in said[0]
    assert counts(tmp_path / "all.zarr") == ("stopped", 13, 0, 7, 0)
    assert check(tmp_path / "all.zarr") == 13


def test_copies_of_a_trial_that_differ_are_reported_and_the_first_is_kept(shards, tmp_path):
    other, said = tmp_path / "other.zarr", []
    fill(toy(trials=1, run_trial=lambda trial: {"error": -1}), other)
    merge([*shards, shards[0], other], tmp_path / "all.zarr", said.append)
    assert sum(int(message.split()[1]) for message in said) == 4
    assert check(tmp_path / "all.zarr") == 20
