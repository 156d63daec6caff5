"""Where in the whole store a peptide or a protein has been seen."""

from collections.abc import Callable, Collection, Sequence
from itertools import groupby
from typing import Any

from sqlalchemy import Column, Connection, and_, exists, func, select

from mspire_py.model.table import Table
from mspire_py.store.accessions import hits_among, of_proteins
from mspire_py.store.design import DESIGN
from mspire_py.store.engine import Store
from mspire_py.store.expressions import Condition, among, within
from mspire_py.store.imported_ions import ion_conditions
from mspire_py.store.planner import plan_for
from mspire_py.store.select_to_table import rows_of
from mspire_py.store.tables import (
    acquisitions,
    ion_tables,
    ions,
    precursors,
    psm_results,
    psms,
    queries,
    runs,
    searches,
)
from mspire_py.store.user_and_time import as_text
from mspire_py.store.views import (
    CURRENT_Q_VALUES,
    EVIDENCE,
    EXPERIMENT,
    HIT_SPECTRUM,
    HIT_TIME,
    IONS_JOINED,
    PROFORMA,
    RUN,
    AnySelect,
    hits_joined,
)

_COLUMNS = {"experiment": str, "run": str, "proforma": str, "charge": int, "psms": int, "q_value": float, "rt_s": float}
_COLUMNS |= {"condition": str, "instrument": str, "acquired_at": str}
_COLUMNS |= {"intensity": float, "evidence": str, "measured_by": str}
_SHARED_START = 3
_RESIDUES = "ACDEFGHIKLMNPQRSTVWY"
_CONDITION = select(DESIGN.c.condition).where(DESIGN.c.run_id == runs.c.id).correlate(runs).scalar_subquery()


def sightings_select(
    search_ids: Collection[int], peptide: str | None, accessions: Collection[str] | None, max_q: float | None
) -> AnySelect:
    """Target hits that won their spectrum, or that rank first in a run that has no q-values, whatever `max_q`."""
    other, sibling = psm_results.alias("other"), searches.alias("sibling")
    has_results = exists().where(other.c.analysis_id == CURRENT_Q_VALUES, other.c.search_id == sibling.c.id)
    judged = (
        exists().where(sibling.c.run_id == runs.c.id, has_results.correlate_except(other)).correlate_except(sibling)
    )
    counts = psm_results.c.q_value.is_not(None) | and_(func.coalesce(psms.c.rank, 1) == 1, ~judged)
    chosen = [counts, ~psms.c.is_decoy, *within(func.coalesce(psm_results.c.q_value, 0), (None, max_q))]
    chosen.append(hits_among(search_ids, peptide, accessions))
    joined = hits_joined(CURRENT_Q_VALUES).outerjoin(acquisitions, acquisitions.c.run_id == runs.c.id)
    columns = select(
        EXPERIMENT,
        RUN,
        PROFORMA,
        queries.c.charge,
        psm_results.c.q_value,
        HIT_TIME,
        _CONDITION,
        *acquisitions.c["instrument", "acquired_at"],
        HIT_SPECTRUM,
    )
    return columns.select_from(joined).where(*chosen)


def peptides_of(connection: Connection, accessions: Collection[str], search_ids: Collection[int]) -> list[str]:
    statement = select(psms.c.peptide).distinct().where(of_proteins(accessions, search_ids))
    plan_for(connection, statement)
    return list(connection.scalars(statement))


def peptides_near(connection: Connection, peptide: str) -> list[str]:
    """Stored ones that differ by a letter, have one more, one fewer or two swapped, lack an end, or go on further."""
    places = range(len(peptide))
    slips = {peptide[:at] + letter + peptide[at + 1 :] for at in places for letter in ("", *_RESIDUES)}
    slips |= {peptide[:at] + letter + peptide[at:] for at in places for letter in _RESIDUES}
    slips |= {peptide[: at - 1] + peptide[at] + peptide[at - 1] + peptide[at + 1 :] for at in places[1:]}
    slips |= {part for at in places for part in (peptide[:at], peptide[at:])}
    # Most begin as it does. Reading all that begin so is faster than seeking each slip in every search.
    start = peptide[:_SHARED_START]
    begin_otherwise = [each for each in slips if not each.startswith(start)]
    found = _stored(connection, lambda column: and_(column >= start, column < start + "ZZ")) - {peptide}
    found = {each for each in found if each in slips or each.startswith(peptide)}
    found = found or _stored(connection, lambda column: among(column, begin_otherwise))
    return sorted(found, key=lambda each: (abs(len(each) - len(peptide)), each))[:5]


def _stored(connection: Connection, condition: Callable[[Column[str]], Condition]) -> set[str]:
    """The peptides of hits and of imported ions that meet it."""
    owned = (
        (psms.c.peptide, psms.c.search_id.in_(select(searches.c.id))),
        (precursors.c.peptide, precursors.c.source_file_id.in_(select(ion_tables.c.source_file_id))),
    )
    selects = (select(column).distinct().where(has_owner, condition(column)) for column, has_owner in owned)
    return {peptide for each in selects for peptide in connection.scalars(each)}


def imported_select(
    file_ids: Collection[int], in_use: Collection[int], peptide: str | None, accessions: Collection[str] | None
) -> AnySelect:
    joined = IONS_JOINED.outerjoin(acquisitions, acquisitions.c.run_id == runs.c.id)
    columns = select(
        EXPERIMENT,
        RUN,
        *precursors.c["proforma", "charge"],
        ions.c.q_value,
        ions.c.rt_s,
        _CONDITION,
        *acquisitions.c["instrument", "acquired_at"],
        ions.c.intensity,
        EVIDENCE,
        ion_tables.c.program,
        precursors.c.global_q_value,
        precursors.c.source_file_id.in_(in_use),
    )
    wanted = ion_conditions(file_ids, peptide, accessions, None, False)
    return columns.select_from(joined).where(precursors.c.source_file_id.in_(file_ids), *wanted)


def sighting_table(store: Store, hits: AnySelect, imported: AnySelect | None, max_q: float | None = None) -> Table:
    """A row for each ion in each run, with its best hit's q-value and time, and its highest imported intensity.

    Of several tables, that in use comes first. An imported ion with no hit has the program's q-value,
    the higher if there are two.
    """

    def ion(row: Sequence[Any]) -> tuple[Any, ...]:
        return *row[:3], row[3] or 0

    found: dict[tuple[Any, ...], tuple[Any, ...]] = {}
    ordered = sorted(rows_of(store, hits), key=lambda row: (*ion(row), row[4] is None, row[4] or 0))
    for key, members in groupby(ordered, ion):
        best, *others = members
        found[key] = (
            *best[:4],
            len({row[-1] for row in (best, *others)}),
            *best[4:8],
            as_text(best[8]),
            None,
            None,
            None,
        )
    for row in sorted(rows_of(store, imported), key=lambda row: (row[13], row[9] or 0)) if imported is not None else ():
        q_value = max((each for each in (row[4], row[12]) if each is not None), default=None)
        if (held := found.get(ion(row))) and held[4]:
            found[ion(row)] = *held[:10], *row[9:12]
        elif max_q is None or (q_value or 0) <= max_q:
            found[ion(row)] = *row[:4], 0, q_value, *row[5:8], as_text(row[8]), *row[9:12]
    return Table(list(_COLUMNS.items()), [found[key] for key in sorted(found)])
