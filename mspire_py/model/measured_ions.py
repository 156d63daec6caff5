"""What another program measured."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from mspire_py.model.arrays import Floats, Ints
from mspire_py.model.peptidoform import Peptidoform
from mspire_py.model.records import Sample

OWN, IMPORTED = "mspire", "imported"
"""Whose intensities are quantified, beside the name of a program or a file."""


class TableTraits(NamedTuple):
    """How a table's rows are to be used. `formats/column_mapping.py` explains each."""

    repeats: Literal["max", "sum"]
    is_grouped: bool
    spells_modifications: bool
    priority: int
    has_q_values: bool
    """Of an ion in one run."""
    has_global_q_values: bool
    has_evidence: bool
    has_fragments: bool = False


class Precursor(NamedTuple):
    """An ion, whichever runs measure it."""

    peptidoform: Peptidoform
    charge: int | None
    proteins: tuple[str, ...]
    flagged_decoy: bool | None
    global_q_value: float | None
    protein_q_value: float | None


@dataclass(eq=False)
class IonTable:
    """What the rows of a file share. It grows as they are read."""

    program: str
    traits: TableTraits
    score_names: list[str]
    descriptions: dict[str, str]
    contaminants: set[str]
    labels: set[str]
    paths: list[str | None] = field(default_factory=list)
    """Of each run's spectra, or its column's heading."""
    design: dict[int, Sample] = field(default_factory=dict)
    """By the place in `paths`."""
    precursors: list[Precursor] = field(default_factory=list)
    fragments: list[str] = field(default_factory=list)


class IonRows(NamedTuple):
    """An unknown number is NaN."""

    run: Ints
    precursor: Ints
    """These two are places in the table's lists."""
    intensity: Floats
    rt_s: Floats
    q_value: Floats
    is_transferred: Floats
    width_s: Floats
    mobility: Floats
    fragment: Floats
    """A place in the table's list."""
    scores: Floats
