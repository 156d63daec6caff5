"""Reads ion peaks, and transfers between runs and between spectra."""

from collections.abc import Collection
from typing import Any

from sqlalchemy import Connection, and_, case, func, select

from mspire_py.model.arrays import Floats
from mspire_py.model.table import Table
from mspire_py.store import bulk
from mspire_py.store.engine import Store
from mspire_py.store.expressions import is_peptide, within
from mspire_py.store.select_to_table import table_of
from mspire_py.store.tables import (
    experiments,
    ion_peaks,
    psms,
    queries,
    runs,
    scans,
    searches,
    spectrum_transfers,
)
from mspire_py.store.views import EXPERIMENT, ION_PEAKS, PROFORMA, RUN

_IS_TRANSFER = ion_peaks.c.donor_run_id.is_not(None)


def transfer_table(store: Store, analysis_id: int, run_ids: Collection[int], max_q: float | None) -> Table:
    chosen = ion_peaks.c.analysis_id == analysis_id, ion_peaks.c.run_id.in_(run_ids), _IS_TRANSFER
    return table_of(
        store,
        ION_PEAKS.where(*chosen, *within(ion_peaks.c.q_value, (None, max_q))).order_by(runs.c.name, ion_peaks.c.peak),
    )


def peaks_of_peptide(store: Store, analysis_id: int, peptide: str) -> Table:
    """Identified and transferred, with the stretch that was integrated."""
    chosen = ion_peaks.c.analysis_id == analysis_id, is_peptide(ion_peaks.c.peptide, peptide)
    return table_of(store, ION_PEAKS.add_columns(*ion_peaks.c["start_s", "end_s"]).where(*chosen).order_by(runs.c.name))


def transfer_donors(connection: Connection, analysis_id: int, run_ids: Collection[int]) -> Any:
    """Rows of the search, PSM, q-value and score of each transfer."""
    columns = select(*ion_peaks.c["search_id", "psm", "q_value", "score"]).order_by(*ion_peaks.primary_key)
    return bulk.fetch_numbers(
        connection, columns.where(ion_peaks.c.analysis_id == analysis_id, ion_peaks.c.run_id.in_(run_ids), _IS_TRANSFER)
    )


def transfer_q_values(connection: Connection, analysis_id: int, run_id: int) -> Floats:
    chosen = ion_peaks.c.analysis_id == analysis_id, ion_peaks.c.run_id == run_id, _IS_TRANSFER
    return bulk.fetch_numbers(connection, select(ion_peaks.c.q_value).where(*chosen)).ravel()


def areas(
    connection: Connection, analysis_id: int, run_id: int, max_q: float, max_transfer_q: float
) -> list[tuple[Any, ...]]:
    """Columns of peptide, peptidoform, charge, area, whether it was transferred, time and width."""
    columns = select(
        *ion_peaks.c["peptide", "proforma", "charge", "intensity"], _IS_TRANSFER, *ion_peaks.c["rt_s", "width_s"]
    )
    passes = ion_peaks.c.q_value <= case((_IS_TRANSFER, max_transfer_q), else_=max_q)
    return bulk.fetch_columns(
        connection, columns.where(ion_peaks.c.analysis_id == analysis_id, ion_peaks.c.run_id == run_id, passes)
    )


def integrated_peaks(
    connection: Connection, analysis_id: int, run_id: int, max_q: float, max_transfer_q: float
) -> list[tuple[Any, ...]]:
    """Columns of peptide, peptidoform, whether it was transferred, m/z, charge, start, end and mobility.

    The identified come first, and then the larger.
    """
    own = ion_peaks.c
    span = (
        func.coalesce(own.start_s, own.rt_s - 1.5 * own.width_s),
        func.coalesce(own.end_s, own.rt_s + 1.5 * own.width_s),
    )
    columns = select(own.peptide, own.proforma, _IS_TRANSFER, own.mz, own.charge, *span, own.mobility)
    chosen = (
        own.analysis_id == analysis_id,
        own.run_id == run_id,
        own.q_value <= case((_IS_TRANSFER, max_transfer_q), else_=max_q),
    )
    return bulk.fetch_columns(connection, columns.where(*chosen).order_by(_IS_TRANSFER, own.intensity.desc(), own.peak))


def spectrum_transfer_table(store: Store, analysis_id: int, run_ids: Collection[int], max_q: float | None) -> Table:
    named, donors = spectrum_transfers, runs.alias("donors")
    joined = (
        named.join(runs, runs.c.id == named.c.run_id)
        .join(experiments)
        .join(scans, and_(scans.c.run_id == named.c.run_id, scans.c.position == named.c.position))
        .join(psms, and_(psms.c.search_id == named.c.search_id, psms.c.psm == named.c.psm))
        .join(queries, and_(queries.c.search_id == psms.c.search_id, queries.c.query == psms.c.query))
        .join(searches, searches.c.id == psms.c.search_id)
        .join(donors, donors.c.id == searches.c.run_id)
    )
    columns = select(
        EXPERIMENT,
        RUN,
        scans.c.scan_number.label("scan"),
        psms.c.peptide,
        PROFORMA.label("proforma"),
        queries.c.charge,
        donors.c.name.label("donor_run"),
        *named.c["q_value", "similarity", "similarity_without_top", "search_id", "psm"],
        *scans.c["native_id", "rt_s", "precursor_mz"],
    )
    chosen = named.c.analysis_id == analysis_id, named.c.run_id.in_(run_ids), *within(named.c.q_value, (None, max_q))
    return table_of(store, columns.select_from(joined).where(*chosen).order_by(runs.c.name, named.c.position))
