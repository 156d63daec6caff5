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
from multiprocessing.context import BaseContext, SpawnContext, SpawnProcess
from types import ModuleType

# One process writes to the store, and more readers than this would only wait for it.
_MOST_BY_DEFAULT = 8
_LARGE_BLOCK = 30 << 20


def default_workers() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _MOST_BY_DEFAULT)


def keep_freed_memory() -> None:
    """Once glibc has freed a block this large, it reuses smaller ones instead of asking the system for new pages."""
    bytes(_LARGE_BLOCK)


def lower_priority(steps: int, pid: int = 0) -> None:
    """Of that process, or else of this one, to below this one's present priority. Windows is left as it is."""
    if hasattr(os, "setpriority"):
        os.setpriority(os.PRIO_PROCESS, pid, os.getpriority(os.PRIO_PROCESS, 0) + steps)


def _prepare_worker(gives_way: bool) -> None:
    if gives_way:
        lower_priority(5)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the main process to handle.
    # Readers make millions of short-lived tuples and no cycles. At its usual pace the collector takes a third of the
    # time.
    gc.set_threshold(500_000)
    keep_freed_memory()
    threading.Thread(target=_follow_parent, args=[os.getppid()], daemon=True).start()


def _follow_parent(parent_id: int) -> None:
    """A worker whose main process was killed would wait for work for ever.

    On Windows an orphan keeps its parent's id, and a forked worker's siblings keep the parent's pipe open.
    """
    parent = multiprocessing.parent_process()
    while parent and parent.is_alive() and os.getppid() == parent_id:
        time.sleep(1)
    os._exit(1)


class _Spawned(SpawnProcess):
    def start(self) -> None:
        """Python would have the worker run the user's script again, which only a guarded script survives."""
        script = sys.modules["__main__"]
        sys.modules["__main__"] = ModuleType("__main__")
        try:
            super().start()
        finally:
            sys.modules["__main__"] = script


class _Spawning(SpawnContext):
    Process = _Spawned


def _context() -> BaseContext:
    """A forked worker has its imports already, but that is safe only on Linux, and if the program allows it."""
    may_fork = sys.platform == "linux" and multiprocessing.get_start_method(allow_none=True) != "spawn"
    return multiprocessing.get_context("fork") if may_fork else _Spawning()


@contextmanager
def worker_pool(workers: int, *, gives_way: bool = False, in_processes: bool = False) -> Iterator[Executor]:
    """One worker is a thread, unless `in_processes`. Leaving early ends the work in hand.

    With `gives_way`, this process keeps a whole core, for work of its own that nobody can take over.
    """
    if workers <= 1 and not in_processes:
        pool: Executor = ThreadPoolExecutor(1)
    else:
        pool = ProcessPoolExecutor(workers, _context(), initializer=_prepare_worker, initargs=(gives_way,))
        pool.submit(int)  # Forks now, before the caller starts a thread.
    try:
        yield pool
    except BaseException:
        processes = list((getattr(pool, "_processes", None) or {}).values())
        if results := getattr(pool, "_result_queue", None):
            results._writer.close()  # Or the pool would wait for ever for the rest of a result that was cut off.
        pool.shutdown(wait=False, cancel_futures=True)
        for process in processes:
            process.terminate()
        raise
    pool.shutdown()
