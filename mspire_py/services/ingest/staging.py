"""Has workers stage the files of one command, and hands them over in order. Nothing here imports SQLAlchemy."""

import shutil
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, Future, wait
from contextlib import ExitStack, contextmanager
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from mspire_py.formats.registry import WITH_FAST_PATH
from mspire_py.services.ingest.find_files import Candidate
from mspire_py.services.ingest.stage import Reading, bytes_read, stage
from mspire_py.services.parallel.processes import default_workers, worker_pool
from mspire_py.store.staged import StagedFile

OnProgress = Callable[[int, int], None]
"""Called with the bytes read so far, and those to read."""
_POLL_S = 0.2
_WORTH_SHARING_BYTES = 1 << 23


class _Job(NamedTuple):
    file: Candidate
    spool: Path
    staged: Future[StagedFile]


class Staging:
    """The first jobs begin at once. Only a few spools wait on disk."""

    def __init__(
        self, files: Sequence[Candidate], jobs: Iterator[_Job], workers: int, helpers: Executor | None
    ) -> None:
        self._helpers = helpers
        self._sizes = {file.path: sum(path.stat().st_size for path in file.files) for file in files}
        self._waiting, self._running = jobs, deque(islice(jobs, 2 * workers))

    def in_order(self, on_progress: OnProgress | None) -> Iterator[tuple[Candidate, Future[StagedFile]]]:
        """Finished jobs in the order given, so that ids do not depend on timing."""
        done = 0
        while self._running:
            file, spool, staged = self._running[0]
            while not wait([staged], _POLL_S).done:
                if on_progress:
                    on_progress(done + sum(map(self._bytes_read, self._running)), sum(self._sizes.values()))
            yield file, staged
            shutil.rmtree(spool.parent, ignore_errors=True)
            done += self._sizes[file.path]
            self._running.popleft()
            self._running += islice(self._waiting, 1)

    def give_up(self) -> None:
        """A file that is read in pieces fails at its next one."""
        if self._helpers:
            self._helpers.shutdown(cancel_futures=True)

    def _bytes_read(self, job: _Job) -> int:
        return self._sizes[job.file.path] if job.staged.done() else bytes_read(job.spool)


@contextmanager
def staging(
    files: Sequence[Candidate], reading: Reading, known_hashes: Mapping[str, int], workers: int | None
) -> Iterator[Staging]:
    with TemporaryDirectory(prefix="mspire-", ignore_cleanup_errors=True) as folder, ExitStack() as stack:
        workers = workers or default_workers()
        helpers: Executor | None = None
        if is_better_in_pieces(files, workers):
            workers, helpers = 1, stack.enter_context(worker_pool(workers))
        workers = min(workers, len(files))
        pool = stack.enter_context(worker_pool(workers))

        def begin(number: int, file: Candidate) -> _Job:
            spool = Path(folder, str(number), "spool")
            return _Job(file, spool, pool.submit(stage, file, reading, spool, known_hashes, helpers))

        yield Staging(files, map(begin, range(len(files)), files), workers, helpers)


def is_better_in_pieces(files: Sequence[Candidate], workers: int) -> bool:
    """Whether all workers should share each file, since one file would keep the others waiting."""
    sizes = [file.path.stat().st_size for file in files]
    in_pieces = sum(size for size, file in zip(sizes, files, strict=True) if file.format in WITH_FAST_PATH)
    largest = max(sizes, default=0)
    return largest > max(_WORTH_SHARING_BYTES, 1.5 * sum(sizes) / workers) and in_pieces > 0.8 * sum(sizes)
