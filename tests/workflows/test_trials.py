"""Trials of a study: their results, their random rows, and replay from real stores."""

import pickle
import subprocess
import sys
import time
import warnings

import numpy as np
import pytest
import xarray as xr
from distributed import Client

import corsing
from corsing import AccuracyWarning, InputError, Problem
from corsing.solving import entry
from pipeline import Trial, seed_sequence
from tests.workflows.studies_support import small
from workflows import kept_solution, load_study, merge, replay
from workflows.sweep import sweep
from workflows.trials import experiment, function


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1"}
    with Client(dashboard_address="127.0.0.1:0", set_as_default=False, **options) as client:
        yield client


def first_trial(source, number=0):
    study = load_study(source)
    return experiment(study), Trial(next(study.configurations()), number, study.seed)


def test_a_trial_is_a_solve_with_the_documented_stream():
    made, trial = first_trial(small(grid={"sampling": "coherence"}, seed=5), number=3)
    seed = seed_sequence(5, 3, {"dimension": 1, "test_range": 32, "sampling": "coherence", "m": 24})
    problem = Problem(1, solution="exp(cos(2*pi*x))")
    u = corsing.solve(problem, level=5, s=8, m=24, sampling="coherence", seed=seed)
    results = pickle.loads(pickle.dumps(made.run_trial))(trial)
    assert results.keys() == made.variables.keys()
    assert results.pop("seconds") > 0
    assert results.pop("atoms") == len(u.indices)
    assert results == {name: getattr(u, name) for name in results}


def test_only_the_draw_changes_the_rows():
    def rows(problem=None, number=0, seed=0, **grid):
        source = small(problem, {"sampling": "coherence"} | grid, seed=seed)
        made, trial = first_trial(source, number)
        return made.run_trial.__self__.solve(trial).frequencies.tolist()

    same = [rows(s=3), rows(basis="iso"), rows({"diffusion": 2}), rows(level=6, test_range=32)]
    assert same == [rows()] * 4
    assert rows() not in [rows(number=1), rows(seed=1), rows(m=25), rows(level=6)]


def test_seconds_leave_out_first_call_work_and_scoring(monkeypatch):
    clock, solve, scores = [0.0], entry.solve_checked, function.scores

    def taking(seconds, function):
        def timed(*arguments, **options):
            clock[0] += next(seconds)
            return function(*arguments, **options)

        return timed

    monkeypatch.setattr(entry, "solve_checked", taking(iter([100, 1, 1]), solve))
    monkeypatch.setattr(function, "scores", taking(iter([10, 10]), scores))
    monkeypatch.setattr(time, "perf_counter", lambda: clock[0])
    made, trial = first_trial(small())
    assert [made.run_trial(trial)["seconds"] for _ in range(2)] == [1, 1]


def test_problems_are_built_once_and_few_are_kept(monkeypatch):
    study = load_study(small({"advection": "a"}, {"m": [20, 30]}, parameters={"a": "1:10"}))
    made, built, build = experiment(study), [], Problem.__init__
    monkeypatch.setattr(Problem, "__init__", lambda *a, **k: built.append(k) or build(*a, **k))
    for cell in study.configurations():
        made.run_trial(Trial(cell, 0, 0))
        made.run_configuration(cell)
    assert [k["parameters"]["a"] for k in built] == list(range(1, 11))
    assert len(made.run_trial.__self__._cache) == 8


def test_trials_do_not_repeat_the_studys_warnings():
    source = small({"solution": "sin(30*pi*x)"})
    assert "too coarse" in load_study(source).warnings[0]
    made, trial = first_trial(source)
    with warnings.catch_warnings(action="error"):
        assert made.run_trial(trial)["h1_error"] > 0.5


def growing(**changes):
    samples = np.sin(2 * np.pi * np.arange(8) / 8)[:, None] * np.arange(1, 5) ** 0.5
    problems = {
        "line": {"dimension": 1, "advection": "a", "solution": "exp(cos(2*pi*x))", "level": 5},
        "floating": {"dimension": 2, "reaction": 0, "forcing": samples, "level": 3},
    }
    grid = {"s": changes.pop("s", 8), "m": "ceil(s*log(N))"}
    names = changes.pop("names", list(problems))
    study = {"seed": 4, "trials": 2, "keep_solutions": True, "parameters": {"a": 0.5}, "grid": grid}
    return study | {"problems": {name: problems[name] for name in names}} | changes


@pytest.fixture(scope="module")
def store(client, tmp_path_factory):
    """Grown along every kind of axis, and then merged with another."""
    folder = tmp_path_factory.mktemp("stores")
    grown, other, merged = (folder / f"{name}.zarr" for name in ("grown", "other", "merged"))
    sweep(growing(names=["line"], trials=1), grown, client=client, quiet=True)
    sweep(growing(s=[8, 4]), grown, client=client, quiet=True)
    sweep(growing(s=[4, 8, 12], parameters={"a": 0.1}), other, client=client, quiet=True)
    assert merge.main([str(grown), str(other), "--output", str(merged)]) == 0
    return merged


