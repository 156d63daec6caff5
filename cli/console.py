"""Standard error: notes, warnings, errors and progress."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import StringIO, TextIOWrapper
from typing import TextIO

from mspire_py.model.passwords import without_password

_PREFIXES = {logging.WARNING: "warning: ", logging.ERROR: "error: "}


class _StatusLine(logging.Handler):
    """Says on a terminal which step is under way, and how many of its jobs are done."""

    step, width = "", 0
    take_over: Callable[[], None] | None = None
    """Ends the bar that has the line."""

    def emit(self, record: logging.LogRecord) -> None:
        if self.take_over:
            self.take_over()
            self.take_over = None
        self.step, done = record.getMessage() or self.step, getattr(record, "jobs_done", 0)
        self.show(f"{self.step or 'working'}: {done:,} done" if done else f"{self.step}...")

    def show(self, text: str) -> None:
        if text or self.width:
            print(text.ljust(self.width), end="\r", file=sys.stderr, flush=True)
        self.width = len(text)


_status = _StatusLine()


def clear_status() -> None:
    _status.show("")


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        clear_status()
        # Looked up each time, since a progress bar swaps it to keep itself below the messages.
        print(_PREFIXES.get(record.levelno, "") + record.getMessage(), file=sys.stderr)


def show_messages() -> None:
    log = logging.getLogger("mspire")
    log.handlers = [_Handler()]
    log.setLevel(logging.INFO)
    progress = logging.getLogger("mspire-progress")
    progress.handlers = [_status if sys.stderr.isatty() else logging.NullHandler()]
    progress.setLevel(logging.INFO)
    # A pipe on Windows has a code page that lacks many signs.
    if isinstance(sys.stdout, TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="replace")


def show_notes(shown: bool) -> None:
    """Without its running notes, a command still gives its warnings and its outcome."""
    logging.getLogger("mspire").setLevel(logging.INFO if shown else logging.INFO + 1)


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None] | None]:
    """A bar on a terminal, until the files are read. Elsewhere --verbose shows progress."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, DownloadColumn, Progress, TimeRemainingColumn

    # It is drawn on demand: a thread that refreshed it would be unsafe when workers fork.
    columns = "reading", BarColumn(), DownloadColumn(), TimeRemainingColumn()
    with Progress(*columns, console=Console(stderr=True, soft_wrap=True), transient=True, auto_refresh=False) as bar:
        task, _status.take_over = bar.add_task("", visible=False), bar.stop
        yield lambda done, total: bar.update(task, completed=done, total=total, visible=done < total, refresh=True)


class WithoutPasswords(StringIO):
    """A stream for Typer, whose usage errors repeat the words that it was given."""

    def __init__(self, stream: TextIO) -> None:
        super().__init__()
        self.stream = stream

    def write(self, text: str) -> int:
        return self.stream.write(without_password(text))

    def flush(self) -> None:
        self.stream.flush()

    def isatty(self) -> bool:
        return self.stream.isatty()
