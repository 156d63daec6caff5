"""What readers yield and writers take. Times are seconds; an unknown value is None, or NaN in a column."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mspire_py.model.arrays import Floats, Ints
from mspire_py.model.features import Feature
from mspire_py.model.peptidoform import Peptidoform

MZ, INTENSITY, MOBILITY = "mz", "intensity", "mobility"


@dataclass(slots=True)
class Acquisition:
    """What a spectrum file says of its run as a whole."""

    instrument: str | None = None
    acquired_at: datetime | None = None
    mobility_unit: str | None = None
    parameters: dict[str, str] | None = None
    """The header of a peak list."""


@dataclass(slots=True)
class Spectrum:
    native_id: str
    scan_number: int | None = None
    ms_level: int | None = None
    rt_s: float | None = None
    precursor_mz: float | None = None
    precursor_charge: int | None = None
    isolation_low_mz: float | None = None
    isolation_high_mz: float | None = None
    polarity: int | None = None
    centroided: bool | None = None
    mobility: float | None = None
    compensation_voltage: float | None = None
    title: str | None = None
    attributes: dict[str, str] | None = None
    """A peak list's own fields."""
    injection_ms: float | None = None
    is_calibration: bool | None = None
    """True of a lock-mass scan, where the file marks it."""
    dissociation: str | None = None
    collision_energy: float | None = None
    parent_native_id: str | None = None
    """The native id of the scan that its precursor was picked from."""
    arrays: dict[str, NDArray[Any]] = field(default_factory=dict)
    """MZ, INTENSITY and MOBILITY, and any other array under the file's own name."""


class PeakBlock(NamedTuple):
    """The peaks of some scans, end to end."""

    scan_numbers: list[int | None]
    centroided: list[bool | None]
    rt_s: Floats
    offsets: Ints
    """Where each scan starts, and where the last one ends."""
    mz: Floats
    intensity: Floats
    mobility: Floats | None = None


@dataclass(slots=True, eq=False)
class Search:
    """One engine's search of one run."""

    run: str | None = None
    engine: str | None = None
    engine_version: str | None = None
    database: str | None = None
    enzyme: str | None = None
    average_masses: bool = False
    declared_decoy_tag: str | None = None
    parameters: dict[str, Any] = field(default_factory=dict)
    score_names: list[str] = field(default_factory=list)
    """The columns of each batch's scores. Names that first appear late in a file are appended."""
    location: str | None = None
    """The path of its spectra, as the file states it."""
    cross_links: int = 0
    """The spectra that it explains by linked peptides. Their hits are left out."""
    labels: list[str] = field(default_factory=list)
    """Those that its file shows by other means than its peptides' modifications."""


class Query(NamedTuple):
    """A spectrum at one assumed charge, as the search engine describes it."""

    title: str | None
    scan: int | None
    native_id: str | None
    charge: int | None
    precursor_mz: float | None
    rt_s: float | None


class Hit(NamedTuple):
    query: int
    """Counts a search's queries from 0."""
    rank: int | None
    peptidoform: Peptidoform
    reported_mass: float | None
    """The neutral peptide mass that the engine states."""
    previous_residue: str | None
    next_residue: str | None
    proteins: tuple[str, ...]
    flagged_decoy: bool | None
    """The file's own flag, where its format has one."""


@dataclass(slots=True)
class HitTable(Sequence[Hit]):
    """Hits by column, which is far quicker to make, to send to another process and to store."""

    query: Ints
    rank: Sequence[int | None]
    peptide: Sequence[str]
    proforma: Sequence[str]
    mass: Floats
    reported_mass: Floats
    previous_residue: Sequence[str | None]
    next_residue: Sequence[str | None]
    proteins: Sequence[tuple[str, ...]]
    flagged_decoy: Sequence[bool | None]

    @classmethod
    def of(cls, hits: Sequence[Hit]) -> "HitTable":
        if isinstance(hits, HitTable):
            return hits
        query, rank, forms, reported, *rest = zip(*hits, strict=True) if hits else [()] * len(Hit._fields)
        peptide, proforma, mass = zip(*forms, strict=True) if hits else [()] * len(Peptidoform._fields)
        masses = np.array(mass, float), np.array(reported, float)
        return cls(np.array(query, int), rank, peptide, proforma, *masses, *rest)

    def __len__(self) -> int:
        return len(self.query)

    def __getitem__(self, row: Any) -> Any:
        reported = float(self.reported_mass[row])
        return Hit(
            int(self.query[row]),
            self.rank[row],
            Peptidoform(self.peptide[row], self.proforma[row], float(self.mass[row])),
            reported if reported == reported else None,
            self.previous_residue[row],
            self.next_residue[row],
            self.proteins[row],
            self.flagged_decoy[row],
        )


@dataclass(slots=True)
class HitBatch:
    """A stretch of one search. `scores` has a row for each hit."""

    search: Search
    queries: list[Query]
    hits: Sequence[Hit]
    scores: Floats
    text_scores: dict[int, dict[str, str]] = field(default_factory=dict)
    """By row: the engine's values that are not numbers."""
    descriptions: dict[str, str] = field(default_factory=dict)
    """By protein accession."""
    ids: list[str] = field(default_factory=list)
    """Of each hit, where the file has ids by which Percolator's output refers to them."""
    contaminants: set[str] = field(default_factory=set)
    """Accessions that the file marks by other means than a tag."""


class Protein(NamedTuple):
    accession: str
    description: str | None
    sequence: str


class Channel(NamedTuple):
    """The sample that one label of a run stands for."""

    name: str
    sample: str | None
    condition: str | None
    replicate: str | None
    role: str
    """`sample`, `reference` or `blank`."""
    attributes: dict[str, str]


class Sample(NamedTuple):
    """What a sample sheet says of a run. If it has channels, its replicate is its plex."""

    run: str
    condition: str | None
    replicate: str | None
    fraction: int | None
    transfer_group: str | None
    role: str
    attributes: dict[str, str]
    channels: tuple[Channel, ...] = ()


DESIGN_COLUMNS = Sample._fields[1:-1]
REFERENCE = "reference"
NOT_APPLICABLE = "not applicable"
"""As an SDRF says it of an attribute. It is kept for the export, and is no value."""


class Annotation(NamedTuple):
    """What is known of a protein beforehand: its abundance, or its number of membrane-spanning segments."""

    identifier: str
    value: float


class Attachment(NamedTuple):
    """What a file says of a run or a search, beside its data."""

    kind: Literal["parameters", "gradient"]
    content: dict[str, Any]


class InferredProtein(NamedTuple):
    """Proteins that ProteinProphet cannot tell apart."""

    protein_group: int
    group_probability: float | None
    accessions: tuple[str, ...]
    probability: float
    description: str | None
    attributes: dict[str, Any]
    peptides: list[dict[str, Any]]


Record = Attachment | InferredProtein | Acquisition | Spectrum | HitBatch | Protein | Sample | Feature
