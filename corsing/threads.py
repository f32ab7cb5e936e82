"""Share one large trial among threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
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
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def single_threaded_blas() -> AbstractContextManager[Any]:
    """BLAS's own threads spin between calls, and would take the cores from ours."""
    return _blas().limit(limits=1)