@pytest.mark.filterwarnings("error::corsing.AccuracyWarning")
def test_every_trial_replays_exactly_and_equals_its_kept_solution(store):
    results = xr.open_zarr(store).load()
    assert (results.level.dims, results.m.dims) == (("problem",), ("problem", "s"))
    status = results.status.to_series()
    done = status.index[status == 1]
    assert len(done) == 2 * (2 + 3) * 2
    for labels in done:
        at = dict(zip(done.names, labels, strict=True))
        u, kept, cell = replay(store, **at), kept_solution(results, **at), results.sel(at)
        assert (u.residual, u.estimated_error) == (cell.residual, cell.estimated_error)
        assert np.isnan(cell.best_term_error) == (at["problem"] == "floating")
        np.testing.assert_array_equal(kept.coefficients(), u.coefficients())
        np.testing.assert_array_equal(kept.on_grid(), u.on_grid())


def test_replay_takes_selections_and_explains_wrong_coordinates(store):
    results = xr.open_zarr(store)
    at = {"problem": "floating", "a": 0.1, "s": 4, "trial": 1}
    cell = results.sel(at)
    assert replay(cell).residual == cell.residual
    assert replay(results, **at | {"s": cell.s, "m": 17, "basis": "ani"}).residual == cell.residual
    for change, message in [
        ({"s": 5}, "s has no value 5.*4, 8, 12"),
        ({"m": 16}, "m has no value 16.*17"),
        ({"problem": "flaoting"}, "Did you mean 'floating'"),
        ({"trail": 1}, "Did you mean 'trial'"),
    ]:
        with pytest.raises(InputError, match=message):
            replay(results, **at | change)
    with pytest.raises(InputError, match=r"choose one value.*s \(4, 8, 12\); trial \(0, 1\)"):
        replay(store, problem="line", a=0.1)
    with pytest.raises(InputError, match="no solution is kept"):
        kept_solution(store, **at | {"a": 0.5, "s": 12})
    with pytest.warns(AccuracyWarning, match="differs from the stored trial"):
        replay(results.assign(residual=2 * results.residual), **at | {"problem": "line"})


def test_replay_of_a_python_function_needs_the_study(client, tmp_path):
    study = small({"solution": lambda x: np.cos(2 * np.pi * x)}, trials=1)
    results = sweep(study, tmp_path / "s.zarr", client=client, quiet=True)
    with pytest.raises(InputError, match=r"Python function.*study="):
        replay(results)
    with pytest.raises(InputError, match="no problem equal"):
        replay(results, study=small())
    assert replay(results, study=study).h1_error == results.h1_error.values.item()
    with pytest.raises(InputError, match="keep_solutions = true"):
        kept_solution(results)


SCRIPT = """
import os
import numpy as np
from corsing import InputError
from workflows import kept_solution, replay
from workflows.sweep import sweep

def lowest(basis, test_range, m, rng):
    return np.arange(m)[:, None], np.ones(m)

def least_squares(system, s):
    with open("solved-by", "a") as log:
        print(os.getpid(), file=log)
    first = np.arange(s)
    return first, np.linalg.lstsq(system.columns(first), system.rhs)[0]

if __name__ == "__main__":
    study = {
        "trials": 2,
        "keep_solutions": True,
        "problem": {"dimension": 1, "solution": lambda x: np.cos(2 * np.pi * x)},
        "grid": {"level": 5, "s": 32, "m": 17, "sampling": [lowest, "coherence"],
                 "solver": [least_squares, "omp"]},
    }
    results = sweep(study, "own.zarr", workers=2)
    solvers = open("solved-by").read().split()
    assert len(solvers) == 4 and str(os.getpid()) not in solvers
    at = {"sampling": "lowest", "solver": least_squares, "trial": 1}
    u = replay(results, study=study, **at)
    assert sorted(abs(u.frequencies.ravel())) == list(range(17))
    np.testing.assert_array_equal(u.on_grid(), kept_solution(results, **at).on_grid())
    try:
        replay(results, study=study | {"grid": {"level": 5, "s": 1, "m": 1}}, **at)
    except InputError as error:
        print(error)
"""


@pytest.mark.slow
def test_a_scripts_own_sampler_and_solver_run_on_workers(tmp_path):
    (tmp_path / "own.py").write_text(SCRIPT)
    done = subprocess.run([sys.executable, "own.py"], capture_output=True, text=True, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "the sampling 'lowest' was a Python function" in done.stdout
    results = xr.open_zarr(tmp_path / "own.zarr").load()
    assert (results.status == 1).all()
    # Every equation and every wavelet: what is left is the slope error of 32 linear pieces.
    own = results.h1_error.sel(sampling="lowest", solver="least_squares")
    np.testing.assert_allclose(own, np.pi / (32 * 3**0.5), rtol=0.02)
