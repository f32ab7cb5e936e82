"""Find the cell that the command line asks for, and solve it."""

import os
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import corsing
from corsing import InputError
from pipeline import Trial, seed_sequence, stored_study
from pipeline.seeds import plain
from workflows.study import Study, load_study
from workflows.study.choosing import choose_cell
from workflows.study.model import solve_arguments
from workflows.study.values import context, count
from workflows.trials.runner import Runner, scores
from workflows.trials.stored import rerun

if TYPE_CHECKING:
    from corsing import Solution

_LEFT_TO_TOLERANCE = ("level", "s", "m", "test_range")


class Solved(NamedTuple):
    u: "Solution"
    coordinates: dict[str, Any]
    scores: dict[str, Any]
    title: str
    definition: Mapping[str, Any]
    seed: int
    tolerance: float | None = None


def solve_cell(
    source: str, labels: dict[str, str], tolerance: float | None, warn: Callable[[str], None]
) -> Solved:
    """Solve a cell of a study, or replay one of a store, and pass on each warning once."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", corsing.AccuracyWarning)
        if Path(source, "zarr.json").is_file() or source.lower().rstrip("/").endswith(".zarr"):
            solved = _from_store(source, labels, tolerance)
        else:
            study = load_study(source, tolerance=tolerance)
            for message in study._reading_warnings:
                warn(message)
            solved = _from_study(study, labels)
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        warn(message)
    return solved


def _from_store(store: str, labels: dict[str, str], tolerance: float | None) -> Solved:
    if tolerance is not None:
        raise InputError("a stored trial is replayed as it ran. For --tolerance, give its study.")
    u, trial = rerun(store, labels)
    record = stored_study(store)
    return Solved(
        u,
        {**trial.configuration, "trial": trial.number},
        scores(u),
        record["notes"].get("title", record["name"]),
        record["definitions"]["problem"][trial.configuration["problem"]],
        trial.seed,
    )


def _from_study(study: Study, labels: dict[str, str]) -> Solved:
    with context("trial"):
        number = count(labels.get("trial", 0), 0)
    labels = {name: value for name, value in labels.items() if name != "trial"}
    if study.tolerance:
        u, configuration = _to_tolerance(study, labels, number)
    else:
        configuration = choose_cell(study._axes, labels, study._configuration)
        runner = Runner(study._equations, study._methods)
        threads = min(_cores(), runner.useful_threads(configuration))
        u = runner.solve(Trial(configuration, number, study.seed, threads))
    return Solved(
        u,
        {name: plain(value) for name, value in configuration.items()} | {"trial": number},
        scores(u),
        study.title or study.name,
        study._equations[configuration["problem"]].record[0],
        study.seed,
        study.tolerance,
    )


def _to_tolerance(
    study: Study, labels: dict[str, str], number: int
) -> tuple["Solution", dict[str, Any]]:
    """The study's sizes were meant for its sweep; those on the command line are upper limits."""
    limits = {}
    for name in labels.keys() & _LEFT_TO_TOLERANCE:
        with context(name):
            limits[name] = count(labels[name])
    grid = {name: entry for name, entry in study.grid.items() if name not in _LEFT_TO_TOLERANCE}
    study = replace(study, grid=grid)
    labels = {name: value for name, value in labels.items() if name not in limits}
    configuration = choose_cell(study._axes, labels, study._configuration)
    u = corsing.solve(
        study.problem(configuration),
        tolerance=study.tolerance,
        **solve_arguments(configuration | limits, study._methods),
        seed=seed_sequence(study.seed, number, {}),
    )
    chosen = (u.settings.level, u.settings.s, u.settings.m, u.settings.R)
    return u, configuration | dict(zip(_LEFT_TO_TOLERANCE, chosen, strict=True))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
