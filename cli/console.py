"""Standard error: notes, warnings, errors and progress."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import StringIO
from typing import TextIO

from mspire_py.model.passwords import without_password

_PREFIXES = {logging.WARNING: "warning: ", logging.ERROR: "error: "}


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # Looked up each time, since a progress bar swaps it to keep itself below the messages.
        print(_PREFIXES.get(record.levelno, "") + record.getMessage(), file=sys.stderr)


def show_messages() -> None:
    log = logging.getLogger("mspire")
    log.handlers = [_Handler()]
    log.setLevel(logging.INFO)


def show_notes(shown: bool) -> None:
    """Without its running notes, a command still gives its warnings and its outcome."""
    logging.getLogger("mspire").setLevel(logging.INFO if shown else logging.INFO + 1)


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None] | None]:
    """A bar on a terminal. Elsewhere --verbose shows progress."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, DownloadColumn, Progress, TimeRemainingColumn

    # It is drawn on demand: a thread that refreshed it would be unsafe when workers fork.
    columns = "reading", BarColumn(), DownloadColumn(), TimeRemainingColumn()
    with Progress(*columns, console=Console(stderr=True, soft_wrap=True), transient=True, auto_refresh=False) as bar:
        task = bar.add_task("", visible=False)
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
