"""Services speak through logging: info for a note, warning for what may make a result wrong."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from enum import StrEnum

from mspire_py.model.analysis import Note
from mspire_py.model.run_kinds import CAVEATS
from mspire_py.model.runs import RunFacts
from mspire_py.model.wording import listed

log = logging.getLogger("mspire")
OUTCOME = logging.INFO + 5
"""The level of what a long command says even when its running notes are hidden."""
progress = logging.getLogger("mspire-progress")
"""What is being done just now. A terminal shows it on a line that the next message replaces."""
progress.propagate = False


class Code(StrEnum):
    """The notes that other code looks for. The values are stored."""

    SCORE_ASKED = "score-asked"
    STORED_DECOY_RATIO = "stored-decoy-ratio"
    RUNS_WITHOUT_Q_VALUES = "runs-without-q-values"
    LEVEL_NOT_REACHED = "level-not-reached"
    UNPAIRED_DECOYS = "unpaired-decoys"
    ABOVE_THE_CLAIM = "above-the-claim"
    POOR_ALIGNMENT = "poor-alignment"
    PROTEINS_NOT_CONTROLLED = "proteins-not-controlled"
    KIND_OF_RUN = "kind-of-run"
    RUN_STANDS_APART = "run-stands-apart"
    LIKELY_BLANK = "likely-blank"
    POSSIBLE_SWAP = "possible-swap"
    NOTHING_TO_JUDGE = "nothing-to-judge"
    PROGRAMS_OWN_Q_VALUES = "programs-own-q-values"


@contextmanager
def quietly() -> Iterator[None]:
    """Only warnings are said."""

    def is_warning(record: logging.LogRecord) -> bool:
        return record.levelno >= logging.WARNING

    log.addFilter(is_warning)
    try:
        yield
    finally:
        log.removeFilter(is_warning)


@contextmanager
def without_repeats() -> Iterator[None]:
    """What several runs or files have in common is said once."""
    said = set()

    def is_new(record: logging.LogRecord) -> bool:
        is_known = (text := record.getMessage()) in said
        said.add(text)
        return not is_known

    log.addFilter(is_new)
    try:
        yield
    finally:
        log.removeFilter(is_new)


def under_way(step: str | None = None, jobs_done: int = 0) -> None:
    """With no step, it is still the last one."""
    progress.info(step or "", extra={"jobs_done": jobs_done})


def tell(outcome: str) -> None:
    log.log(OUTCOME, outcome)


def say(note: Note) -> None:
    log.log(logging.WARNING if note.is_warning else logging.INFO, note.text)


class Remarks:
    """Says each note and warning, and keeps it for the analysis record."""

    def __init__(self, *, silent: bool = False) -> None:
        self.silent = silent
        self.notes: list[Note] = []

    def note(self, message: str, code: Code | None = None) -> None:
        self._add(Note(message, False, code.value if code else None))

    def warn(self, message: str, code: Code | None = None) -> None:
        self._add(Note(message, True, code.value if code else None))

    def take_over(self, kept_back: "Remarks") -> None:
        for note in kept_back.notes:
            self._add(note)

    def _add(self, note: Note) -> None:
        if note in self.notes:
            return
        if not self.silent:
            say(note)
        self.notes.append(note)


def remark_on_kinds(runs: Iterable[RunFacts], kinds: Iterable[str], remarks: Remarks) -> None:
    every = list(runs)
    for kind in kinds:
        if names := [run.name for run in every if kind in run.kinds]:
            remarks.warn(f"{kind} in {listed(names, 4)}: {CAVEATS[kind]}", Code.KIND_OF_RUN)
