"""Repeat one operation on a store, and kill -9 it just before its n-th change to the disk.

usage: crasher.py FOLDER OPERATION exchange|rename POINTS. Each attempt works in FOLDER/<n>, on a
copy of FOLDER/start. POINTS seeded values of n are tried, and those around the swap.
"""

import itertools
import os
import random
import shutil
import signal
import sys
from functools import partial
from pathlib import Path

import zarr  # noqa: F401 (imported once, for all the forks)

from pipeline.store import folder
from pipeline.store.merge import merge
from tests.pipeline.support import fill, toy

SMALL = {"basis": ["b"], "s": [2, 4], "trials": 2}
LARGE = {"basis": ["b", "a"], "s": [2, 3, 4], "trials": 3}
CHANGES = ("os.rename", "os.mkdir", "os.remove", "os.rmdir", "os.truncate")


def operate(operation, place):
    if operation == "merge":
        merge([place / f"{shard}.zarr" for shard in range(2)], place / "store.zarr", print)
    else:
        fill(toy(**LARGE), place / "store.zarr")


def attempt(root, action, fatal):
    """The exit code of `action`, which takes the folder to work in."""
    place = shutil.copytree(root / "start", root / ("whole" if fatal is None else str(fatal)))
    if child := os.fork():
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    counter, changes = itertools.count(), []

    def watch(event, arguments):
        if event in CHANGES:
            changes.append(f"{event} {Path(str(arguments[0])).name}")
            if next(counter) == fatal:
                os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(watch)
    action(place)
    (root / "changes").write_text("\n".join(changes))
    os._exit(0)


if __name__ == "__main__":
    root, operation, points = Path(sys.argv[1]), sys.argv[2], int(sys.argv[4])
    if sys.argv[3] == "rename":
        folder.exchange = lambda *_: False
    assert attempt(root, partial(operate, operation), None) == 0
    changes = (root / "changes").read_text().split("\n")
    chosen = set(random.Random(operation).sample(range(len(changes)), min(points, len(changes))))
    for number, change in enumerate(changes):
        if change.startswith("os.rename") and "store.zarr" in change:
            chosen |= {number, number + 1}
    if operation != "merge":  # between the values and the status of the last save
        chosen.add(len(changes) - 3)
    for fatal in chosen:
        assert attempt(root, partial(operate, operation), fatal) == -signal.SIGKILL
