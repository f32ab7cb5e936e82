"""The sweep, status and merge commands, on the real solver."""

import json
import os
import pty
import subprocess
import sys

import numpy as np
import pytest
import xarray

from tests.pipeline.support import finish, load, started
from workflows.__main__ import VERBS, main
from workflows.sweep import local_cluster, sweep

STUDY = """
seed = 3
trials = 4
[problem]
dimension = 1
solution = "exp(sin(2*pi*x))"
[grid]
level = 6
basis = "anisotropic"
s = [8, 4]
m = "ceil(2*s*log(N))"
"""


@pytest.fixture(scope="module")
def client():
    with local_cluster(2) as client:
        yield client


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    (folder / "small.toml").write_text(STUDY)
    command = ("-W", "error::RuntimeWarning", "-m", "workflows.sweep", "small.toml")
    with started(*command, "--workers", 1, cwd=folder) as process:
        output, errors = process.communicate(timeout=600)
    assert process.returncode == 0, errors
    return folder / "data/results/small.zarr", output


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "small.toml").write_text(STUDY)
    return "small.toml"


def assert_same(first, second):
    xarray.testing.assert_equal(first.drop_vars("seconds"), second.drop_vars("seconds"))


def test_the_table_shows_the_medians_of_a_store_that_opens_without_a_warning(first_run):
    path, output = first_run
    dataset = load(path)
    assert (dataset.status == 1).all()
    rows = [line.split() for line in output.splitlines()]
    for s in (4, 8):
        cell = dataset.sel(s=s)
        medians = [np.median(cell.coefficient_error), float(cell.best_term_error)]
        expected = [str(s), str(int(cell.m)), "4", *(f"{value:.2e}" for value in medians)]
        assert expected in [row[:5] for row in rows]
    assert "xarray.open_zarr('data/results/small.zarr')" in output


@pytest.mark.slow
def test_two_workers_on_a_terminal_give_the_same_errors_as_one(first_run, study):
    controller, terminal = pty.openpty()
    command = ("-m", "workflows", "sweep", study, "--workers", 2, "--trials-per-task", "auto")
    with started(*command, stderr=terminal, environment={"TERM": "xterm"}) as process:
        os.close(terminal)
        shown = b""
        try:
            while part := os.read(controller, 4096):
                shown += part
        except OSError:  # the terminal's last user has closed it
            os.close(controller)
        assert process.wait() == 0
    assert b"0 of 8 trials" in shown and b"\x1b[" in shown
    assert_same(load("data/results/small.zarr"), load(first_run[0]))


