"""A user's program against release 0.1.0, with every name in its manual. Never edit it to pass.

It runs in an empty folder, and prints its results as JSON.
"""

import contextlib
import io
import json
import pickle
import shutil
import warnings
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.sparse.linalg import LinearOperator

import corsing
import pipeline
from corsing import AccuracyWarning, InputError, Problem, Solution, solve, theory
from workflows import analysis, kept_solution, load_study, plots, replay
from workflows.__main__ import main
from workflows.study import builtin_studies
from workflows.sweep import local_cluster, sweep

warnings.simplefilter("ignore", AccuracyWarning)
found = {}

# The library
BUMP = "1 + a*exp(-(x - 0.47)^2/0.004)"
bump = Problem(
    dimension=1, diffusion=1, advection=2, reaction=1, forcing=None, solution=BUMP,
    parameters={"a": 2},
)  # fmt: skip
flow = Problem(2, lambda x, y: 2 + np.sin(2 * np.pi * x + 1), (1, "cos(2*pi*x)"), 1, "sin(2*pi*y)")
sampled = Problem(1, forcing=np.cos(2 * np.pi * np.arange(8) / 8 + 0.3))
found["warnings"] = [len(bump.check()), len(bump.check(3)), len(bump.check(level=8))]
assert pickle.loads(pickle.dumps(bump)).solution == BUMP and bump.parameters == {"a": 2}

u = solve(
    bump, level=7, s=20, m=50, tolerance=None, basis="isotropic", sampling="coherence",
    solver="omp", seed=np.random.SeedSequence(5), coarsest_level=3, test_range=200, threads=2,
)  # fmt: skip
assert isinstance(u, Solution) and u.problem is bump and u.tolerance_met is None
assert isinstance(u.stop_reason, str) and issubclass(InputError, ValueError)
assert (u.settings.level, u.settings.s, u.settings.m, u.settings.basis) == (7, 20, 50, "isotropic")
np.testing.assert_allclose(
    u.basis.synthesise(u.basis.analyse(u.on_grid())), u.on_grid(), atol=1e-14
)
np.testing.assert_array_equal(u.coefficients().ravel()[u.indices], u.values)
atoms = u.atoms()
found["atom layout"] = [atoms.level.sum(), atoms.position.sum(), atoms.type.sum()]
found["tests"] = [u.distinct_tests, abs(u.frequencies).sum(), u.residual]
found["errors"] = [u.h1_error, u.l2_error, u.coefficient_error, u.estimated_error]
found["values"] = [*u([[0.5], [1.25]]), *solve(sampled, level=5, s=32, m=32)([[0.1]])]
found["flow"] = solve(flow, level=4, s=256, m=256, basis="ani")([[0.3, 0.2]])
searched = solve(bump, tolerance=0.1)
found["tolerance"] = [searched.tolerance_met, searched.h1_error < 0.15]
with contextlib.suppress(corsing.InputError):
    Problem(1, forcing="import os")
    raise AssertionError("not refused")


def lowest(basis, test_range, m, rng):
    assert (basis.dimension, basis.kind, basis.coarsest_level) == (1, "anisotropic", 2)
    assert test_range == 2**basis.level
    return np.arange(m)[:, None], 1 + rng.random(m)


def thresholding(system, s):
    assert isinstance(system, LinearOperator) and system.shape[1] == 2**system.basis.level
    assert len(system.frequencies) == len(system.weights) == len(system.rhs) / 2
    scores = abs(system.T @ system.rhs) / np.maximum(system.column_norms(), 1e-300)
    indices = np.argsort(-scores)[:s]
    np.testing.assert_allclose(
        system @ np.eye(system.shape[1])[:, indices], system.columns(indices), atol=1e-9
    )
    return indices, np.linalg.lstsq(system.columns(indices), system.rhs)[0]


found["own methods"] = solve(bump, level=6, s=30, m=32, sampling=lowest, solver=thresholding).values

# Theory
space = {"level": 5, "basis": "anisotropic"}
q = theory.test_frequencies(1, 8)
B = theory.stiffness_matrix(bump, **space, frequencies=q, scaled=False, threads=2)
found["theory"] = [
    abs(B).sum(),
    theory.local_coherence(bump, q, **space).sum(),
    theory.coherence_bound(bump, q, **space).sum(),
    theory.recipe_for_test_range(bump, level=5, s=4),
    theory.recipe_for_m(bump, level=5, s=4, epsilon=0.2),
    abs(theory.wavelet_coefficients(bump, **space)).sum(),
    *theory.best_term_approximation(bump, **space, s=9)([[0.4]]),
    theory.best_term_error(bump, **space, s=9),
]

