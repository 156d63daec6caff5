"""Where parallel work runs."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager

# One process writes to the store, and more readers than this would only wait for it.
_MOST_BY_DEFAULT = 8
_LARGE_BLOCK = 30 << 20


def default_workers() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _MOST_BY_DEFAULT)


def keep_freed_memory() -> None:
    """Once glibc has freed a block this large, it reuses smaller ones instead of asking the system for new pages."""
    bytes(_LARGE_BLOCK)


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the main process to handle.
    # Readers make millions of short-lived tuples and no cycles. At its usual pace the collector takes a third of the
    # time.
    gc.set_threshold(500_000)
    keep_freed_memory()
    threading.Thread(target=_follow_parent, args=[os.getppid()], daemon=True).start()


def _follow_parent(parent: int) -> None:
    """A worker whose main process was killed would wait for work for ever."""
    while os.getppid() == parent:
        time.sleep(1)
    os._exit(1)


@contextmanager
def worker_pool(workers: int) -> Iterator[Executor]:
    """One worker is a thread. Leaving early ends the work in hand."""
    if workers <= 1:
        pool: Executor = ThreadPoolExecutor(1)
    else:
        # A forked worker has its imports already, and does not run the user's script again.
        context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        pool = ProcessPoolExecutor(workers, context, initializer=_prepare_worker)
        pool.submit(int)  # Forks now, before the caller starts a thread.
    try:
        yield pool
    except BaseException:
        processes = list((getattr(pool, "_processes", None) or {}).values())
        pool.shutdown(wait=False, cancel_futures=True)
        for process in processes:
            process.terminate()
        raise
    pool.shutdown()
