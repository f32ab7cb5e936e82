"""Sweep the toy experiment as a command would, so that tests can signal and kill the driver."""

import json
import resource
import sys
from pathlib import Path

from pipeline.clusters import Placement
from pipeline.sweep import Options, run
from tests.pipeline.support import toy
from workflows import command

if __name__ == "__main__":
    orders = json.loads(sys.argv[1])
    given = orders["options"]
    if largest := given.pop("largest_file", None):
        resource.setrlimit(resource.RLIMIT_FSIZE, (largest, largest))
    where = {key: given.pop(key, None) for key in ("scheduler", "cluster", "workers", "wait")}
    options, experiment = Options(placement=Placement(**where), **given), toy(**orders["toy"])
    sys.exit(command.run(lambda: min(1, run(experiment, Path(orders["path"]), options).failed)))
