"""A file that a worker has read and laid out for loading. Nothing here imports SQLAlchemy."""

import pickle
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Any, BinaryIO, NamedTuple

from mspire_py.model.arrays import Bools
from mspire_py.model.precursors import Precursors
from mspire_py.model.records import Annotation, Attachment, Sample, Search


class Chunk(NamedTuple):
    """Rows of one table, by column, less the id of the run, search or database that owns them."""

    table: str
    owner: int
    """Which of the file's searches, feature sets or ion sets; 0 in other files."""
    columns: Mapping[str, Sequence[Any]]


class SetAside(Sequence[bytes]):
    """Large values that wait in a file, so that they need not pass through the process that gathers the rows."""

    def __init__(self, folder: Path, values: Sequence[bytes]) -> None:
        self.sizes = list(map(len, values))
        with NamedTemporaryFile(dir=folder, delete=False) as file:
            file.writelines(values)
        self.path = Path(file.name)

    def __len__(self) -> int:
        return len(self.sizes)

    def __getitem__(self, index: Any) -> Any:
        return self.fetch()[index]

    def fetch(self) -> list[bytes]:
        with self.path.open("rb") as file:
            return list(map(file.read, self.sizes))

    def take(self) -> list[bytes]:
        """Its room is given back at once, for the store to grow into."""
        values = self.fetch()
        self.path.unlink()
        return values


def spool_chunk(spool: BinaryIO, chunk: Chunk) -> None:
    pickle.dump(chunk, spool, pickle.HIGHEST_PROTOCOL)


@dataclass
class StagedSpectra:
    run: str
    summary: dict[str, Any]
    """Its row of `acquisitions`."""
    precursors: Precursors
    kinds: list[str]


@dataclass
class StagedSearch:
    run: str
    search: Search
    summary: dict[str, Any]
    """Its kind, tag and counts."""
    set_is_decoy: Bools
    """By protein set. The tag is known only when the whole file has been read."""
    precursors: Precursors
    kinds: list[str]


@dataclass
class StagedFeatures:
    run: str
    count: int
    attribute_names: list[str]
    kinds: list[str] = field(default_factory=list)


@dataclass
class StagedIonSet:
    run: str
    heading: str
    count: int
    design: Sample | None
    pooled_runs: list[str] = field(default_factory=list)

    @property
    def rows_of_design(self) -> list[Sample]:
        """Runs that were measured as one are the fractions of a sample."""
        if self.pooled_runs:
            every = enumerate([self.run, *self.pooled_runs], 1)
            return [Sample(run, None, self.heading, number, None, "sample", {}) for number, run in every]
        return [self.design._replace(run=self.run)] if self.design else []


@dataclass
class StagedIons:
    summary: dict[str, Any]
    """Its row of `ion_tables`."""
    sets: list[StagedIonSet]
    kinds: list[str]


@dataclass
class StagedDatabase:
    summary: dict[str, Any]
    """Its row of `sequence_databases`."""
    is_decoy: list[bool]
    target_accession: list[str | None]


@dataclass
class StagedInference:
    count: int
    decoy_tag: str | None
    parameters: dict[str, Any]


@dataclass
class StagedAnnotation:
    kind: str
    settings: dict[str, Any]
    rows: list[Annotation]
    segments: list[list[tuple[int, int]] | None]
    """For each row."""


@dataclass
class StagedFile:
    name: str
    path: Path
    format: str
    size_bytes: int
    sha256: str
    spool: Path | None
    content_sha256: str = ""
    run: str = ""
    """That of its spectra or its attachments."""
    run_is_given: bool = False
    """By the user, so that its content has no say."""
    attachments: list[Attachment] = field(default_factory=list)
    inference: StagedInference | None = None
    spectra: StagedSpectra | None = None
    searches: list[StagedSearch] = field(default_factory=list)
    features: list[StagedFeatures] = field(default_factory=list)
    ions: StagedIons | None = None
    database: StagedDatabase | None = None
    annotation: StagedAnnotation | None = None
    samples: list[Sample] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def chunks(self) -> Iterator[Chunk]:
        if self.spool is None:
            return
        with self.spool.open("rb") as spool:
            while spool.peek(1):
                table, owner, columns = pickle.load(spool)
                fetched = {name: each.take() for name, each in columns.items() if isinstance(each, SetAside)}
                yield Chunk(table, owner, columns | fetched)
