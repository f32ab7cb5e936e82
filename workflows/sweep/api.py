"""A sweep as a function, for scripts and notebooks."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import xarray
    from distributed import Client

    from pipeline import Experiment
    from workflows.study.loading import Source

RESULTS = Path("data/results")


def prepare(
    source: "Source",
    output: str | os.PathLike[str] | None,
    trials: int | None,
    shard: tuple[int, int] | None,
) -> tuple["Experiment", Path]:
    """Check the study, show its warnings, and choose the store's path."""
    from pipeline.text import say
    from workflows.study import load_study
    from workflows.trials import experiment

    study = load_study(source, trials=trials)
    for warning in study.warnings:
        say(f"warning: {warning}")
    part = ".shard-{}-of-{}".format(*shard) if shard else ""
    path = RESULTS / f"{study.name}{part}.zarr" if output is None else Path(output).expanduser()
    return experiment(study), path


def sweep(
    study: "Source" = "quickstart",
    output: str | os.PathLike[str] | None = None,
    *,
    client: "Client | None" = None,
    workers: int | None = None,
    trials: int | None = None,
    trials_per_task: int | str = 1,
    shard: tuple[int, int] | None = None,
    fail_fast: bool = False,
    wait: float | None = None,
    quiet: bool = False,
) -> "xarray.Dataset":
    """Run the trials of `study` that the store lacks, and return the whole store.

    `study` is a TOML file, a built-in name, a mapping shaped like the file, or a loaded study.
    `output` defaults to data/results/<study name>.zarr. The trials run on `client`, which is
    left open, or else on a local cluster of at most `workers` that ends with the call. The
    other arguments are those of the command; `shard` is (I, N).

    Failed trials raise nothing: they are printed, and have `status` 2. A refused study raises
    `corsing.InputError`, a refused store or cluster `pipeline.PipelineError`.
    """
    from pipeline.clusters import Placement
    from pipeline.store.reader import open_dataset
    from pipeline.sweep import Options, run

    options = Options(
        placement=Placement(client=client, workers=workers, wait=wait),
        shard=shard,
        trials_per_task=trials_per_task,
        fail_fast=fail_fast,
        quiet=quiet,
    )
    experiment, path = prepare(study, output, trials, shard)
    run(experiment, path, options)
    return open_dataset(path.resolve())
