"""Services speak through logging: info for a note, warning for what may make a result wrong."""

import logging
from enum import StrEnum

from mspire_py.model.analysis import Note

log = logging.getLogger("mspire")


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

    def _add(self, note: Note) -> None:
        if not self.silent:
            say(note)
        self.notes.append(note)
