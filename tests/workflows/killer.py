"""Kill -9 a sweep, a growth or a merge of a real study, just before seeded changes to the disk.

usage: killer.py FOLDER OPERATION KILLS. As in `crasher`, each kill leaves FOLDER/<n>.
"""

import random
import signal
import sys
import tomllib
from functools import cache, partial
from pathlib import Path

from pipeline.store import folder
from pipeline.store.merge import merge
from tests.pipeline.crasher import attempt
from tests.pipeline.support import fill
from workflows.study import load_study
from workflows.trials import experiment

STUDY = Path(__file__).with_name("killed.toml")


@cache
def study(trials=3, is_grown=True):
    document = tomllib.loads(STUDY.read_text())
    if not is_grown:
        document["grid"]["basis"] = ["anisotropic", "cubic"]
        del document["outputs"]["loss"]
    return experiment(load_study(document, trials=trials))


def prepare(operation, place):
    place.mkdir()
    if operation == "sweep":
        fill(study(), place / "store.zarr", limit=12)
        return
    fill(study(1, is_grown=False), place / "store.zarr")
    for shard in range(2) if operation == "merge" else ():
        fill(study(), place / f"{shard}.zarr", shard=(shard, 2))


def operate(operation, place):
    if operation == "merge":
        merge([place / "0.zarr", place / "1.zarr"], place / "store.zarr", print)
    else:
        for limit in (4, None):  # in more than one save
            fill(study(), place / "store.zarr", limit=limit)


if __name__ == "__main__":
    root, operation, kills = Path(sys.argv[1]), sys.argv[2], int(sys.argv[3])
    fill(study(), root / "warm.zarr")  # so that no fork loads the kernels again
    prepare(operation, root / "start")
    if operation == "grow":
        folder.exchange = lambda *_: False  # as on NFS; the merge swaps in one step
    assert attempt(root, partial(operate, operation), None) == 0
    changes = (root / "changes").read_text().split("\n")
    swaps = [n for n, change in enumerate(changes) if "rename" in change and "store.zarr" in change]
    others = [n for n in range(len(changes)) if n not in swaps]
    for fatal in [*swaps, *random.Random(operation).sample(others, kills)][:kills]:
        assert attempt(root, partial(operate, operation), fatal) == -signal.SIGKILL