@pytest.mark.slow
def test_shards_on_one_client_merge_into_the_same_store(first_run, study, client, capsys):
    for shard in range(3):
        part = sweep(study, client=client, shard=(shard, 3))
        assert int(part.status.sum()) == (3, 3, 2)[shard]
    shards = [f"data/results/small.shard-{shard}-of-3.zarr" for shard in range(3)]
    assert main(["merge", *shards[:2], "--output", "all.zarr"]) == 0
    assert main(["status", "all.zarr"]) == 4
    assert "6 done, 0 failed, 2 pending, of 8 trials" in capsys.readouterr().out
    assert main(["merge", *shards, "--output", "all.zarr"]) == 0
    assert_same(load("all.zarr"), load(first_run[0]))
    capsys.readouterr()
    assert main(["status", "all.zarr", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["state"], report["done"]) == ("done", 8)
    assert [run["kind"] for run in report["runs"]].count("sweep") == 3


def test_a_users_failing_function_gives_exit_code_1_from_status(client, tmp_path, capsys):
    def broken(*_, **__):
        raise RuntimeError("\x1b[2Jnot today")

    problem = {"dimension": 1, "solution": "sin(2*pi*x)"}
    study = {
        "trials": 2,
        "problem": problem,
        "grid": {"level": 4, "s": 2, "m": 8, "solver": broken},
    }
    assert (sweep(study, tmp_path / "s.zarr", client=client).status == 2).all()
    assert main(["status", str(tmp_path / "s.zarr")]) == 1
    assert "Failed 2, first at trial=0: RuntimeError: \\x1b[2Jnot today" in capsys.readouterr().out


def test_a_dry_run_counts_what_is_left_and_writes_nothing(first_run, study, tmp_path, capsys):
    path, before = first_run[0], load(first_run[0])
    assert main(["sweep", study, "--dry-run", "--trials", "10", "--output", str(path)]) == 0
    lines = dict(line.split(":", 1) for line in capsys.readouterr().out.splitlines() if ":" in line)
    assert lines["Left"].strip() == "12"
    assert "of trials on one core" in lines["Time"] or "within 15 s" in lines["Time"]
    assert "MB" in lines["Memory"] and "kB" in lines["Disk"]
    xarray.testing.assert_identical(load(path), before)
    assert os.listdir(tmp_path) == [study]


@pytest.mark.parametrize("more", [[], ["--dry-run"]])
def test_another_formula_is_refused_with_both_shown(first_run, tmp_path, capsys, more):
    (other := tmp_path / "other.toml").write_text(STUDY.replace("sin", "cos"))
    assert main(["sweep", str(other), "--output", str(first_run[0]), *more]) == 2
    message = capsys.readouterr().err
    assert "problem.main.solution" in message and "sin" in message and "cos" in message


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["sweep", "quickstrat"], "Did you mean"),
        (["sweep", "--shard", "3/3"], "count from 0"),
        (["sweep", "--workers", "0"], "from 1 up"),
        (["sweep", "--trials-per-task", "many"], "from 1 up"),
        (["sweep", "--wait", "nan"], "number of seconds"),
        (["sweep", "--scheduler", "file.json", "--workers", "2"], "its own workers"),
        (["sweep", "small.toml", "--output", "small.toml"], "not a sweep's store"),
        (["sweep", "small.toml", "--output", "."], "not a sweep's store"),
        (["sweep", "small.toml", "--output", "small.toml/inside"], "Cannot write"),
        (["status", "nowhere"], "no store at nowhere or data/results/nowhere.zarr"),
        (["merge", "nowhere", "--output", "all.zarr"], "no store at nowhere"),
        (["seep"], "invalid choice"),
    ],
)
def test_bad_usage_gives_exit_code_2_and_writes_nothing(study, capsys, arguments, message):
    try:
        code = main(arguments)
    except SystemExit as error:
        code = error.code
    assert code == 2
    assert message in capsys.readouterr().err
    assert os.listdir() == [study]


def test_help_and_refusals_import_neither_numba_nor_dask(study):
    code = (
        "import contextlib, sys\n"
        "from workflows.__main__ import main\n"
        f"for verb in {list(VERBS)}:\n"
        "    with contextlib.suppress(SystemExit): main([verb, '--help'])\n"
        "assert main(['sweep', 'missing.toml']) == 2\n"
        "sys.exit(' '.join({'numba', 'dask', 'distributed'} & set(sys.modules)) or 0)"
    )
    with started("-c", code) as process:
        exit_code, errors = finish(process)
    assert exit_code == 0, errors


def test_the_job_script_passes_users_text_to_sbatch_as_it_is(study, tmp_path, capsys):
    sbatch = tmp_path / "sbatch"
    sbatch.write_text(
        f"#!{sys.executable}\nimport json, sys\n"
        "print(json.dumps(sys.argv[1:]), file=open('submitted', 'a'))\nprint('41;cluster')\n"
    )
    sbatch.chmod(0o755)
    assert main(["sweep", "--slurm-script"]) == 0
    (tmp_path / "job.sh").write_text(capsys.readouterr().out)
    odd = "-a $(touch oops) `touch oops`; 'b\".toml"
    (tmp_path / study).rename(odd)
    environment = os.environ | {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}
    subprocess.run(["bash", "job.sh", odd, "o *.zarr", "3"], env=environment, check=True)
    given = [odd, "o *.zarr", "3"]
    assert list(map(json.loads, (tmp_path / "submitted").read_text().splitlines())) == [
        ["--parsable", "--array=0-2", "job.sh", "--stage", "shard", *given],
        ["--parsable", "--dependency=afterany:41", "job.sh", "--stage", "merge", *given],
    ]
    assert not (tmp_path / "oops").exists()
