"""Faults that a user can mend. Each message gives the cause, then the remedy."""

from mspire_py.model.passwords import without_password


class MspireError(Exception):
    """Bad input, or a request that the data cannot support."""

    def __init__(self, message: str) -> None:
        super().__init__(without_password(message))


class BadFileError(MspireError):
    """A file that was refused. Nothing of it is stored."""


class StoreError(MspireError):
    """A database that cannot be opened, read or written."""


class EstimateWithheldError(MspireError):
    """An estimate that the data cannot support. `brief` is the reason for a page, where the message is long."""

    def __init__(self, message: str, brief: str | None = None) -> None:
        super().__init__(message)
        self.brief = brief or str(self)


class NameTakenError(StoreError):
    """The name that mspire chose for an experiment is someone else's."""
