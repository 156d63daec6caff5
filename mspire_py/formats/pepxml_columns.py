"""The fast path of pepXML: a piece of plain queries, read by shapes and columns."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from mspire_py.formats.hit_batches import ScoreColumn, Stretch, TextScores, score_column
from mspire_py.formats.numbers import whole
from mspire_py.formats.pepxml_modifications import ModificationTable, Sites
from mspire_py.formats.pepxml_parts import STRUCTURAL, UNLOCALISED, accession_of, analysis_results, query_columns
from mspire_py.formats.pieces import NotPlainError
from mspire_py.formats.spans import ABSENT
from mspire_py.formats.xml_shapes import INNER_RECORDS, RecordKind, Records, records_in, slot_of
from mspire_py.formats.xml_stream import Element
from mspire_py.model.arrays import Ints
from mspire_py.model.records import HitTable

QUERY = RecordKind(
    "spectrum_query", ("name",), ("search_summary", "msms_run_summary"), inner=("search_hit", "search_result")
)
_TERMINI = {"mod_nterm_mass": 0, "mod_cterm_mass": -1}


class _Slots(NamedTuple):
    """Where a hit of one shape has its values."""

    scores: dict[str, int]
    termini: list[tuple[int, int]]
    """The position that stands for it, and the slot of its mass."""
    residues: list[tuple[int, int]]
    """The slots of a position and a mass."""
    other_proteins: list[tuple[int, int]]
    """The slots of a name and a description."""


def read_plain(modifications: ModificationTable, piece: bytes) -> Stretch:
    queries, hits = records_in(piece, QUERY)
    values, slots = hits.values, list(map(_slots, hits.shapes))
    numbers = np.searchsorted(queries.own[queries.firsts], hits.own[hits.firsts]) - 1
    has_hits = np.array(list(map(_has_hits, queries.shapes)))[queries.shape_of]
    peptides: list[Any] = values.texts(hits.attribute("peptide"))
    if not peptides or None in peptides or not np.array_equal(np.flatnonzero(has_hits), np.unique(numbers)):
        raise NotPlainError("no hits, or one without a peptide")
    ranks = values.of_few(hits.attribute("hit_rank"), lambda text: whole("hit_rank", text))
    before, after = (
        values.of_few(hits.attribute(name), lambda text: text or None)
        for name in ("peptide_prev_aa", "peptide_next_aa")
    )
    reported = values.reals(hits.attribute("calc_neutral_pep_mass"))
    forms, masses = modifications.peptidoforms(peptides, _sites(hits, slots), (before, after), reported)
    proteins, descriptions = _proteins(hits, slots)
    table = HitTable(numbers, ranks, peptides, forms, masses, reported, before, after, proteins, [None] * len(ranks))
    texts: TextScores = {}
    scores = list(_scores(hits, slots, texts))
    return Stretch(
        query_columns(lambda name: values.texts(queries.attribute(name))), table, scores, texts, descriptions
    )


@lru_cache(maxsize=256)
def _has_hits(query: Element) -> bool:
    results, parents = query.findall("search_result"), [each.getparent() for each in query.iter(INNER_RECORDS)]
    if len(results) > 1 or parents not in ([], results):
        raise NotPlainError("several results for a spectrum, or hits outside them")
    return bool(parents)


@lru_cache(maxsize=1024)
def _slots(hit: Element) -> _Slots:
    if "xlink_type" in hit.attrib or any(each.get("name") == UNLOCALISED for each in hit.iterfind("parameter")):
        raise NotPlainError("linked peptides, or a shift without a site")
    places = [(each.get("name", ""), (each, "value")) for each in hit.iterfind("search_score")]
    places += (each for analysis in hit.iterfind("analysis_result") for each in analysis_results(analysis).items())
    places += ((str(name), (hit, str(name))) for name in hit.attrib if name not in STRUCTURAL)
    scores = {name: slot_of(*place) for name, place in places}
    if len(scores) < len(places) or ABSENT in scores.values():
        raise NotPlainError("a score twice, or without a value")
    infos = hit.findall("modification_info")
    return _Slots(
        scores,
        [(at, slot_of(info, name)) for info in infos for name, at in _TERMINI.items() if name in info.attrib],
        [
            (slot_of(each, "position"), slot_of(each, "mass"))
            for each in hit.iterfind("modification_info/mod_aminoacid_mass")
        ],
        [(slot_of(each, "protein"), slot_of(each, "protein_descr")) for each in hit.iterfind("alternative_protein")],
    )


def _scores(hits: Records, slots: list[_Slots], texts: TextScores) -> Iterator[ScoreColumn]:
    for name in dict.fromkeys(name for each in slots for name in each.scores):
        which = hits.at([each.scores.get(name, ABSENT) for each in slots])
        rows = np.flatnonzero(which != ABSENT)
        yield score_column(name, rows, hits.values, which[rows], texts)


def _repeated(hits: Records, pairs: Sequence[list[tuple[int, int]]]) -> tuple[Ints, Ints, Ints]:
    """For a part that a hit may have any number of: the hit of each, and the two numbers that its shape gives it."""
    lengths = np.array(list(map(len, pairs)))
    counts = lengths[hits.shape_of]
    rows = np.repeat(np.arange(len(counts)), counts)
    within = np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]
    table = np.array([pair for own in pairs for pair in own], int).reshape(-1, 2)
    first, second = table[(np.cumsum(lengths) - lengths)[hits.shape_of[rows]] + within].T
    return rows, first, second


def _sites(hits: Records, slots: list[_Slots]) -> Sites:
    at_ends, ends, end_masses = _repeated(hits, [each.termini for each in slots])
    inside, positions, masses = _repeated(hits, [each.residues for each in slots])
    places = hits.values.of_few(hits.in_slots(inside, positions), lambda text: whole("position", text) or 0)
    rows = np.r_[at_ends, inside]
    numbers = hits.values.reals(hits.in_slots(rows, np.r_[end_masses, masses]))
    if min(places, default=1) < 1 or not (np.abs(numbers) > 0).all():
        raise NotPlainError("a modification without its position or its mass")
    order = np.argsort(rows, kind="stable")
    return Sites(rows[order], np.r_[ends, np.array(places, int)][order], numbers[order])


def _proteins(hits: Records, slots: list[_Slots]) -> tuple[list[tuple[str, ...]], dict[str, str]]:
    texts, descriptions = hits.values.texts, dict[str, str]()
    names, described = texts(hits.attribute("protein")), hits.attribute("protein_descr")
    rows, *places = _repeated(hits, [each.other_proteins for each in slots])
    others: dict[int, list[tuple[str | None, str | None]]] = {}
    for row, name, description in zip(
        rows.tolist(), *(texts(hits.in_slots(rows, each)) for each in places), strict=True
    ):
        others.setdefault(row, []).append((name, description))
    proteins: list[Any] = list(zip(names, strict=True))
    are_bare = all(names) and (described == ABSENT).all() and " " not in "".join(filter(None, names))
    given = [None] * len(names) if are_bare else texts(described)
    for row in others if are_bare else range(len(names)):
        own: tuple[str, ...] = (accession_of(names[row], given[row], descriptions),) if names[row] else ()
        for other in others.get(row, ()):
            if (accession := accession_of(*other, descriptions)) and accession not in own:
                own += (accession,)
        proteins[row] = own
    return proteins, descriptions
