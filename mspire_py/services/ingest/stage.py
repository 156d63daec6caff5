"""A worker's half of ingest: read one file, and spool it as rows that are ready to load."""

import errno
import hashlib
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir
from typing import Any, BinaryIO

from mspire_py.formats import mzml, percolator, registry, srf, vendor
from mspire_py.formats.source import Source
from mspire_py.model.errors import BadFileError, MspireError
from mspire_py.model.records import HitBatch
from mspire_py.services.ingest.decoy_tags import Reading as Reading
from mspire_py.services.ingest.file_hashes import hash_of
from mspire_py.services.ingest.find_files import Candidate
from mspire_py.services.ingest.stage_features import stage_features
from mspire_py.services.ingest.stage_ions import stage_ions
from mspire_py.services.ingest.stage_proteins import stage_inference, stage_proteins
from mspire_py.services.ingest.stage_psms import stage_hits
from mspire_py.services.ingest.stage_spectra import packed, stage_spectra
from mspire_py.store.staged import Chunk, StagedFile, StagedIons, spool_chunk

_PROGRESS_EVERY_S = 0.2


def stage(
    file: Candidate,
    reading: Reading,
    spool_path: Path,
    known_hashes: Mapping[str, int],
    helpers: Executor | None = None,
) -> StagedFile:
    """A file with a known hash is not read: it comes back with no `content_sha256`. Each hash has its size."""
    try:
        source = Source(file.path, _Progress(spool_path), file.others, helpers)
        return _stage(file, source, reading, spool_path, known_hashes)
    except BadFileError as error:
        # Once Dask is imported, an error is pickled with its causes, and lxml's cannot be unpickled.
        error.__context__ = error.__cause__ = None
        raise


def _stage(
    file: Candidate, source: Source, reading: Reading, spool_path: Path, known_hashes: Mapping[str, int]
) -> StagedFile:
    size = _size(source, file.files)
    staged = StagedFile(file.name, file.path.resolve(), file.format, size, "", spool_path, run=reading.run or file.run)
    staged.run_is_given = bool(reading.run)
    with ThreadPoolExecutor(1) as meanwhile:
        hashing = meanwhile.submit(_fingerprint, source, file.files)
        # Another sheet of the same command may replace this one's stored copy.
        is_known = size in known_hashes.values() and hashing.result() in known_hashes and file.holds != "samples"
        if not is_known:
            with _spool(spool_path) as spool:
                _read(file, source, reading, staged, partial(spool_chunk, spool))
        sha256 = staged.sha256 = hashing.result()
    if is_known:
        return staged
    if _size(source, file.files) != size:
        raise source.error(None, "it changed while it was being read", "Ingest it once it is finished.")
    staged.content_sha256 = (None if file.others else source.unpacked_sha256) or sha256
    staged.notes, staged.warnings = source.notes, source.warnings
    return staged


def _size(source: Source, paths: Sequence[Path]) -> int:
    with source.naming_os_errors():
        return sum(path.stat().st_size for path in paths)


def _fingerprint(source: Source, paths: Sequence[Path]) -> str:
    """The hash of a file; of several, the hash of their names and hashes."""
    hashes = []
    for path in paths:
        with source.naming_os_errors():
            hashes.append(hash_of(path))
    together = "".join(f"{digest}  {path.name}\n" for digest, path in zip(hashes, paths, strict=True))
    return hashes[0] if len(hashes) == 1 else hashlib.sha256(together.encode(errors="replace")).hexdigest()


