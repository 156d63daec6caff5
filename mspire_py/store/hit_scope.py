"""Turns a filter on hits into SQL."""

import operator
import re
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Column, ColumnElement, Integer, case, cast, false, func, null, or_, select, union_all

from mspire_py.model import modifications
from mspire_py.model.errors import MspireError
from mspire_py.model.peptidoform import DIGITS
from mspire_py.model.query_filters import HitFilter, ScoreCondition
from mspire_py.model.scores import score_position
from mspire_py.model.wording import listed
from mspire_py.store.accessions import hits_among
from mspire_py.store.catalog import StoredSearch
from mspire_py.store.expressions import Condition, ScoreAt, equal, within
from mspire_py.store.tables import psms, queries, runs, scan_links, scans
from mspire_py.store.views import HIT_TIME

_OPERATORS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "=": operator.eq}


@dataclass(frozen=True)
class HitScope:
    """The searches that a query covers, the filter on their hits, and where q-values come from."""

    searches: list[StoredSearch]
    wanted: HitFilter
    analysis_ids: dict[int, int]
    """By experiment id."""
    accessions: list[str] | None
    """What the filter's protein stands for."""
    peptide_analysis_id: int | None = None
    """Where peptides' q-values come from, if not from the analyses of the PSMs."""

    @property
    def analysis_id(self) -> ColumnElement[Any]:
        return case(self.analysis_ids, value=runs.c.experiment_id) if self.analysis_ids else cast(null(), Integer)

    @property
    def is_look_up(self) -> bool:
        """Whether it asks for the few hits of a peptide, a protein or a spectrum."""
        wanted = self.wanted
        return any(each is not None for each in (wanted.peptide, self.accessions, wanted.scan, wanted.native_id))

    def conditions(self, search_id: int | None = None) -> list[Condition]:
        """All but the q-value, whose meaning depends on the level. They may be narrowed to one of the searches."""
        wanted = self.wanted
        found = [
            *self._of_spectrum(scans.c.scan_number, queries.c.scan, wanted.scan),
            *self._of_spectrum(scans.c.native_id, queries.c.native_id, wanted.native_id),
            *equal(queries.c.charge, wanted.charge),
            *equal(psms.c.is_decoy, wanted.decoys),
            *within(psms.c.rank, (None, wanted.max_rank)),
            *within(queries.c.precursor_mz, wanted.mz),
            *within(HIT_TIME, wanted.rt_s),
            *map(self._score_condition, map(ScoreCondition.parse, wanted.scores)),
        ]
        peptide = wanted.peptide and plain_sequence(wanted.peptide)
        search_ids = [each.id for each in self.searches] if search_id is None else [search_id]
        found.append(hits_among(search_ids, peptide, self.accessions))
        if wanted.modification:
            found.append(or_(*(psms.c.proforma.like(pattern) for pattern in _patterns(wanted.modification))))
        return found

    def _of_spectrum(self, of_scan: Column[Any], of_query: Column[Any], value: int | str | None) -> list[Condition]:
        """A linked hit goes by its scan. The first condition is loose, and spares the joins for nearly every hit."""
        if value is None:
            return []
        search_ids, run_ids = {each.id for each in self.searches}, {each.run_id for each in self.searches}
        positions = select(scans.c.position).where(scans.c.run_id.in_(run_ids), of_scan == value).correlate(None)
        linked = select(scan_links.c.query).where(
            scan_links.c.search_id.in_(search_ids), scan_links.c.position.in_(positions)
        )
        stated = select(queries.c.query).where(queries.c.search_id.in_(search_ids), of_query == value)
        candidates = union_all(linked.correlate(None), stated.correlate(None))
        # As a bare IN, PostgreSQL would make it the last of the joins.
        return [psms.c.query.in_(candidates).is_(True), func.coalesce(of_scan, of_query) == value]

    def _score_condition(self, condition: ScoreCondition) -> Condition:
        positions = {each.id: score_position(condition.name, each.score_names) for each in self.searches}
        held = {search_id: position for search_id, position in positions.items() if position is not None}
        if not self.searches:
            return false()
        if not held:
            names = dict.fromkeys(name for each in self.searches for name in each.score_names)
            raise MspireError(f'there is no score "{condition.name}". The scores are: {listed(names, 40)}.')
        score = ScoreAt(psms.c.scores, case(held, value=psms.c.search_id))
        return _OPERATORS[condition.operator](score, condition.value)  # type: ignore[no-any-return]


def plain_sequence(peptide: str) -> str:
    if not re.fullmatch(r"[A-Za-z*]+", peptide):
        raise MspireError(f'"{peptide}" is not a sequence. Give plain letters, and a modification with --modification.')
    return peptide.upper()


def _patterns(modification: str) -> list[str]:
    """LIKE patterns for a ProForma string."""
    parts = re.fullmatch(r"(?:([A-Z])(?::|(?=[\[+-])))?\[?(.+?)\]?", modification.strip())
    site, what = (parts[1] or "", parts[2]) if parts else ("", modification)
    if known := modifications.named(what):
        return [f"%{site}[{known.monoisotopic:+.{DIGITS}f}]%"]
    if not re.fullmatch(r"[+-]?\d+\.?\d*", what):
        names = listed((each.name for each in modifications.KNOWN), 6)
        raise MspireError(f'"{modification}" is not a known modification. Give its mass shift, or a name: {names}.')
    # Every stored shift that rounds to the one given: its digits, and one more.
    shift, digits = float(what), min(len(what.partition(".")[2]), DIGITS) + 1
    if digits > DIGITS:
        return [f"%{site}[{shift:+.{DIGITS}f}]%"]
    sizes = (abs(shift) + step * 10**-digits for step in range(-5, 5))
    return [f"%{site}[{'-' if shift < 0 else '+'}{size:.{digits}f}{'_' * (DIGITS - digits)}]%" for size in sizes]
