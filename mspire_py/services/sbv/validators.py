"""Builds the validators that an experiment's data supports: for each, what marks a hit as an indicator."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mspire_py.fasta.membrane import lies_in_helix, predicted_helices
from mspire_py.formats import lists
from mspire_py.formats.source import Source
from mspire_py.model.arrays import Bools, Floats, Ints
from mspire_py.model.errors import MspireError
from mspire_py.model.identifiers import join
from mspire_py.model.records import Protein
from mspire_py.model.wording import listed, percent
from mspire_py.services.fir.load_hits import LoadedHits
from mspire_py.services.provenance.messages import Remarks
from mspire_py.store import annotations
from mspire_py.store.engine import Connection

Background = Literal["auto", "ranks", "digest", "frequency"]
_LEAST_IN_FASTA = 0.9


@dataclass(frozen=True)
class ValidatorChoice:
    """With none of the first four and no `lone`, every validator that the data supports."""

    residues: Sequence[str] = ()
    transmembrane: bool = False
    min_abundance: Mapping[str | None, float] = field(default_factory=dict)
    """By annotation file; None stands for every file."""
    protein_lists: Sequence[Path] = ()
    min_helices: int = 1
    background: Background = "auto"
    lone: bool = False
    ignore_helix_peptides: bool = False

    def __post_init__(self) -> None:
        if self.background not in get_args(Background):
            raise MspireError(
                f'there is no background "{self.background}". Choose from {", ".join(get_args(Background))}.'
            )
        if not np.isfinite(list(self.min_abundance.values())).all():
            raise MspireError("--min-abundance takes a number.")
        if wrong := [each for each in self.residues if not (each.isalpha() and each.isascii())]:
            raise MspireError(
                f'"{wrong[0]}" is not a residue. Give one letter, or several that count alike: C, or STY.'
            )

    @property
    def automatic(self) -> bool:
        return not (self.residues or self.transmembrane or self.min_abundance or self.protein_lists or self.lone)


class Bias(NamedTuple):
    """A validator, before it has a background. It has residues, or marks, or is missing."""

    name: str
    residues: str | None = None
    unmodified: bool = False
    marks: Bools | None = None
    """For each of the experiment's proteins."""
    missing: str | None = None
    hint: str = ""
    """Added to the reason if it turns out to say nothing."""
    drifts: bool = False
    helices: Mapping[int, Sequence[Sequence[int]]] | None = None
    """By protein. A peptide that lies in one is no indicator."""


class ProteinAnnotations:
    """What is known of an experiment's proteins: those that hits name, then any others in its FASTA files."""

    def __init__(self, connection: Connection, loaded: LoadedHits, remarks: Remarks) -> None:
        self.file_ids = {each.source_file_id for each in loaded.subject.databases}
        self.fasta = annotations.target_proteins(connection, self.file_ids)
        if self.fasta and (held := _share_in(self.fasta, loaded)) < _LEAST_IN_FASTA:
            remarks.warn(
                f"the stored FASTA holds the proteins of only {percent(held)} of the hits, "
                "so it is not the one searched, and is not used"
            )
            self.fasta = []
        self.stored = loaded.subject.annotations
        self.values = {each.id: annotations.annotation_rows(connection, each.id) for each in self.stored}
        self.segments = {each.id: annotations.placed_segments(connection, each.id) for each in self.stored}
        self.loaded = loaded
        self.accessions = list(dict.fromkeys([*loaded.proteins.accessions, *(each.accession for each in self.fasta)]))

    @cached_property
    def fasta_rows(self) -> list[int]:
        rows = {accession: row for row, accession in enumerate(self.accessions)}
        return [rows[each.accession] for each in self.fasta]

    def outside_helices(self, bias: "Bias", marked: Bools, peptides: pa.ChunkedArray, proteins: Ints) -> Bools:
        """Of those that are marked. `proteins` has one of each peptide's."""
        if bias.helices is None:
            return marked
        sequences, helices = (
            dict(zip(self.fasta_rows, (each.sequence for each in self.fasta), strict=True)),
            bias.helices,
        )
        rows, kept = np.flatnonzero(marked), marked.copy()
        pairs = list(zip(peptides.take(rows).to_pylist(), proteins[rows].tolist(), strict=True))
        inside = {(own, at): lies_in_helix(own, sequences.get(at, ""), helices.get(at, ())) for own, at in set(pairs)}
        kept[rows] = [not inside[each] for each in pairs]
        return kept

    def joined(self, ids: Sequence[str], values: Sequence[float]) -> Floats:
        """For each protein, the greatest value among its ids; NaN if it has none."""
        found = join(self.accessions, ids, {each.accession: each.description for each in self.fasta})
        return np.array([max((values[row] for row in rows), default=np.nan) for rows in found.rows])


def _share_in(fasta: Sequence[Protein], loaded: LoadedHits) -> float:
    """Of the target hits. Contaminants are often searched from a file of their own."""
    found = join(loaded.proteins.accessions, [each.accession for each in fasta])
    absent = np.array([not rows for rows in found.rows]) & ~loaded.proteins.is_contaminant
    return 1 - float(loaded.proteins.all_are(absent)[~loaded.hits.is_decoy].mean())


