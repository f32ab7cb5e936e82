"""Permissions, mount points, and Windows' rule that no open file is replaced or removed."""

import os
import stat
import threading
from pathlib import Path

import psutil
import pytest

from pipeline import PipelineError
from pipeline.store import folder, lock
from pipeline.store.merge import merge
from pipeline.store.writer import existing_store
from tests.pipeline.support import assert_undisturbed, fill, toy, wait_until


def access(entry):
    return stat.S_IMODE(entry.stat().st_mode), entry.stat().st_gid


@pytest.mark.parametrize(("folders", "files"), [(0o2700, 0o600), (0o2775, 0o664)])
def test_modes_and_group_survive_saving_growth_repair_and_merging(tmp_path, folders, files):
    group = 4321 if os.geteuid() == 0 else max(os.getgroups(), default=os.getegid())
    path = tmp_path / "store.zarr"
    fill(toy(), path, limit=6), fill(toy(trials=5), tmp_path / "other.zarr")
    (path / "notes.txt").write_text("mine")
    for entry in [path, *path.rglob("*")]:
        os.chown(entry, -1, group)
        entry.chmod(folders if entry.is_dir() else files)
    for change in (
        lambda: fill(toy(), path),
        lambda: fill(toy(trials=4), path),
        lambda: (next((path / "error").glob("c/*/*/*")).unlink(), fill(toy(trials=4), path)),
        lambda: merge([tmp_path / "other.zarr"], path, print),
    ):
        change()
        for entry in [path, *path.rglob("*")]:
            assert access(entry) == (folders if entry.is_dir() else files, group), entry


def test_an_empty_folder_made_for_a_store_keeps_its_mode(tmp_path):
    (path := tmp_path / "store.zarr").mkdir()
    path.chmod(0o2700)
    fill(toy(), path)
    assert access(path)[0] == 0o2700


def test_a_mount_point_gets_a_folder_inside_it_suggested():
    with pytest.raises(PipelineError, match=r"mount point.*such as /results\.zarr"):
        existing_store(Path("/"))


@pytest.fixture
def like_windows(monkeypatch):
    """For the files that this process has open. Returns the refusals so far."""
    refusals = []

    def guarded(action):
        def attempt(*paths, **options):
            names = [os.path.abspath(path) + os.sep for path in paths]
            is_open = any(
                (f.path + os.sep).startswith(tuple(names)) for f in psutil.Process().open_files()
            )
            if is_open or (len(paths) == 2 and os.path.isdir(paths[1])):
                refusals.append(paths)
                raise PermissionError(13, "in use by another process")
            return action(*paths, **options)

        return attempt

    monkeypatch.setattr(os, "replace", guarded(os.replace))
    monkeypatch.setattr(os, "unlink", guarded(os.unlink))
    monkeypatch.setattr(folder, "OPEN_FILES_BLOCK", True)
    monkeypatch.setattr(folder, "exchange", lambda *_: False)
    monkeypatch.setattr(lock, "_kernel_lock", lambda _: None)
    monkeypatch.setattr(lock, "HEARTBEAT", 0.05)
    return refusals


@pytest.mark.parametrize("trials", [3, 4], ids=["resuming", "growing"])
def test_the_writer_holds_no_file_that_it_replaces_and_waits_for_readers(
    tmp_path, like_windows, trials
):
    (path := tmp_path / "store.zarr").mkdir()
    fill(toy(), path, limit=6)
    assert not like_windows and os.listdir(tmp_path) == ["store.zarr"]
    with open(max((path / "status").glob("c*")), "rb") as reader:
        threading.Thread(target=lambda: (wait_until(lambda: like_windows), reader.close())).start()
        fill(toy(trials=trials), path)
    assert like_windows and os.listdir(tmp_path) == ["store.zarr"]
    assert_undisturbed(path, trials=trials)
