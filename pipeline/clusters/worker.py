"""A worker process of the default cluster. It ends when its driver does, however that ends."""

import asyncio
import ctypes
import gc
import logging
import os
import pickle
import signal
import sys
import threading

from pipeline.clusters.local import LOOPBACK


def _follow_driver() -> None:
    """The driver holds the other end of standard input, and sends nothing more."""
    os.read(0, 1)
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
        scheduler, memory, settings = pickle.load(sys.stdin.buffer)
    except EOFError:
        return
    threading.Thread(target=_follow_driver, daemon=True).start()

    import dask

    dask.config.update(dask.config.config, settings)
    asyncio.run(_serve(scheduler, memory))


if __name__ == "__main__":
    main()
