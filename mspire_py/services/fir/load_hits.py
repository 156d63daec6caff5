"""Every hit of the searches that compete, in memory, for the methods that need more than winners."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pyarrow as pa

from mspire_py.fir import diagnostics
from mspire_py.fir.competition import Ties, ties_with_winners, winners
from mspire_py.model.arrays import Floats, Ints
from mspire_py.model.hit_columns import HitColumns
from mspire_py.model.masses import PROTON
from mspire_py.model.protein_index import ProteinIndex
from mspire_py.model.scores import is_reporter, score_position
from mspire_py.services.fir.choose_score import Ranking
from mspire_py.services.fir.decoy_ratio import settle_ratio
from mspire_py.services.fir.load_hits_by_run import hits_by_run
from mspire_py.services.provenance.messages import Remarks
from mspire_py.store.engine import Connection
from mspire_py.store.experiment_data import ExperimentData
from mspire_py.store.hit_details import HitDetails, hit_details, set_members


@dataclass
class LoadedHits:
    subject: ExperimentData
    ranking: Ranking
    score_names: list[str]
    hits: HitColumns
    """Its spectra are numbered across runs, and its first score is the ranking score."""
    run: Ints
    details: HitDetails
    """Its queries are numbered across searches."""
    decoy_ratio: float = 1.0
    _proteins: ProteinIndex | None = field(default=None, repr=False)

    @property
    def proteins(self) -> ProteinIndex:
        assert self._proteins
        return self._proteins

    @cached_property
    def score(self) -> Floats:
        """The ranking score, turned so that higher is better."""
        return self.hits.scores[:, 0] * self.ranking.sign

    @cached_property
    def winners(self) -> Ints:
        return winners(self.hits.spectrum, self.score, self.hits.is_decoy, self.hits.rank)

    @cached_property
    def peptide(self) -> Ints:
        return self.hits.peptide_codes()

    @property
    def has_decoys(self) -> bool:
        return bool(self.hits.is_decoy.any())

    @property
    def observed_mass(self) -> Floats:
        return (self.details.precursor_mz - PROTON) * self.details.charge

    @property
    def engine_mass(self) -> Floats:
        """The peptide mass that the engine matched, which may be an average mass."""
        return np.where(np.isnan(self.details.reported_mass), self.details.calc_mass, self.details.reported_mass)

    def column(self, name: str) -> Floats | None:
        position = score_position(name, self.score_names)
        return None if position is None else self.hits.scores[:, position]

    def ties_with(self, won: Ints) -> Ties:
        """By the engine's score, which a learned one may part on no evidence from the spectrum."""
        return ties_with_winners(self.hits, self.score, won)

    def rows_of(self, search_id: Ints, psm: Ints) -> Ints:
        starts = np.flatnonzero(self.hits.psm == 0)
        first_row = np.zeros(self.hits.search_id.max() + 1, int)
        first_row[self.hits.search_id[starts]] = starts
        return np.asarray(first_row[search_id] + psm)


def load_hits(
    connection: Connection,
    subject: ExperimentData,
    ranking: Ranking,
    remarks: Remarks,
    *,
    scores: Sequence[str] | None = (),
    decoy_ratio: float | None = None,
    proteins: bool = False,
    masses: bool = True,
) -> LoadedHits:
    """`scores` are those wanted beside the ranking score; None for all."""
    names = [ranking.score]
    for name in (name for search in ranking.searches for name in search.score_names) if scores is None else scores:
        if score_position(name, names) is None and not is_reporter(name):
            names.append(name)
    parts, runs, spectra = [], [], 0
    for number, hits in enumerate(hits_by_run(connection, ranking.lineup, names, remarks)):
        parts.append(hits._replace(spectrum=hits.spectrum + spectra))
        runs.append(np.full(len(hits.psm), number, np.int32))
        spectra += int(hits.spectrum.max()) + 1
    each = [hit_details(connection, search, masses=masses) for search in ranking.searches]
    loaded = LoadedHits(subject, ranking, names, HitColumns.joined(parts), np.concatenate(runs), _joined(each))
    if proteins:
        loaded._proteins = _protein_index(connection, ranking, each)
    if loaded.has_decoys:
        tail = diagnostics.tail(loaded.score[loaded.winners], loaded.hits.is_decoy[loaded.winners])
        loaded.decoy_ratio = settle_ratio(subject, ranking, tail, decoy_ratio, remarks)
    return loaded


def _joined(parts: list[HitDetails]) -> HitDetails:
    offsets = np.cumsum([0, *(part.query.max() + 1 for part in parts)])
    parts = [part._replace(query=part.query + offset) for part, offset in zip(parts, offsets, strict=False)]
    arrays = {name: np.concatenate([getattr(part, name) for part in parts]) for name in HitDetails._fields[:-1]}
    return HitDetails(**arrays, proforma=pa.chunked_array([chunk for part in parts for chunk in part.proforma.chunks]))


def _protein_index(connection: Connection, ranking: Ranking, details: list[HitDetails]) -> ProteinIndex:
    codes: dict[str, int] = {}
    set_of_hit, member_set, member_protein, contaminants, offset = [], [], [], [], 0
    for search, own in zip(ranking.searches, details, strict=True):
        members, count = set_members(connection, search.id), int(own.protein_set.max()) + 1
        protein = np.array([codes.setdefault(name, len(codes)) for name in members.accession], dtype=int)
        has_target = np.bincount(members.protein_set, ~members.is_decoy, count) > 0
        kept = members.is_decoy != has_target[members.protein_set]
        set_of_hit.append(own.protein_set + offset)
        member_set.append(members.protein_set[kept] + offset)
        member_protein.append(protein[kept])
        contaminants.append(protein[members.is_contaminant])
        offset += count
    is_contaminant = np.isin(np.arange(len(codes)), np.concatenate(contaminants))
    sets = np.concatenate(set_of_hit), np.concatenate(member_set), np.concatenate(member_protein)
    return ProteinIndex(list(codes), is_contaminant, *sets, offset)