def _read(file: Candidate, source: Source, reading: Reading, staged: StagedFile, emit: Callable[[Chunk], None]) -> None:
    kind = file.kind
    if kind.mapping and kind.holds == "ions":
        _read_ions(file, source, reading, staged, emit)
        return
    records = _records(file, source, staged)
    if kind.holds == "spectra":
        staged.spectra = stage_spectra(source, records, emit, staged.run)
    elif kind.holds in ("hits", "spectra and hits"):
        staged.searches = stage_hits(source, records, emit, file.run, reading)
        if kind.holds != "hits":
            staged.spectra = stage_spectra(source, srf.read_spectra(source), emit, staged.run)
        if kind.mapping and "intensity" in kind.mapping.columns and not file.has_twin:
            staged.ions = _ions_of(file, Source(file.path), reading, emit)  # Its faults have been told once.
    elif kind.holds == "features":
        staged.features = stage_features(source, records, emit, file.run, reading.run)
    elif kind.holds == "proteins":
        staged.database = stage_proteins(source, records, emit, reading)
    elif kind.holds == "inferences":
        staged.inference = stage_inference(source, records, emit, reading)
    elif kind.holds == "samples":
        if not (samples := list(records)):
            raise source.error(None, "the sheet has a header and no rows", "Add a row for each run.")
        staged.samples = samples
    else:
        staged.attachments = list(records)
        if any(each.kind == "gradient" and not each.content for each in staged.attachments):
            source.warn("its method has no gradient table")
        if kind.holds == "vendor" and not file.has_twin:
            _convert(source, staged, emit, thermo=kind is registry.THERMO_RAW)


def _records(file: Candidate, source: Source, staged: StagedFile) -> Iterator[Any]:
    if file.searched:
        return percolator.read(source, _searched(file))
    if file.kind.read is mzml.read:
        folder = staged.spool.parent if staged.spool and source.helpers else None
        return mzml.read_packed(source, partial(packed, folder=folder))
    return registry.records(file.kind, source)


def _ions_of(file: Candidate, source: Source, reading: Reading, emit: Callable[[Chunk], None]) -> StagedIons | None:
    from mspire_py.formats.mapped_ions import IonReader

    assert file.mapping
    reader = IonReader(source, file.mapping)
    return stage_ions(source, reader.table, reader.rows(), emit, file.run, reading)


def _read_ions(
    file: Candidate, source: Source, reading: Reading, staged: StagedFile, emit: Callable[[Chunk], None]
) -> None:
    staged.ions = _ions_of(file, source, reading, emit)
    # MaxQuant's evidence is a table of features too, for our own matching. Its faults have been told once.
    if file.format == "MaxQuant evidence" and registry.MAXQUANT_FEATURES.recognise(source.head):
        again = Source(file.path) if staged.ions else source
        staged.features = stage_features(again, registry.MAXQUANT_FEATURES.read(again), emit, file.run, reading.run)  # type: ignore[arg-type]
    elif not staged.ions:
        raise source.error(None, "no row of it has an intensity", "Leave the file out.")


def _searched(file: Candidate) -> Iterator[HitBatch]:
    """The hits that Percolator may have been given. A bad file of them is refused in its own turn."""
    for source in map(Source, file.searched):
        with suppress(BadFileError):
            if kind := registry.detect(source):
                yield from registry.records(kind, source)


def _convert(source: Source, staged: StagedFile, emit: Callable[[Chunk], None], *, thermo: bool) -> None:
    with TemporaryDirectory(prefix="mspire-", ignore_cleanup_errors=True) as scratch:
        if command := vendor.command_for(source.path, Path(scratch), thermo=thermo):
            converted = Source(vendor.converted(source, command, Path(scratch)))
            staged.spectra = stage_spectra(converted, mzml.read_packed(converted, packed), emit, staged.run)
            for warning in converted.warnings:
                source.warn(warning)
        elif staged.attachments:
            source.warn(
                f"only its method is read, and not its spectra. {vendor.advice(source.path, thermo=thermo).rstrip('.')}"
            )
        else:
            raise source.error(
                None, "its spectra are in a vendor's own format", vendor.advice(source.path, thermo=thermo)
            )


@contextmanager
def _spool(path: Path) -> Iterator[BinaryIO]:
    try:
        path.parent.mkdir(exist_ok=True)
        with path.open("wb") as spool:
            yield spool
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise MspireError(
            f"the disk of {gettempdir()} is full, so a file was not stored. Free some space, or set TMPDIR."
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
