"""Run a study's trials on Dask, into a Zarr store. See docs/sweeps.md."""

from pipeline import local_cluster
from workflows.sweep.api import sweep
from workflows.sweep.command import main

__all__ = ["local_cluster", "main", "sweep"]
