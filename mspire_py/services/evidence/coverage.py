"""A protein's sequence, and where its peptides lie in it."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from mspire_py.model.errors import EstimateWithheldError, MspireError
from mspire_py.model.peptidoform import residues_of
from mspire_py.model.table import Table
from mspire_py.model.wording import listed
from mspire_py.report.chart import Chart
from mspire_py.report.evidence_charts import coverage_chart
from mspire_py.services.provenance.messages import log
from mspire_py.services.query.identifications import sightings
from mspire_py.services.query.sought import Sought, nothing_found
from mspire_py.store import protein_search
from mspire_py.store.engine import Store

_PROTEIN_COLUMNS = {"protein": str, "length": int, "peptides": int, "coverage": float, "description": str}
_PROTEIN_COLUMNS |= {"sequence": str}
_PEPTIDE_COLUMNS = {
    "protein": str,
    "peptide": str,
    "start": int,
    "end": int,
    "q_value": float,
    "psms": int,
    "runs": int,
}
_MOST_PROTEINS = 200


@dataclass
class Coverage:
    protein: str
    description: str | None
    sequence: str | None
    """None without a FASTA file that has it."""
    peptides: list[dict[str, Any]]
    """A row for each place of each, counted from 1."""

    @property
    def marked(self) -> str | None:
        """The covered residues are capitals."""
        letters = list((self.sequence or "").lower())
        for each in (each for each in self.peptides if each["start"]):
            own = slice(each["start"] - 1, each["end"])
            letters[own] = "".join(letters[own]).upper()
        return "".join(letters) or None

    @property
    def share(self) -> float | None:
        return sum(map(str.isupper, marked)) / len(marked) if (marked := self.marked) else None

    @property
    def peptide_table(self) -> Table:
        return Table.of(_PEPTIDE_COLUMNS, self.peptides)

    @property
    def chart(self) -> Chart | None:
        placed = [each for each in self.peptides if each["start"]]
        return (
            coverage_chart(f"{self.protein}: {self.share:.0%} covered", len(self.sequence), placed)
            if self.sequence
            else None
        )


def counted_sightings(
    store: Store, experiments: Sequence[str], accession: str, max_q: float | None, unjudged: Collection[str]
) -> list[dict[str, Any]]:
    """Those that pass. Of the `unjudged` experiments, those with no q-value count too."""
    rows = sightings(store, experiments, None, [accession], max_q).records()
    return [row for row in rows if max_q is None or row["q_value"] is not None or row["experiment"] in unjudged]


def without_q_values(seen: Sequence[dict[str, Any]]) -> set[str]:
    """The experiments in which none of these sightings has one."""
    return {row["experiment"] for row in seen} - {row["experiment"] for row in seen if row["q_value"] is not None}


def has_one_sequence(store: Store, accession: str, experiments: Collection[str]) -> bool:
    """Whether these experiments' FASTA files agree on it."""
    with store.reading() as connection:
        return protein_search.sequence_count(connection, accession, experiments) <= 1


def _coverage(store: Store, experiments: Sequence[str], accession: str, max_q: float | None) -> Coverage:
    """A table of ions with no q-values is taken as it is, as in quantities. Hits with none are not."""
    seen = sightings(store, experiments, None, [accession], None).records()
    with_hits = {row["experiment"] for row in seen if row["psms"]}
    unjudged = without_q_values(seen) if max_q is not None else set()
    if lacking := sorted(unjudged & with_hits):
        log.warning(f"the hits of {listed(lacking)} have no q-values, and are left out. Run mspire fir there.")
    if taken := sorted(unjudged - with_hits):
        log.warning(f"the imported ions of {listed(taken)} have no q-values, so all of them count.")
    return coverage_of(store, accession, counted_sightings(store, experiments, accession, max_q, taken), experiments)


def coverage_of(store: Store, accession: str, seen: Sequence[dict[str, Any]], experiments: Sequence[str]) -> Coverage:
    """`seen` are rows of `mspire query seen`. The sequence is that of `experiments`, else of those that saw it."""
    with store.reading() as connection:
        description, sequence = protein_search.entry_of(
            connection, accession, experiments or {row["experiment"] for row in seen}
        )
    by_peptide: dict[str, list[dict[str, Any]]] = {}
    for row in seen:
        by_peptide.setdefault(residues_of(row["proforma"]), []).append(row)
    peptides, alike = [], (sequence or "").replace("I", "L")
    for peptide, rows in by_peptide.items():
        about = {"protein": accession, "peptide": peptide, "psms": sum(row["psms"] for row in rows)}
        about["q_value"] = min((row["q_value"] for row in rows if row["q_value"] is not None), default=None)
        about["runs"] = len({(row["experiment"], row["run"]) for row in rows})
        starts = [each.start() for each in re.finditer(f"(?={peptide.replace('I', 'L')})", alike)]
        places: list[dict[str, Any]] = [{"start": at + 1, "end": at + len(peptide)} for at in starts]
        peptides += [about | place for place in places or [{"start": None, "end": None}]]
    if sequence and any(each["start"] is None for each in peptides):
        log.warning(f"some peptides of {accession} are not in its stored sequence. Was another FASTA file searched?")
    return Coverage(
        accession, description, sequence, sorted(peptides, key=lambda each: (each["start"] or 0, each["peptide"]))
    )


def coverages(store: Store, experiments: Sequence[str], protein: str | None, max_q: float | None) -> list[Coverage]:
    if not protein:
        raise MspireError("name the protein with --protein.")
    if len(accessions := Sought(protein).accessions(store, experiments)) > _MOST_PROTEINS:
        raise MspireError(
            f'"{protein}" fits {len(accessions):,} proteins, and the limit is {_MOST_PROTEINS}. Narrow it.'
        )
    with store.reading() as connection:
        known = [each for each in accessions if protein_search.is_known(connection, each)]
    if not known:
        log.warning(nothing_found(store, Sought(protein)))
    found = [_coverage(store, experiments, each, max_q) for each in known]
    if known and max_q is not None and not any(each.peptides for each in found):
        log.warning(f"none of its PSMs passes a q-value of {max_q:g}. A higher threshold may show some.")
    if any(each.sequence is None for each in found):
        log.info("a protein's sequence and coverage take its FASTA file. Add it with mspire ingest.")
    return found


def coverage_table(found: Sequence[Coverage], *, by_peptide: bool) -> Table:
    if by_peptide:
        return Table.of(_PEPTIDE_COLUMNS, [row for each in found for row in each.peptides])
    rows = [
        (
            each.protein,
            each.sequence and len(each.sequence),
            len({row["peptide"] for row in each.peptides}),
            each.share,
            each.description,
            each.marked,
        )
        for each in found
    ]
    return Table(list(_PROTEIN_COLUMNS.items()), rows)


def coverage_charts(found: Sequence[Coverage]) -> list[Chart]:
    if not (charts := [each.chart for each in found if each.chart]):
        raise EstimateWithheldError("no such protein has a stored sequence, so there is no coverage to plot.")
    return charts
