"""Faults that a user can mend. Each message gives the cause, then the remedy."""


class MspireError(Exception):
    """Bad input, or a request that the data cannot support."""


class BadFileError(MspireError):
    """A file that was refused. Nothing of it is stored."""


class StoreError(MspireError):
    """A database that cannot be opened, read or written."""


class EstimateWithheldError(MspireError):
    """An estimate that the data cannot support."""