def biases(annotated: ProteinAnnotations, choice: ValidatorChoice, remarks: Remarks) -> list[Bias]:
    found = [
        _residue_bias(annotated.loaded, each.upper(), remarks)
        for each in choice.residues or (["C"] if choice.automatic else [])
    ]
    if choice.transmembrane or choice.automatic:
        found += _membrane_biases(annotated, choice, remarks)
    if choice.min_abundance or choice.automatic:
        found += _abundance_biases(annotated, choice.min_abundance, remarks)
    for path in choice.protein_lists:
        ids = [each.identifier for each in lists.read_ids(Source(path))]
        found.append(
            _of_proteins(annotated, f"list {path.name}", ids, [1.0] * len(ids), lambda values: np.isnan(values))
        )
    return found


def has_residue(bias: Bias, peptides: pa.ChunkedArray, proformas: pa.ChunkedArray | None = None) -> Bools:
    if bias.unmodified:
        return np.asarray(pc.match_substring_regex(proformas, rf"[{bias.residues}]([A-Z-]|$)").to_numpy(), dtype=bool)
    return np.asarray(pc.match_substring_regex(peptides, f"[{bias.residues}]").to_numpy(), dtype=bool)


def _residue_bias(loaded: LoadedHits, residues: str, remarks: Remarks) -> Bias:
    bias = Bias(f"residue {residues}", residues)
    if residues != "C":
        return bias
    forms = loaded.details.proforma
    blocked, free = (
        pc.any(pc.match_substring(forms, "C[")).as_py(),
        has_residue(bias._replace(unmodified=True), forms, forms).any(),
    )
    if blocked and free:
        remarks.note("cysteine was searched both blocked and free, so only a free one marks an indicator")
        return bias._replace(unmodified=True)
    fixed = " (as is usual when cysteines are alkylated and searched with a fixed modification)"
    return bias._replace(hint=fixed if blocked else "")


def _of_proteins(
    annotated: ProteinAnnotations,
    name: str,
    ids: Sequence[str],
    values: Sequence[float],
    mark: Callable[[Floats], Bools],
) -> Bias:
    joined = annotated.joined(ids, values)
    if np.isnan(joined).all():
        examples = (
            f"{listed(ids[:2])} against "
            f"{listed([each.accession for each in annotated.fasta[:2]] or annotated.accessions[:2])}"
        )
        return Bias(name, missing=f"none of its ids joins a protein ({examples})")
    return Bias(name, marks=mark(joined))


def _named(kind: str, annotated: ProteinAnnotations) -> Iterator[tuple[str, annotations.StoredAnnotation]]:
    stored = [each for each in annotated.stored if each.kind == kind]
    for each in stored:
        annotated.file_ids.add(each.source_file_id)
        yield (f"{kind} {each.file}" if len(stored) > 1 else kind), each


def _membrane_biases(annotated: ProteinAnnotations, choice: ValidatorChoice, remarks: Remarks) -> list[Bias]:
    def bias(name: str, ids: Sequence[str], counts: Sequence[float], placed: Mapping[str, Any]) -> Bias:
        found = _of_proteins(annotated, name, ids, counts, lambda helices: helices >= choice.min_helices)
        if found.missing or not choice.ignore_helix_peptides:
            return found
        if not (placed and annotated.fasta):
            return Bias(name, missing="to place peptides in helices takes the FASTA, and a topology with positions")
        rows, segments = annotated.joined(list(placed), range(len(placed))), list(placed.values())
        return found._replace(helices={at: segments[int(row)] for at, row in enumerate(rows) if not np.isnan(row)})

    stored = _named("transmembrane", annotated)
    found = [bias(name, *annotated.values[each.id], annotated.segments[each.id]) for name, each in stored]
    if not all(each.missing for each in found) or not annotated.fasta:
        return found or [Bias("transmembrane", missing="it needs mspire annotate transmembrane, or the FASTA")]
    remarks.note("membrane proteins are predicted from hydropathy, since no usable topology is stored")
    placed = {each.accession: predicted_helices(each.sequence) for each in annotated.fasta}
    counts = [len(each) for each in placed.values()]
    return [*found, bias("hydropathy" if found else "transmembrane", list(placed), counts, placed)]


def _abundance_biases(annotated: ProteinAnnotations, least: Mapping[str | None, float], remarks: Remarks) -> list[Bias]:
    stored = list(_named("abundance", annotated))
    if unknown := set(least) - {None, *(each.file for _, each in stored)}:
        raise MspireError(f'there is no abundance file "{unknown.pop()}". See mspire list annotations.')
    # A contaminant is in the sample whatever the organism's abundances say.
    expected = np.zeros(len(annotated.accessions), bool)
    expected[: len(annotated.loaded.proteins.accessions)] = annotated.loaded.proteins.is_contaminant
    found = []
    for name, each in stored:
        ids, values = annotated.values[each.id]
        if (cutoff := least.get(each.file, least.get(None))) is None:
            cutoff = float(np.median(values))
            remarks.note(f"{name}: proteins below the median, {cutoff:.4g}, or with no value, mark an indicator")
        found.append(
            _of_proteins(annotated, name, ids, values, partial(_scarce, cutoff, expected))._replace(drifts=True)
        )
    return found or [Bias("abundance", missing="it needs mspire annotate abundance")]


def _scarce(cutoff: float, expected: Bools, abundance: Floats) -> Bools:
    return np.asarray(~(abundance >= cutoff) & ~expected)
