"""A worker's half of ingest: read one file, and spool it as rows that are ready to load."""

import errno
import hashlib
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

from mspire_py.formats import registry
from mspire_py.formats.source import Source
from mspire_py.model.errors import BadFileError, MspireError
from mspire_py.model.names import run_name
from mspire_py.services.decoy_detection import Reading as Reading
from mspire_py.services.discovery import Candidate
from mspire_py.services.staging_features import stage_features
from mspire_py.services.staging_hits import stage_hits
from mspire_py.services.staging_proteins import stage_proteins
from mspire_py.services.staging_spectra import stage_spectra
from mspire_py.store.staged import StagedFile, spool_chunk

_PROGRESS_EVERY_S = 0.2


def stage(file: Candidate, reading: Reading, spool_path: Path, known_hashes: Collection[str] = ()) -> StagedFile:
    """A file with a known hash is not read: it comes back with no `content_sha256`."""
    try:
        return _stage(file, reading, spool_path, known_hashes)
    except BadFileError as error:
        # Once Dask is imported, an error is pickled with its causes, and lxml's cannot be unpickled.
        error.__context__ = error.__cause__ = None
        raise


def _stage(file: Candidate, reading: Reading, spool_path: Path, known_hashes: Collection[str]) -> StagedFile:
    source = Source(file.path, _Progress(spool_path))
    try:
        with file.path.open("rb") as raw:
            sha256, size = hashlib.file_digest(raw, "sha256").hexdigest(), raw.tell()
    except OSError as error:
        raise source.error(None, str(error.strerror).lower(), "Check the path and its permissions.") from None
    staged = StagedFile(file.name, file.path.resolve(), file.format, size, sha256, spool_path)
    if sha256 in known_hashes:
        return staged

    kind = registry.BY_NAME[file.format]
    records: Iterator[Any] = kind.read(source)
    stem = run_name(file.name)
    with _spool(spool_path) as spool:
        emit = partial(spool_chunk, spool)
        if kind.holds == "spectra":
            staged.spectra = stage_spectra(source, records, emit, reading.run or stem)
        elif kind.holds == "hits":
            staged.searches = stage_hits(source, records, emit, stem, reading)
        elif kind.holds == "features":
            staged.features = stage_features(source, records, emit, stem, reading.run)
        elif kind.holds == "proteins":
            staged.database = stage_proteins(source, records, emit, reading)
        else:
            staged.samples = list(records)
            if not staged.samples:
                raise source.error(None, "the sheet has a header and no rows", "Add a row for each run.")
    if file.path.stat().st_size != size:
        raise source.error(None, "it changed while it was being read", "Ingest it once it is finished.")
    staged.content_sha256 = source.unpacked_sha256 or sha256
    staged.notes, staged.warnings = source.notes, source.warnings
    return staged


@contextmanager
def _spool(path: Path) -> Iterator[BinaryIO]:
    try:
        with path.open("wb") as spool:
            yield spool
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise MspireError(
            f"the disk of {path.parents[1]} is full, so a file was not stored. Free some space, or set TMPDIR."
        ) from None


class _Progress:
    """Tells the main process how far a worker has read, by a file beside the spool."""

    def __init__(self, spool_path: Path) -> None:
        self.path = spool_path.with_suffix(".progress")
        self.told_at = time.monotonic()

    def __call__(self, position: int) -> None:
        if time.monotonic() - self.told_at > _PROGRESS_EVERY_S:
            self.told_at = time.monotonic()
            self.path.write_text(str(position))


def bytes_read(spool_path: Path) -> int:
    try:
        return int(spool_path.with_suffix(".progress").read_text())
    except (OSError, ValueError):  # Not begun, or being written just now.
        return 0
