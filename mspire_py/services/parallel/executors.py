"""Spreads the work on runs and files over threads here, or over a Dask cluster."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from os import PathLike
from typing import Any, TypeVar

from mspire_py.model.errors import MspireError
from mspire_py.model.version import VERSION
from mspire_py.services.parallel.processes import default_workers
from mspire_py.services.provenance.messages import tell, under_way
from mspire_py.store.engine import Store
from mspire_py.store.failures import refusal
from mspire_py.store.user_and_time import current_user
from mspire_py.store.waiting import lock_wait_s

_Result = TypeVar("_Result")
_CONNECT_S, _FIRST_WORKER_S, _LOOK_EVERY_S = 15, 120, 1.0


class ClusterStore(Store):
    """A store whose work goes to a cluster, and with it the work of any step that is computed on the way."""

    def __init__(self, location: str | PathLike[str], scheduler: str) -> None:
        super().__init__(location)
        if self.is_sqlite:
            raise MspireError(
                "a cluster needs a PostgreSQL store, which all its workers can reach. Give --db a postgresql:// URL."
            )
        self.scheduler = scheduler

    def prepare_writing(self) -> None:
        """Workers have rights of their own, which must not stand in for those of who asks."""
        if not self.exists():
            self.upgrade()
        if not self.may_write():
            raise refusal(str(self), write=True)

    @cached_property
    def _for_workers(self) -> tuple[str, str]:
        """Their environment may name another database, and another user."""
        url = self.url.set(database=self.identity()[0]).render_as_string(hide_password=False)
        with self.transaction(write=False) as connection:
            return url, current_user(connection)

    def __reduce__(self) -> tuple[Any, ...]:
        return Store, self._for_workers


@dataclass
class JobRunner:
    pool: Executor
    size: int
    while_waiting: Callable[[], None] | None = None
    """It is called now and then, and may give up."""

    def futures(self, jobs: Iterable[Callable[[], _Result]]) -> Iterator[Future[_Result]]:
        """In the order given. Only a few jobs exist at a time, since each may hold much."""
        waiting: deque[Future[_Result]] = deque()
        try:
            for job in jobs:
                waiting.append(self.pool.submit(_run, job))
                if len(waiting) > 2 * self.size:
                    yield self._first_of(waiting)
            while waiting:
                yield self._first_of(waiting)
        finally:
            for each in waiting:
                each.cancel()

    def _first_of(self, waiting: deque[Future[_Result]]) -> Future[_Result]:
        while self.while_waiting and not wait([waiting[0]], _LOOK_EVERY_S).done:
            self.while_waiting()
        return waiting.popleft()

    def results(self, jobs: Iterable[Callable[[], _Result]]) -> Iterator[_Result]:
        for count, future in enumerate(self.futures(jobs), 1):
            result = future.result()
            under_way(jobs_done=count)
            yield result


def _run(job: Callable[[], _Result]) -> _Result:
    return job()


def _wait_for_workers(client: Any, scheduler: str) -> None:
    try:
        if not client.nthreads():
            tell(f"waiting for a worker at {scheduler}, which has none")
            client.wait_for_workers(1, timeout=min(_FIRST_WORKER_S, lock_wait_s()))
    except TimeoutError:
        raise MspireError(f"the scheduler at {scheduler} has no workers. Start some with dask worker.") from None
    except OSError:
        raise MspireError(f"the scheduler at {scheduler} went away. When it is back, run the command again.") from None


def _version() -> str:
    return VERSION


def _identity(store: Store) -> tuple[str, float]:
    return store.identity()


def _check_same_database(found: dict[str, Any], store: Store) -> None:
    own = store.identity()
    for worker, theirs in found.items():
        if isinstance(theirs, MspireError):
            raise MspireError(f"the worker {worker} cannot open the store: {theirs}")
        if isinstance(theirs, tuple) and theirs != own:
            raise MspireError(f"for the worker {worker}, {store} is on another server. Name the host in --db.")


@contextmanager
def local_runner(workers: int | None = None) -> Iterator[JobRunner]:
    with ThreadPoolExecutor(size := workers or default_workers()) as pool:
        yield JobRunner(pool, size)


@contextmanager
def job_runner(store: Store, workers: int | None) -> Iterator[JobRunner]:
    """A job may be run twice, if its worker dies, and must be picklable."""
    if not isinstance(store, ClusterStore):
        with local_runner(workers) as runner:
            yield runner
        return
    try:
        import distributed
    except ImportError:
        raise MspireError("a cluster needs Dask. Install mspire-py with its [cluster] extra.") from None
    dask: Any = distributed
    try:
        client = dask.Client(store.scheduler, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise MspireError(f"there is no Dask scheduler at {store.scheduler} ({error}).") from None
    with client:
        until_there_are_workers = partial(_wait_for_workers, client, store.scheduler)
        until_there_are_workers()
        if odd := [
            worker
            for worker, version in client.run(_version, on_error="return").items()
            if version != VERSION and not isinstance(version, OSError)
        ]:
            raise MspireError(
                f"the worker {odd[0]} does not have mspire-py {VERSION}. Install that version on every machine."
            )
        _check_same_database(client.run(_identity, store, on_error="return"), store)
        try:
            yield JobRunner(
                client.get_executor(pure=False), max(sum(client.nthreads().values()), 1), until_there_are_workers
            )
        except dask.KilledWorker:
            raise MspireError(
                "one job killed several workers in turn, perhaps for lack of memory. Give each worker more."
            ) from None
