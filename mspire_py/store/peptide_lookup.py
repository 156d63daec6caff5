"""Where in the whole store a peptide or a protein has been seen."""

from collections.abc import Collection, Iterator, Sequence
from itertools import groupby
from typing import Any

from sqlalchemy import and_, exists, func, select

from mspire_py.model.table import Table
from mspire_py.store.accessions import of_proteins
from mspire_py.store.engine import Store
from mspire_py.store.expressions import matches, within
from mspire_py.store.select_to_table import rows_of
from mspire_py.store.tables import acquisitions, psm_results, psms, queries, runs, samples, searches
from mspire_py.store.user_and_time import as_text
from mspire_py.store.views import (
    CURRENT_Q_VALUES,
    EXPERIMENT,
    HIT_SPECTRUM,
    HIT_TIME,
    PROFORMA,
    RUN,
    AnySelect,
    hits_joined,
)

_COLUMNS = {"experiment": str, "run": str, "proforma": str, "charge": int, "psms": int, "q_value": float, "rt_s": float}
_COLUMNS |= {"condition": str, "instrument": str, "acquired_at": str}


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
    if peptide:
        chosen.append(matches(psms.c.peptide, peptide))
    chosen.append(psms.c.search_id.in_(search_ids) if accessions is None else of_proteins(accessions, search_ids))
    joined = (
        hits_joined(CURRENT_Q_VALUES)
        .outerjoin(samples, samples.c.run_id == runs.c.id)
        .outerjoin(acquisitions, acquisitions.c.run_id == runs.c.id)
    )
    columns = select(
        EXPERIMENT,
        RUN,
        PROFORMA,
        queries.c.charge,
        psm_results.c.q_value,
        HIT_TIME,
        samples.c.condition,
        *acquisitions.c["instrument", "acquired_at"],
        HIT_SPECTRUM,
    )
    return columns.select_from(joined).where(*chosen)


def sighting_table(store: Store, statement: AnySelect) -> Table:
    """A row for each ion in each run, with the q-value and the time of its best hit."""

    def ion(row: Sequence[Any]) -> tuple[Any, ...]:
        return *row[:3], row[3] or 0

    def rows() -> Iterator[Sequence[Any]]:
        found = rows_of(store, statement)
        for _, members in groupby(sorted(found, key=lambda row: (*ion(row), row[4] is None, row[4] or 0)), ion):
            best, *others = members
            yield *best[:4], len({row[-1] for row in (best, *others)}), *best[4:8], as_text(best[8])

    return Table(list(_COLUMNS.items()), rows())
