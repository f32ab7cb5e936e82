"""Share one large trial among threads."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any

import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that it can be limited)
from threadpoolctl import ThreadpoolController

_PARTS_PER_THREAD = 16  # so that a thread that is held up does not hold up the others


def in_parts(work: Callable[[int, int], Any], count: int, threads: int) -> list[Any]:
    """`work(start, stop)` over parts of range(count), in order. It should release the GIL."""
    parts = min(threads * _PARTS_PER_THREAD, count)
    if threads == 1 or parts <= 1:
        return [work(0, count)]
    bounds = [count * part // parts for part in range(parts + 1)]
    return list(_pool(threads, os.getpid()).map(work, bounds[:-1], bounds[1:]))


@cache
def _pool(threads: int, _process: int) -> ThreadPoolExecutor:
    """One for each process, since a fork leaves the threads behind."""
    return ThreadPoolExecutor(threads, "corsing")


@cache
def _blas_libraries() -> list[Any]:
    return ThreadpoolController().select(user_api="blas").lib_controllers


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """BLAS's own threads spin between calls, and would take the cores from ours."""
    threaded = [(blas, count) for blas in _blas_libraries() if (count := blas.num_threads) != 1]
    for blas, _ in threaded:
        blas.set_num_threads(1)
    try:
        yield
    finally:
        for blas, count in threaded:
            blas.set_num_threads(count)
