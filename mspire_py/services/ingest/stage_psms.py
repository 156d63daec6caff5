"""Lays a file's searches out as rows of queries, PSMs and protein sets, and marks their decoys."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import count, islice

import numpy as np
import orjson

from mspire_py.formats.psi_terms import spectra_suffix_of
from mspire_py.formats.source import Source
from mspire_py.model.arrays import Floats
from mspire_py.model.heavy_labels import DIMETHYL, SILAC, fixed_labels
from mspire_py.model.precursors import Precursors
from mspire_py.model.records import HitBatch, HitTable, Query, Search
from mspire_py.model.run_kinds import CROSS_LINKS, DIA, OPEN_SEARCH, labels_among
from mspire_py.model.scores import FIXED_LABELS, SPECTRA_SUFFIX, Declared
from mspire_py.model.wording import counted, listed
from mspire_py.services.ingest.decoy_tags import Marks, Reading
from mspire_py.services.ingest.mass_shifts import with_mass_shifts
from mspire_py.store import score_codec
from mspire_py.store.staged import Chunk, StagedSearch

_ROWS_IN_CHUNK = 20_000
# Of each search, to know its run and its labels by. One file may hold a thousand searches.
_GATHERED = 2000
# Of each search, the spectra that are watched for coming again, and how many must do so to show two files.
_WATCHED, _LEAST_REPEATED = 500, 3
_MSFRAGGER_DIA = ("1", "2")
_SET_COLUMNS = ("protein_set", "position", "accession", "is_decoy", "target_accession", "is_contaminant", "description")
# A decoy database may still hold a few untagged contaminants.
_DECOY_SEARCH = 0.97
# Beyond any rounding, and below the lightest modification.
_MASS_DISAGREES = 0.5
# Average masses lie above monoisotopic ones by about this share.
_AVERAGE_EXCESS = 0.001


def stage_hits(
    source: Source,
    batches: Iterable[HitBatch],
    emit: Callable[[Chunk], None],
    stem: str,
    reading: Reading,
) -> list[StagedSearch]:
    run, contaminants = reading.run, set[str]()
    spools: dict[Search, _SearchSpool] = {}
    descriptions: dict[str, str] = {}
    opened: set[Search] = set()
    for batch in with_mass_shifts(batches, opened):
        if batch.search not in spools:
            spools[batch.search] = _SearchSpool(source, batch.search, len(spools), emit)
        spools[batch.search].add(batch)
        descriptions |= batch.descriptions
        contaminants |= batch.contaminants
    if not spools:
        raise source.error(None, "it holds no search results")
    names = list(dict.fromkeys(search.run or stem for search in spools))
    if run and len(names) > 1:
        cause = f"it holds several runs ({listed(names, 4)}), whose scans --run would mix up"
        raise source.error(None, cause, "Ingest it without --run.")
    if not any(spool.hit_count for spool in spools.values()):
        source.warn("it holds no hits")

    if links := sum(search.cross_links for search in spools):
        source.warn(
            f"{counted(links, 'spectrum', 'spectra')} with cross-linked peptides are left out: links are not read"
        )
    accessions = list({name: None for spool in spools.values() for proteins, _ in spool.sets for name in proteins})
    declared = list(filter(None, (search.declared_decoy_tag for search in spools)))
    marks = Marks(source, accessions, descriptions, reading, declared, contaminants)
    staged = [
        spool.finish(run or search.run or stem, marks, descriptions, is_open=search in opened)
        for search, spool in spools.items()
    ]
    # One run of a concatenated search may by chance have hits of a single kind.
    mixed = {_database_of(each.search) for each in staged if each.summary["kind"] == "concatenated"} - {None}
    for each in staged:
        if _database_of(each.search) in mixed:
            each.summary["kind"] = "concatenated"
    return staged


def _database_of(search: Search) -> str | None:
    """A program's table names none, and is of one search."""
    return search.database or (search.engine if Declared.among(search.parameters) != Declared() else None)


