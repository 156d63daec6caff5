"""The SHA-256 of a file. It imports little, so that a command can begin one on an idle core while it starts up."""

import hashlib
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import Thread

_begun: dict[Path, Future[tuple[tuple[int, int], str] | None]] = {}


@contextmanager
def hashing_ahead(paths: Sequence[Path]) -> Iterator[None]:
    """Only of a lone file. Several go to worker processes, which hash their own."""

    def work(path: Path) -> None:
        found = None
        with suppress(OSError):  # It is met again, and reported, when the hash is asked for.
            found = _state(path), _hash(path)
        future.set_result(found)

    with suppress(OSError):
        if len(paths) == 1 and paths[0].is_file():
            future = _begun[paths[0]] = Future()
            Thread(target=work, args=paths, daemon=True).start()
    try:
        yield
    finally:
        _begun.clear()


def hash_of(path: Path) -> str:
    early = begun.result() if (begun := _begun.get(path)) else None
    return early[1] if early and early[0] == _state(path) else _hash(path)


def _state(path: Path) -> tuple[int, int]:
    found = path.stat()
    return found.st_size, found.st_mtime_ns


def _hash(path: Path) -> str:
    # Large reads, since each must win the interpreter back from a thread that is importing or parsing.
    # A small file gets a small buffer, since one run may come as thousands of files.
    digest = hashlib.sha256()
    with path.open("rb", buffering=0) as raw:
        buffer = memoryview(bytearray(min(path.stat().st_size + 1, 1 << 23)))
        while size := raw.readinto(buffer):
            digest.update(buffer[:size])
    return digest.hexdigest()
