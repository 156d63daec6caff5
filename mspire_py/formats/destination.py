"""Where output goes: a file that appears whole or not at all, or a pipe whose reader may pause."""

import io
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryFile
from threading import Condition, Thread
from typing import Any, BinaryIO, cast
from uuid import uuid4

_PIECE = 1 << 16


def draft_of(path: Path) -> Path:
    """Beside it, and no other command's."""
    return path.with_name(f".{path.name[:100]}.{uuid4().hex[:12]}.part")


@contextmanager
def destination(out: Path | None) -> Iterator[BinaryIO]:
    """Standard output if `out` is None."""
    if out is None:
        with _never_blocking(sys.stdout.buffer) as stream:
            yield stream
        sys.stdout.buffer.flush()
    elif out.exists() and not out.is_file():
        with out.open("wb") as pipe, _never_blocking(pipe) as stream:
            yield stream
    else:
        out.parent.mkdir(parents=True, exist_ok=True)
        draft = draft_of(out)
        try:
            with draft.open("xb") as stream:
                yield stream
            draft.replace(out)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def _never_blocking(sink: BinaryIO) -> Iterator[BinaryIO]:
    """Rows come from an open transaction, which a paused reader would keep open. So they wait on disk instead."""
    is_pipe = False
    with suppress(OSError, ValueError):
        is_pipe = not stat.S_ISREG(os.fstat(sink.fileno()).st_mode)
    if not is_pipe:
        yield sink
        return
    sink.flush()
    with TemporaryFile(prefix="mspire-") as file:
        spool = _Spool(file, sink.fileno())
        try:
            yield cast(BinaryIO, buffered := io.BufferedWriter(spool, _PIECE))
            buffered.flush()
            spool.finish()
        finally:
            spool.close()


class _Spool(io.RawIOBase):
    def __init__(self, file: Any, descriptor: int) -> None:
        self._file, self._descriptor, self._changed = file, descriptor, Condition()
        self._written = self._sent = self._total = 0
        self._error: OSError | None = None
        Thread(target=self._send, daemon=True).start()

    def writable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._total

    def write(self, data: Any) -> int:
        with self._changed:
            if self._error:
                raise self._error
            if self._sent == self._written:  # A reader that keeps up needs no disk to speak of.
                self._sent = self._written = 0
            self._file.seek(self._written)
            count = int(self._file.write(data))
            self._written, self._total = self._written + count, self._total + count
            self._changed.notify_all()
        return count

    def finish(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._error or self._sent == self._written)
            if self._error:
                raise self._error

    def close(self) -> None:
        with self._changed:
            super().close()
            self._changed.notify_all()

    def _send(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self.closed or self._sent < self._written)
                if self.closed:
                    return
                self._file.seek(self._sent)
                piece = self._file.read(min(self._written - self._sent, 16 * _PIECE))
            try:
                count, error = os.write(self._descriptor, piece), None
            except OSError as failure:
                count, error = 0, failure
            with self._changed:
                self._sent, self._error = self._sent + count, error
                self._changed.notify_all()
                if error:
                    return
