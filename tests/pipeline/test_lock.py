"""A dead process's lock is tested with the kills. Here: file systems without (shared) locks."""

import json
import os

import pytest

from pipeline import PipelineError
from pipeline.store import lock
from pipeline.store.lock import WriterLock, live_writer
from tests.pipeline.support import wait_until


@pytest.fixture(params=["kernel locks", "no locks", "locks that each host keeps to itself"])
def path(request, tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "HEARTBEAT", 0.05)
    if request.param == "no locks":
        monkeypatch.setattr(lock, "_kernel_lock", lambda _: None)
    elif request.param != "kernel locks":
        monkeypatch.setattr(lock, "_kernel_lock", lambda _: True)
        monkeypatch.setattr(lock, "_is_local", lambda _: False)
    return tmp_path / "store.zarr"


def test_a_second_writer_is_refused_until_the_first_ends(path, monkeypatch):
    monkeypatch.setattr(lock, "MISSED_BEATS", 1000)
    with WriterLock(path) as first:
        with pytest.raises(PipelineError, match=f"process {os.getpid()} on"), WriterLock(path):
            pass
        first.check()
        assert live_writer(path)
    assert live_writer(path) is None
    with WriterLock(path):
        pass
    assert not list(path.parent.iterdir())


def test_the_lock_of_a_writer_that_died_on_another_host_is_taken_over(path):
    path.with_name(".store.zarr.lock").write_text(json.dumps({"host": "elsewhere", "pid": 1}))
    with WriterLock(path) as taken:
        taken.check()
        assert str(os.getpid()) in live_writer(path)


def test_a_writer_that_lost_its_lock_stops_and_leaves_the_new_one_alone(path):
    file = path.with_name(".store.zarr.lock")
    with WriterLock(path) as first:
        beat = file.stat().st_mtime
        wait_until(lambda: file.stat().st_mtime > beat)
        file.write_text(json.dumps({"host": "elsewhere", "pid": 1}))
        with pytest.raises(PipelineError, match="taken by another writer"):
            first.check()
    assert live_writer(path) == "process 1 on elsewhere"