# Studies and sweeps
Path("f.csv").write_text("x,f\n0,1\n0.25,3\n0.5,2\n0.75,0.5\n")
Path("study.toml").write_text(f"""
title = "Everything"
seed = 4
trials = 3
keep_solutions = true
[problems.main]
dimension = 1
diffusion = 1
advection = ["speed"]
reaction = 1
solution = "{BUMP}"
[problems.file]
dimension = 1
level = 5
forcing = {{ file = "f.csv", variable = "f", decimal = ".", endpoint = false }}
[parameters]
a = 2
speed = {{ from = 1, to = 10, factor = 10 }}
[grid]
level = 6
basis = "ani"
sampling = "distinct"
solver = ["omp", "pruned"]
s = {{ from = 8, to = 16, step = 4 }}
m = "20:4:28"
coarsest_level = 2
test_range = "2*N"
""")
study = load_study("study.toml")
found["study"] = [len(study.warnings), len(list(study.configurations()))]
assert builtin_studies().keys() >= {
    *("quickstart", "paper-1d-m", "paper-1d-s", "paper-2d-u2", "paper-2d-u3", "paper-3d"),
    *("peclet", "forcing-file", "phase-transition", "high-dimensional", "accuracy-tolerance"),
}
mapping = {
    "problem": {"dimension": 1, "forcing": lambda x, k: np.cos(2 * np.pi * k * x + 1)},
    "parameters": {"k": [1, 2]},
    "grid": {"target_error": 0.2, "sampling": "fitted"},
}
with local_cluster() as client:
    options = {"client": client, "trials_per_task": "auto", "fail_fast": True, "quiet": True}
    results = sweep(study, output="all.zarr", wait=60, **options)
    search = sweep(mapping, output="search.zarr", trials=2, shard=(0, 1), **options)
assert (search.estimated_error <= search.target_error).all() and (search.chosen_level > 2).all()
assert replay("search.zarr", study=mapping, k=2, trial=1).tolerance_met
assert {"format_version", "title", "study", "versions", "runs", "failures"} <= results.attrs.keys()
assert (results.status == 1).all() and (results.seconds > 0).all()
assert pipeline.stored_study("all.zarr")["seed"] == 4 and pipeline.stored_arrays("all.zarr")

main_problem = xr.open_zarr("all.zarr").sel(problem="main", speed=10)
for name in (
    *("coefficient_error", "h1_error", "l2_error", "estimated_error", "residual", "atoms"),
    *("distinct_tests", "best_term_error", "atom_index", "atom_value"),
):
    found[name] = float(main_problem[name].sum())
cell = {"problem": "main", "speed": 10, "solver": "pruned", "s": 12, "m": 24, "trial": 2}
kept, again = kept_solution("all.zarr", **cell), replay("all.zarr", **cell)
np.testing.assert_allclose(kept.coefficients(), again.coefficients())
found["kept"] = [kept.on_grid().sum(), *kept([[0.5]]), kept.atoms().level.sum()]

# Analysis
statistics = {
    "counts": analysis.counts(main_problem)[["done", "failed", "pending"]],
    "quantiles": analysis.quantiles(main_problem, q=(0.5,), variable="h1_error", confidence=0.9),
    "success": analysis.success_probability(main_problem, factor=2),
    "smallest_m": analysis.smallest_m(main_problem, probability=0.5, tolerance=0.3),
    "rate": analysis.convergence_rate(main_problem, "s"),
    "compare": analysis.compare(main_problem, "solver", "omp", "pruned"),
}
for name, statistic in statistics.items():
    found |= {f"{name} {key}": float(values.sum()) for key, values in statistic.items()}
analysis.export(statistics["quantiles"], "medians.csv")
analysis.export(main_problem, "store.nc")
figures = [
    plots.boxes(main_problem.sel(s=8), "m", "h1_error", hue="solver"),
    plots.phase_transition(main_problem.sel(solver="omp"), factor=2),
    plots.cost(main_problem.sel(s=8), "m", "h1_error", measure="atoms", hue="solver"),
    plots.solution(again),
    plots.coefficients(again, largest=3),
    plots.frequencies(again),
    plots.coherence(bump, **space),
    plots.stiffness(bump, **space),
]
for axes in figures:
    plots.save(axes, "figure.svg")

# Commands
shutil.copytree("all.zarr", "copy.zarr")
at = [f"{name}={value}" for name, value in cell.items()]
with contextlib.redirect_stdout(io.StringIO()):
    found["exit codes"] = [
        main(command)
        for command in (
            ["--version"],
            ["sweep", "study.toml", "--output", "all.zarr", "--dry-run", "--trials", "3"],
            ["sweep", "study.toml", "--output", "all.zarr", "--workers", "1", "--quiet"],
            ["status", "all.zarr", "--json"],
            ["merge", "all.zarr", "copy.zarr", "--output", "merged.zarr"],
            ["report", "search.zarr", "--output", "report.html", "--tolerance", "0.2"],
            ["solve", "all.zarr", "--at", *at, "--output", "u.nc", "--picture", "u.png"],
            ["solve", "study.toml", "--at", *at[:3], "--tolerance", "0.2", "--output", "u.zarr"],
            ["status", "nothing.zarr"],
        )
    ]
with xr.open_dataset("u.nc") as data:
    names = ("u", "u_exact", "atom_value", "atom_index", "atom_level", "atom_position", "atom_type")
    found["solve"] = [float(data[name].sum()) for name in (*names, "h1_error")]
assert xr.open_zarr("u.zarr").attrs["tolerance_met"] == 1

print(json.dumps({key: np.ravel(value).astype(float).tolist() for key, value in found.items()}))
