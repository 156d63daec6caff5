"""Services speak through logging: info for a note, warning for what may make a result wrong."""

import logging

log = logging.getLogger("mspire")


class Remarks:
    """Says each note and warning, and keeps it for the analysis record."""

    def __init__(self, *, silent: bool = False) -> None:
        self.silent = silent
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def note(self, message: str) -> None:
        if not self.silent:
            log.info(message)
        self.notes.append(message)

    def warn(self, message: str) -> None:
        if not self.silent:
            log.warning(message)
        self.warnings.append(message)

    def summary(self) -> dict[str, list[str]]:
        return {"notes": self.notes, "warnings": self.warnings}
