"""The job array and `--cluster slurm` on a real SLURM. Run with `pytest -m slurm`, as root."""

import json

import psutil
import pytest
import xarray

from tests.pipeline.slurm import one_node_slurm
from tests.pipeline.support import (
    assert_undisturbed,
    calls,
    driver,
    finish,
    is_gone,
    listening_hosts,
    load,
    started,
    wait_until,
)
from workflows.sweep import sweep
from workflows.sweep.command import slurm_script

pytestmark = pytest.mark.slurm

JOBQUEUE = {"cores": 2, "memory": "2GB"}  # with no interface named, all stays on loopback


@pytest.fixture(scope="module")
def slurm():
    with one_node_slurm() as slurm:
        yield slurm


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    return sweep("quickstart", tmp_path_factory.mktemp("plain") / "s.zarr").drop_vars("seconds")


@pytest.fixture
def environment(slurm, tmp_path):
    settings = {"jobqueue": {"slurm": JOBQUEUE | {"log-directory": str(tmp_path / "logs")}}}
    (tmp_path / "jobqueue.yaml").write_text(json.dumps(settings))
    return slurm.environment | {"DASK_CONFIG": str(tmp_path / "jobqueue.yaml")}


def test_the_job_array_and_its_merge_equal_a_plain_sweep(slurm, reference, tmp_path):
    (tmp_path / "job-array.sh").write_text(slurm_script())
    output = "my $(results) 100%.zarr"
    assert "Submitted" in slurm("bash", "job-array.sh", "quickstart", output, "3", cwd=tmp_path)
    wait_until(lambda: not slurm.jobs(), 600)
    merged = load(tmp_path / output)
    xarray.testing.assert_equal(merged.drop_vars("seconds"), reference)
    shards = [run.get("shard") for run in json.loads(merged.attrs["runs"])]
    assert (sorted(shards[:3]), shards[3:]) == (["0/3", "1/3", "2/3"], [None])


def test_the_command_on_submitted_workers_equals_a_plain_sweep(
    slurm, reference, environment, tmp_path
):
    command = ("-m", "workflows.sweep", "--cluster", "slurm", "--output", tmp_path / "s.zarr")
    with started(*command, environment=environment) as process:
        code, errors = finish(process)
    assert code == 0, errors
    xarray.testing.assert_equal(load(tmp_path / "s.zarr").drop_vars("seconds"), reference)
    wait_until(lambda: not slurm.jobs())


def test_a_job_that_ends_is_replaced_and_no_trial_is_blamed(slurm, environment, tmp_path):
    path, log, gate = tmp_path / "store.zarr", tmp_path / "log", tmp_path / "gate"
    arguments = {"trials": 200, "behaviour": {"log": str(log), "gate": str(gate)}}
    with driver(path, arguments, environment, cluster="slurm", workers=2) as process:
        wait_until(lambda: len({call[3] for call in calls(log)}) == 2)
        workers = [psutil.Process(pid) for pid in {call[3] for call in calls(log)}]
        everyone = [psutil.Process(process.pid), *workers, *(w.parent() for w in workers)]
        assert listening_hosts(everyone) == {"127.0.0.1"}
        (job,) = slurm.jobs()
        slurm("scontrol", "update", f"JobId={job}", "EndTime=now+2")
        wait_until(lambda: all(map(is_gone, workers)))
        gate.touch()
        code, errors = finish(process)
    assert code == 0, errors
    assert "Submitting another" in errors
    assert_undisturbed(path, **arguments)
    wait_until(lambda: not slurm.jobs())


def test_sigterm_cancels_the_jobs(slurm, environment, tmp_path):
    arguments = {"behaviour": {"log": str(tmp_path / "log"), "hangs": [2]}}
    with driver(tmp_path / "store.zarr", arguments, environment, cluster="slurm") as process:
        wait_until(lambda: calls(tmp_path / "log"))
        process.terminate()
        assert finish(process)[0] == 143
    wait_until(lambda: not slurm.jobs())


def test_jobs_that_die_before_they_connect_are_replaced_and_then_shown(slurm, tmp_path):
    prologue = ["echo 'module: not found' >&2", "kill -9 $$"]
    own = JOBQUEUE | {"log-directory": str(tmp_path / "logs"), "job-script-prologue": prologue}
    (tmp_path / "jobqueue.yaml").write_text(json.dumps({"jobqueue": {"slurm": own}}))
    environment = slurm.environment | {"DASK_CONFIG": str(tmp_path / "jobqueue.yaml")}
    with driver(tmp_path / "store.zarr", {}, environment, cluster="slurm") as process:
        code, errors = finish(process)
    assert code == 2 and "3 jobs in a row" in errors and "module: not found" in errors