class _SearchSpool:
    def __init__(self, source: Source, search: Search, owner: int, emit: Callable[[Chunk], None]) -> None:
        self.source, self.search, self.owner, self.emit = source, search, owner, emit
        self.query_count = self.hit_count = 0
        self.scan_range: list[int] = []
        self.sets: dict[tuple[tuple[str, ...], bool | None], int] = defaultdict(count().__next__)
        self.set_sizes = np.zeros(0, int)
        self.precursors: list[tuple[float | None, ...]] = []
        self.top_forms: list[str] = []
        self.times: dict[str, float] = {}
        self.repeated: set[str] = set()

    def add(self, batch: HitBatch) -> None:
        if batch.queries:
            columns = dict(zip(Query._fields, zip(*batch.queries, strict=True), strict=True))
            numbers = range(self.query_count, self.query_count + len(batch.queries))
            self.emit(Chunk("queries", self.owner, {"query": numbers, **columns}))
            self.query_count += len(batch.queries)
            if len(self.precursors) < _GATHERED:
                self.precursors += ((each.scan, each.rt_s, each.precursor_mz, None) for each in batch.queries)
            if scans := [scan for scan in (*columns["scan"], *self.scan_range) if scan is not None]:
                self.scan_range = [min(scans), max(scans)]
            if (
                self.search.engine in ("Sage", "Percolator", "mokapot")
                and ".mgf" not in (self.search.location or "").lower()
            ):
                self.check_one_file(batch.queries)
        if batch.hits:
            self.add_hits(batch)

    def check_one_file(self, queries: list[Query]) -> None:
        """Sage names a file without its folder. A native id, unlike an MGF's title, has one time in one file."""
        for _, _, native_id, _, _, rt_s in queries:
            if not native_id or rt_s is None:
                continue
            if len(self.times) < _WATCHED:
                self.times.setdefault(native_id, rt_s)
            if abs(self.times.get(native_id, rt_s) - rt_s) > 0.05:
                self.repeated.add(native_id)
        if len(self.repeated) >= _LEAST_REPEATED:
            cause = (
                f'several files of spectra are called "{self.search.location}" in it, and their hits cannot be told '
                f'apart: "{min(self.repeated)}" comes at several times'
            )
            remedy = "Give the files different names and search again, or search each folder by itself."
            raise self.source.error(None, cause, remedy)

    def add_hits(self, batch: HitBatch) -> None:
        hits = HitTable.of(batch.hits)
        if len(self.top_forms) < _GATHERED:
            self.top_forms += (form for form, rank in zip(hits.proforma, hits.rank, strict=True) if rank in (None, 1))
        keys = zip(hits.proteins, hits.flagged_decoy, strict=True)
        sets = np.fromiter(map(self.sets.__getitem__, keys), int, len(hits))
        sizes = np.bincount(sets, minlength=len(self.sets))
        sizes[: len(self.set_sizes)] += self.set_sizes
        self.set_sizes = sizes
        self.check_masses(hits.mass, hits.reported_mass, hits.proforma)
        forms = zip(hits.proforma, hits.peptide, strict=True)
        columns = {
            "psm": range(self.hit_count, self.hit_count + len(hits)),
            "query": hits.query,
            "rank": hits.rank if None in hits.rank else np.array(hits.rank),
            "peptide": hits.peptide,
            "proforma": [None if form == plain else form for form, plain in forms],
            "calc_mass": hits.mass,
            "reported_mass": hits.reported_mass,
            "previous_residue": hits.previous_residue,
            "next_residue": hits.next_residue,
            "protein_set": sets,
            "scores": score_codec.encode(batch.scores),
        }
        if texts := batch.text_scores:
            columns["text_scores"] = [
                orjson.dumps(texts[row]).decode() if row in texts else None for row in range(len(hits))
            ]
        self.emit(Chunk("psms", self.owner, columns))  # type: ignore[arg-type]
        self.hit_count += len(hits)

    def check_masses(self, calculated: Floats, reported: Floats, forms: Sequence[str]) -> None:
        allowed = _MASS_DISAGREES + self.search.average_masses * _AVERAGE_EXCESS * calculated
        for row in np.flatnonzero(np.abs(calculated - reported) > allowed).tolist():
            message = "a peptide's stated mass is not that of its sequence and modifications"
            self.source.warn(message, f"{forms[row]}, {reported[row]:.3f} for {calculated[row]:.3f}")

    def finish(self, run: str, marks: Marks, descriptions: dict[str, str], *, is_open: bool) -> StagedSearch:
        set_is_decoy = np.array([marks.is_decoy(*key) for key in self.sets], dtype=bool)
        targets, contaminants = marks.targets, marks.contaminants
        rows = (
            (
                number,
                position,
                name,
                decoy or name in targets,
                targets.get(name),
                name in contaminants and not decoy and name not in targets,
                descriptions.get(name),
            )
            for number, ((proteins, _), decoy) in enumerate(zip(self.sets, set_is_decoy.tolist(), strict=True))
            for position, name in enumerate(proteins)
        )
        while batch := list(islice(rows, _ROWS_IN_CHUNK)):
            self.emit(Chunk("protein_sets", self.owner, dict(zip(_SET_COLUMNS, zip(*batch, strict=True), strict=True))))
        if nameless := self.set_sizes[[not proteins for proteins, _ in self.sets]].sum() if self.sets else 0:
            self.source.warn(f"no protein is named for {counted(nameless, 'hit')}, which must count as targets")
        decoys = int(self.set_sizes[set_is_decoy].sum())
        kind = "target" if not decoys else "decoy" if decoys >= _DECOY_SEARCH * self.hit_count else "concatenated"
        counts = {"query_count": self.query_count, "psm_count": self.hit_count, "decoy_count": decoys}
        counts |= dict(zip(("first_scan", "last_scan"), self.scan_range, strict=False))
        is_dia = self.search.engine == "MSFragger" and self.search.parameters.get("data_type") in _MSFRAGGER_DIA
        kinds = labels_among(self.top_forms) + ([OPEN_SEARCH] if is_open else []) + ([DIA] if is_dia else [])
        kinds += self.search.labels + ([CROSS_LINKS] if self.search.cross_links else [])
        if {SILAC, DIMETHYL} & {*kinds} and (fixed := fixed_labels(self.top_forms)):
            self.search.parameters[FIXED_LABELS] = fixed
        if suffix := spectra_suffix_of(self.search.location or ""):
            self.search.parameters = self.search.parameters | {SPECTRA_SUFFIX: suffix}
        summary = {"kind": kind, "decoy_tag": marks.tag if decoys else None, **counts}
        return StagedSearch(run, self.search, summary, set_is_decoy, Precursors.stretch_of(self.precursors), kinds)
