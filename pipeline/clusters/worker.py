"""A worker process of the default cluster. It ends when its driver does, however that ends."""

import asyncio
import contextlib
import ctypes
import gc
import logging
import os
import pickle
import signal
import sys
import threading
import time

import psutil

from pipeline.clusters.local import LOOPBACK


def _follow(driver: int) -> None:
    """By asking: on Windows, a thread that waits on standard input can deadlock NumPy's import."""
    with contextlib.suppress(psutil.NoSuchProcess):
        process = psutil.Process(driver)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    os._exit(1)


async def _serve(scheduler: str, memory: int) -> None:
    from distributed import Worker

    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    async with Worker(
        scheduler,
        nthreads=1,
        host=LOOPBACK,
        dashboard=False,
        dashboard_address=f"{LOOPBACK}:0",
        memory_limit=memory,
    ) as worker:
        gc.freeze()  # full collections need not walk through Dask again and again
        await worker.finished()
        os._exit(0)


def main() -> None:
    if sys.platform == "linux":  # works even while a trial holds the GIL
        set_parent_death_signal = 1
        ctypes.CDLL(None).prctl(set_parent_death_signal, int(signal.SIGKILL))
    try:
        driver, scheduler, memory, settings = pickle.load(sys.stdin.buffer)
    except EOFError:
        return
    threading.Thread(target=_follow, args=[driver], daemon=True).start()

    import dask

    dask.config.update(dask.config.config, settings)
    asyncio.run(_serve(scheduler, memory))


if __name__ == "__main__":
    main()
