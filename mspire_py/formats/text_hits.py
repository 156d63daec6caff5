"""What readers of peptides in text share: learning how to read them from a file's first hits."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from mspire_py.formats import notation
from mspire_py.formats.hit_batches import BATCH_HITS, HitCollector
from mspire_py.formats.infer_modifications import LEAST_MISFIT, Example, MassForm, MassModel, completed, describe
from mspire_py.formats.notation import Written
from mspire_py.formats.pieces import NotPlainError
from mspire_py.formats.source import Source
from mspire_py.model.arrays import Floats, Ints
from mspire_py.model.modifications import EXACT
from mspire_py.model.peptide_columns import Peptides
from mspire_py.model.peptidoform import Peptidoform, with_unlocalised
from mspire_py.model.records import Hit, HitBatch, HitTable, Query, Search

# Enough to meet every common residue, in a few hundredths of a second.
EXAMPLES = 2000


class TextHit(NamedTuple):
    search: Search
    query: Query
    rank: int | None
    written: Written
    stated_mass: float | None
    proteins: Mapping[str, str | None]
    """Descriptions by accession."""
    scores: Mapping[str, str]
    line: int
    flagged_decoy: bool | None = None
    id: str = ""


def batches_of(source: Source, hits: Iterator[TextHit], declared: MassModel) -> Iterator[HitBatch]:
    """The hits of one query follow each other. `declared` may be filled in until the first hit comes."""
    opening = list(islice(hits, EXAMPLES))
    examples = [Example(each.written, each.stated_mass, each.query.charge) for each in opening if each.stated_mass]
    masses = learn_masses(source, declared, examples, [declared.form])
    collectors: dict[Search, HitCollector] = {}
    last: dict[Search, Query] = {}
    for count, hit in enumerate(chain(opening, hits), 1):
        if hit.search not in collectors:
            collectors[hit.search], hit.search.average_masses = (
                HitCollector(source, hit.search, text_allowed=True),
                masses.average,
            )
        collector, written, mass = (
            collectors[hit.search],
            hit.written,
            masses.neutral(hit.stated_mass, hit.query.charge),
        )
        if last.get(hit.search) != hit.query:
            collector.add_query(hit.query)
            last[hit.search] = hit.query
        form, flanks = (
            peptidoform_of(source, masses, written, mass, hit.line),
            (written.previous_residue, written.next_residue),
        )
        found = Hit(collector.query_count - 1, hit.rank, form, mass, *flanks, tuple(hit.proteins), hit.flagged_decoy)
        collector.add_hit(found, tuple(hit.scores), hit.scores.values(), hit.line)
        collector.ids.append(hit.id)
        collector.descriptions.update((name, text) for name, text in hit.proteins.items() if text)
        if count % BATCH_HITS == 0:
            yield from (each.take() for each in collectors.values() if each.hits)
    yield from (each.take() for each in collectors.values())


def learn_masses(source: Source, declared: MassModel, examples: Sequence[Example], forms: list[MassForm]) -> MassModel:
    if not examples:
        return declared
    found = completed(declared, examples, forms)
    if found is None:
        source.warn("no fixed modifications explain the peptide masses that it states, so calc_mass may lack some")
        return declared
    if added := describe(declared, found):
        source.notes.append(added)
    return found


def peptidoform_of(source: Source, model: MassModel, written: Written, mass: float | None, line: int) -> Peptidoform:
    if written.unlocalised:
        placed = peptidoform_of(
            source, model, written._replace(unlocalised=()), mass and mass - sum(written.unlocalised), line
        )
        return with_unlocalised(placed, written.unlocalised)
    peptidoform, unexplained = model.peptidoform(written, mass)
    for mark in unexplained:
        kept = "the shift that the hit's mass implies" if mass else "a label, and calc_mass is left empty"
        source.warn(f'the modification "{mark}" is not declared; it is kept as {kept}', f"line {line}")
    return peptidoform


def hit_table(
    model: MassModel, texts: Sequence[str], neutral_masses: Floats, query: Ints, **columns: Sequence[Any]
) -> HitTable:
    """For a fast path: many written peptides at once, each just as `peptidoform_of` reads it."""
    written = list(map(notation.parse, texts))
    sequences, marks, before, after, unlocalised = zip(*written, strict=True)
    peptides = Peptides(sequences)
    rows = np.repeat(np.arange(len(marks)), list(map(len, marks)))
    positions, labels = zip(*chain.from_iterable(marks), strict=True) if len(rows) else ((), ())
    places = peptides.starts[rows] + np.array(positions, int)
    keys = list(zip(labels, peptides.sites[places].tobytes().decode(), strict=True))
    known = {key: notation.shift_of(*key, model.symbols, average=model.average) for key in set(keys)}
    if None in known.values() or any(unlocalised):
        raise NotPlainError("a modification without a mass or a site")
    shifts = np.array([model.fixed.get(chr(code), 0.0) for code in range(256)])[peptides.sites]
    marked = np.array([known[key] for key in keys])
    shifts[places] += np.where(np.abs(marked - shifts[places]) > EXACT, marked, 0)
    forms, masses = peptides.modified(np.flatnonzero(shifts), shifts[shifts != 0])
    is_odd = np.isnan(masses)
    is_odd[rows] |= (np.abs(neutral_masses - masses)[rows] > LEAST_MISFIT) & (not model.average)
    is_odd[rows[1:][np.diff(places) == 0]] = True
    for row in np.flatnonzero(is_odd).tolist():
        stated = float(neutral_masses[row])
        _, forms[row], masses[row] = model.peptidoform(written[row], stated if stated == stated else None)[0]
    flanks = {"previous_residue": before, "next_residue": after}
    return HitTable(
        query, peptide=sequences, proforma=forms, mass=masses, reported_mass=neutral_masses, **flanks, **columns
    )
