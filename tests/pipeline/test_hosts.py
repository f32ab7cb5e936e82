"""Hosts, firewalls and mounts, in namespaces of the test's own. Run as root, with -m hosts."""

import contextlib
import os
import subprocess
import sys

import pytest

from tests.pipeline.by_hand import scheduler, worker
from tests.pipeline.support import (
    assert_undisturbed,
    calls,
    driver,
    fill,
    finish,
    started,
    toy,
    wait_for_line,
    wait_until,
)

pytestmark = pytest.mark.hosts

HEAD, GOOD, BAD = "10.77.0.1", "10.77.0.2", "10.77.0.3"


def run(command, **options):
    subprocess.run(command.split(), check=True, text=True, **options)


def namespace(host):
    return f"corsing-{os.getpid()}-{host[-1]}"


def on(host):
    return {"python": ["ip", "netns", "exec", namespace(host), sys.executable]}


def drop(host, rule):
    chain = f"chain incoming {{ type filter hook input priority 0; {rule} drop; }}"
    rules = f"table inet wall {{ {chain}; }}"
    run(f"ip netns exec {namespace(host)} nft -f -", input=rules + "\n")


@pytest.fixture
def head(tmp_path):
    """A scheduler on a bridge with two more hosts. None has a route to anywhere else."""
    with contextlib.ExitStack() as stack:
        for host in (HEAD, GOOD, BAD):
            run(f"ip netns add {namespace(host)}")
            stack.callback(run, f"ip netns delete {namespace(host)}")
            inside, hub, port = (
                f"ip -n {namespace(host)}",
                f"ip -n {namespace(HEAD)}",
                f"to{host[-1]}",
            )
            if host == HEAD:
                run(f"{hub} link add net type bridge")
            else:
                run(f"{hub} link add {port} type veth peer name net netns {namespace(host)}")
                run(f"{hub} link set {port} master net up")
            run(f"{inside} address add {host}/24 dev net")
            run(f"{inside} link set net up")
            run(f"{inside} link set lo up")
        yield stack.enter_context(scheduler(tmp_path, host=HEAD, **on(HEAD)))


def wait_for_workers(head, count):
    script = (
        f"import distributed; distributed.Client({head.address!r}).wait_for_workers({count}, 60)"
    )
    with started("-c", script, **on(HEAD)) as process:
        assert process.wait() == 0


@pytest.mark.parametrize("when", ["before it joins", "after its first trial"])
def test_a_firewalled_worker_is_named_and_its_trials_run_elsewhere(head, tmp_path, when):
    path, log, gate = tmp_path / "store.zarr", tmp_path / "log", tmp_path / "gate"
    arguments = {"trials": 25, "behaviour": {"log": str(log), "gate": str(gate)}}
    if when == "before it joins":
        drop(BAD, "tcp dport 9000")
    with (
        worker(head.address, tmp_path, host=GOOD, **on(GOOD)),
        driver(path, arguments, scheduler=head.address, **on(HEAD)) as process,
    ):
        wait_until(lambda: calls(log))
        with worker(
            head.address, tmp_path, host=BAD, options=["--worker-port", 9000], **on(BAD)
        ) as bad:
            if when == "after its first trial":
                wait_until(lambda: bad.pid in [call[3] for call in calls(log)])
                drop(BAD, "tcp dport 9000")
            wait_for_line(process, f"the worker tcp://{BAD}:9000 does not answer")
            gate.touch()
            assert finish(process)[0] == 0
    assert_undisturbed(path, **arguments)


def test_a_worker_that_is_cut_off_just_before_the_start_is_left_out(head, tmp_path):
    with (
        worker(head.address, tmp_path, host=GOOD, **on(GOOD)),
        worker(head.address, tmp_path, host=BAD, **on(BAD)),
    ):
        wait_for_workers(head, 2)
        run(f"ip -n {namespace(BAD)} link set net down")
        with driver(
            tmp_path / "store.zarr", {"trials": 10}, scheduler=head.address, **on(HEAD)
        ) as process:
            code, errors = finish(process)
    assert code == 0, errors
    assert_undisturbed(tmp_path / "store.zarr", trials=10)


def mounted(source, target):
    """Python, in a mount namespace in which `source` is mounted at `target`."""
    script = 'mount --bind "$0" "$1" && shift && exec "$@"'
    return ["unshare", "--mount", "sh", "-c", script, source, target, sys.executable]


def test_a_mount_point_is_refused_with_a_folder_that_works(tmp_path):
    volume, place = tmp_path / "volume", tmp_path / "data"
    volume.mkdir(), place.mkdir()
    with driver(place, {}, python=mounted(volume, place)) as process:
        code, errors = finish(process)
    assert code == 2 and f"such as {place / 'results.zarr'}" in errors
    with driver(place / "results.zarr", {}, python=mounted(volume, place)) as process:
        assert finish(process)[0] == 0
    assert_undisturbed(volume / "results.zarr")


def test_a_store_that_is_mounted_itself_resumes_but_does_not_grow(tmp_path):
    store, place = tmp_path / "store.zarr", tmp_path / "data"
    fill(toy(), store, limit=6), place.mkdir()
    for trials, expected in ((3, 0), (4, 2)):
        with driver(place, {"trials": trials}, python=mounted(store, place)) as process:
            code, errors = finish(process)
        assert code == expected and ("mount point" in errors) == bool(expected)
    assert_undisturbed(store)
