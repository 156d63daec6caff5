"""What mspire concluded from the hits, for the formats that can say so."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

from mspire_py.formats.writer_records import Q_VALUE, Scored
from mspire_py.model.records import Protein


class ProteinGroup(NamedTuple):
    leading: list[str]
    contained: list[str]
    is_decoy: bool
    q_value: float | None
    description: str | None


class Assay(NamedTuple):
    """A sample, as it was measured."""

    name: str
    condition: str | None
    runs: list[str]
    reagent: str | None


Values = Mapping[str, Sequence[float | str | None]]
"""By assay: the intensity, and the evidence for it."""


class QuantifiedIon(NamedTuple):
    proteins: list[str]
    proforma: str
    charge: int | None
    q_value: float | None
    values: Values


class Quantities(NamedTuple):
    label: str | None
    assays: list[Assay]
    proteins: Mapping[str, Values]
    """By the leading proteins of a group, joined by semicolons."""
    ions: Callable[[], Iterable[QuantifiedIon]]


@dataclass
class Findings:
    threshold: float | None = None
    """The largest q-value of a PSM that is accepted. None if there are no q-values."""
    is_cut: bool = False
    """Whether the hits beyond it are left out."""
    filters: Sequence[str] = ()
    """Any others that the hits went through, in words."""
    protein_threshold: float | None = None
    groups: Sequence[ProteinGroup] = ()
    sequences: Callable[[Collection[str]], Mapping[str, Protein]] = field(default=lambda _: {})
    """Those of these proteins that a stored FASTA has."""
    quantities: Quantities | None = None

    def is_within_threshold(self, scored: Scored) -> bool:
        return self.threshold is None or scored.scores.get(Q_VALUE, inf) <= self.threshold

    def accepts(self, scored: Scored) -> bool:
        """With no threshold all pass, as the standard demands."""
        return self.threshold is None or (self.is_within_threshold(scored) and not scored.hit.flagged_decoy)

    def accepts_group(self, group: ProteinGroup) -> bool:
        return not group.is_decoy and group.q_value is not None and group.q_value <= (self.protein_threshold or 0)
