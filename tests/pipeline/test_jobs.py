"""Batch queues, through stand-ins for their commands. `test_slurm` has a real one."""

import json
import os

import pytest

from tests.pipeline.support import assert_undisturbed, driver, finish

# Runs the script in the background, with its log where SLURM would put it.
SBATCH = """#!/bin/bash
cp "$1" {folder}/script-$$
setsid bash {folder}/script-$$ > {folder}/logs/dask-worker-$$.err 2>&1 < /dev/null &
echo $! > {folder}/process-$$
echo "Submitted batch job $$"
"""
SCANCEL = "#!/bin/bash\nkill -- -$(cat {folder}/process-$1) 2> /dev/null\n"


def queue(folder, prologue=(), **commands):
    """The environment in which these commands stand for SLURM's."""
    for name, script in (
        {"sbatch": SBATCH, "scancel": SCANCEL, "squeue": "#!/bin/sh"} | commands
    ).items():
        (folder / name).write_text(script.format(folder=folder))
        (folder / name).chmod(0o755)
    settings = {"cores": 1, "memory": "1GB", "log-directory": str(folder / "logs")}
    settings["job-script-prologue"] = list(prologue)
    (folder / "dask.yaml").write_text(json.dumps({"jobqueue": {"slurm": settings}}))
    return {"PATH": f"{folder}:{os.environ['PATH']}", "DASK_CONFIG": str(folder / "dask.yaml")}


@pytest.mark.slow
def test_jobs_that_keep_dying_before_they_connect_end_the_sweep_with_their_log(tmp_path):
    environment = queue(tmp_path, ["echo 'no module named python' >&2", "exit 7"])
    with driver(tmp_path / "store.zarr", {}, environment, cluster="slurm") as process:
        code, errors = finish(process)
    assert code == 2 and "3 jobs in a row" in errors and "exit code 7" in errors
    assert "no module named python" in errors
    assert len(list(tmp_path.glob("script-*"))) == 3
    assert not list((tmp_path / "logs").glob(".*"))


@pytest.mark.slow
@pytest.mark.parametrize("death", ["exit 1", "kill -9 $$"])
def test_a_job_that_dies_before_it_connects_is_replaced(tmp_path, death):
    first = tmp_path / "first"
    prologue = [f"[ -e {first} ] || {{ echo ${{0##*-}} FAILED > {first}; {death}; }}"]
    environment = queue(tmp_path, prologue, squeue=f"#!/bin/sh\ncat {first}")
    with driver(tmp_path / "store.zarr", {}, environment, cluster="slurm") as process:
        code, errors = finish(process)
    assert code == 0, errors
    assert len(list(tmp_path.glob("script-*"))) == 2
    assert_undisturbed(tmp_path / "store.zarr")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "set jobqueue.slurm.cores"),
        ({"cores": 1, "memory": "1GB"}, "invalid partition"),
        ({"cores": 1, "memory": "1GB"}, "listens on 127.0.0.1"),
    ],
)
def test_a_queue_that_is_not_set_up_or_refuses_jobs_is_explained(tmp_path, settings, message):
    (tmp_path / "sbatch").write_text("#!/bin/sh\necho invalid partition >&2\nexit 1\n")
    (tmp_path / "sbatch").chmod(0o755)
    (tmp_path / "dask.yaml").write_text(json.dumps({"jobqueue": {"slurm": settings}}))
    environment = {"PATH": str(tmp_path), "DASK_CONFIG": str(tmp_path / "dask.yaml")}
    with driver(tmp_path / "store.zarr", {}, environment, cluster="slurm") as process:
        code, errors = finish(process)
    assert code == 2 and message in errors
