"""Stores with odd names, behind file:// URLs, and in object storage (moto's S3, on loopback)."""

import json
import os
import subprocess
import uuid
from pathlib import Path

import fsspec
import numpy as np
import psutil
import pytest
import xarray as xr
import zarr

from pipeline import PipelineError
from pipeline.store import lock, publish
from pipeline.store.location import shown
from pipeline.store.remote import Remote
from tests.pipeline.support import free_port, listening_hosts, started, wait_until
from tests.workflows.studies_support import small
from workflows import kept_solution, replay
from workflows.__main__ import main
from workflows.sweep import local_cluster, sweep

SAMPLES = 2 + np.sin(2 * np.pi * np.arange(8) / 8 + 0.4)
STUDY = small({"solution": None, "forcing": SAMPLES}, keep_solutions=True)


@pytest.fixture(scope="module")
def client():
    with local_cluster(1) as client:
        yield client


@pytest.fixture(scope="module")
def shards(client, tmp_path_factory):
    paths = [str(tmp_path_factory.mktemp("shards") / f"{k}.zarr") for k in range(2)]
    for k, path in enumerate(paths):
        sweep(STUDY, path, client=client, shard=(k, 2), quiet=True)
    return paths


@pytest.fixture(scope="module")
def s3():
    port = free_port()
    command = ("-m", "moto.server", "--host", "127.0.0.1", "--port", port)
    with (
        started(*command, stderr=subprocess.DEVNULL) as server,
        pytest.MonkeyPatch.context() as patch,
    ):
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            patch.delenv(name)
        for name, value in {
            "AWS_ACCESS_KEY_ID": "testing",
            "AWS_SECRET_ACCESS_KEY": "testing",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_CONFIG_FILE": os.devnull,
            "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
            "no_proxy": "127.0.0.1",
        }.items():
            patch.setenv(name, value)
        patch.setitem(fsspec.config.conf, "s3", {"endpoint_url": f"http://127.0.0.1:{port}"})
        patch.setattr(lock, "HEARTBEAT", 0.1)
        assert wait_until(lambda: listening_hosts([psutil.Process(server.pid)])) == {"127.0.0.1"}
        system = fsspec.filesystem("s3", use_listings_cache=False)
        system.mkdir("bucket")
        yield system


@pytest.fixture
def url(s3):
    return f"s3://bucket/{uuid.uuid4().hex}/all.zarr"


def assert_every_reader_opens(store, capsys, tmp_path):
    capsys.readouterr()
    assert main(["status", store, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["done"] == 2
    assert main(["solve", store, "--at", "trial=1", "-o", str(tmp_path / "u::1.zarr")]) == 0
    assert main(["report", store, "-o", (tmp_path / "page.html").as_uri()]) == 0
    assert (tmp_path / "page.html").stat().st_size > 10_000
    assert replay(store, trial=1)([0.3]) == pytest.approx(kept_solution(store, trial=1)([0.3]))
    assert main(["merge", store, "-o", str(tmp_path / "copy.zarr")]) == 0


@pytest.mark.parametrize("name", ["a::b [1] 5%.zarr", "as a URL.zarr"])
def test_every_command_opens_what_a_sweep_wrote(client, tmp_path, capsys, name):
    store = (tmp_path / name).as_uri() if "URL" in name else str(tmp_path / name)
    results = sweep(STUDY, store, client=client, quiet=True)
    assert os.listdir(tmp_path) == [name]
    assert replay(results, trial=0).residual == pytest.approx(results.residual[0])
    assert_every_reader_opens(store, capsys, tmp_path)


@pytest.mark.parametrize("command", [["sweep"], ["sweep", "--dry-run"], ["solve", "quickstart"]])
def test_nothing_is_written_to_a_folder_named_like_a_url(tmp_path, monkeypatch, capsys, command):
    monkeypatch.chdir(tmp_path)
    assert main([*command, "--output", "unknown://bucket/x.zarr"]) == 2
    steps = "corsing merge results.zarr --output unknown://bucket/x.zarr"
    assert (steps in capsys.readouterr().err) == (command[0] == "sweep")
    with pytest.raises(PipelineError, match=r"unknown://bucket/x\.zarr is a URL"):
        sweep(STUDY, Path("unknown://bucket/x.zarr"))
    assert not os.listdir()


@pytest.mark.slow
def test_a_published_store_equals_a_local_one_and_is_read_by_every_command(
    s3, url, shards, tmp_path, capsys
):
    assert main(["merge", *shards, "-o", url]) == 0
    assert_every_reader_opens(url, capsys, tmp_path)
    assert main(["merge", *shards, "-o", str(tmp_path / "local.zarr")]) == 0
    xr.testing.assert_equal(xr.open_zarr(url).load(), xr.open_zarr(tmp_path / "local.zarr"))
    assert not s3.exists(f"{url}/{publish.CLAIM}")

    s3.pipe_file(f"{url}/residual/c.0", b"damaged")
    assert main(["status", url]) == 4
    assert f"Damaged in {url}: residual/c.0" in capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.parametrize("taken", ["", "/notes.txt", "/zarr.json", f"/{publish.CLAIM}"])
def test_publishing_overwrites_nothing(s3, url, shards, capsys, taken):
    s3.pipe_file(url + taken, b"mine")
    assert main(["merge", *shards, "-o", url]) == 2
    assert "left as it is" in capsys.readouterr().err
    assert len(s3.find(url)) == 1 and s3.cat_file(url + taken) == b"mine"


@pytest.mark.slow
def test_a_broken_upload_is_no_store_and_is_finished_by_the_same_command(
    s3, url, shards, monkeypatch, capsys
):
    write = Remote.write

    def breaking(self, name, content):
        if name.startswith("status/c"):
            raise PipelineError("the network is down")
        write(self, name, content)

    with monkeypatch.context() as patch:
        patch.setattr(Remote, "write", breaking)
        assert main(["merge", *shards, "-o", url]) == 2
    assert len(s3.find(url)) > 1
    assert main(["status", url]) == 2 and f"no store at {url}" in capsys.readouterr().err
    with pytest.raises(FileNotFoundError):
        zarr.open_group(url, mode="r")
    assert main(["merge", *shards, "-o", url]) == main(["status", url]) == 0


@pytest.mark.slow
def test_an_upload_in_progress_is_left_alone(s3, url, shards, monkeypatch):
    write, refusals = Remote.write, []

    def meeting_a_rival(self, name, content):
        if name == "status/zarr.json":
            with pytest.raises(PipelineError, match="Another process") as refusal:
                publish.remains(Remote(url))
            refusals.append(refusal)
        write(self, name, content)

    monkeypatch.setattr(lock, "MISSED_BEATS", 300)
    monkeypatch.setattr(Remote, "write", meeting_a_rival)
    assert main(["merge", *shards, "-o", url]) == 0 and refusals


@pytest.mark.slow
def test_a_wrong_url_is_explained(s3, shards, capsys):
    assert main(["merge", *shards, "-o", "s3://absent/all.zarr"]) == 2
    assert main(["status", "unknown://bucket/all.zarr"]) == 2
    assert capsys.readouterr().err.count("Check the URL") == 2
    assert not s3.exists("absent")
    assert shown("sftp://me:secret@host/a.zarr?token=1") == "sftp://host/a.zarr"
