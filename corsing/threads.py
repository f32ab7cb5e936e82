"""Share one large trial among threads."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from itertools import pairwise
from typing import Any

import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that it can be limited)
from threadpoolctl import ThreadpoolController


def in_parts(work: Callable[[int, int], Any], count: int, threads: int) -> list[Any]:
    """`work(start, stop)` over equal parts of range(count). It should release the GIL."""
    parts = min(threads, count)
    if parts <= 1:
        return [work(0, count)]
    first, *rest = pairwise(count * part // parts for part in range(parts + 1))
    with ThreadPoolExecutor(parts - 1) as pool:
        futures = [pool.submit(work, *bounds) for bounds in rest]
        return [work(*first), *(future.result() for future in futures)]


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
