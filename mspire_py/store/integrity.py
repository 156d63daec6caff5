"""Looks for damage: rows that are lost or garbled, counts that disagree, and rows that point nowhere."""

from collections.abc import Iterator
from typing import Any

from sqlalchemy import Column, Connection, and_, func, select, text

from mspire_py.model.errors import StoreError
from mspire_py.model.records import MZ
from mspire_py.model.wording import NOUNS, percent
from mspire_py.store import checksums, fir_results, peak_codec, transfers
from mspire_py.store import tables as t

Finding = tuple[str, list[str]]
"""What was checked, and each problem."""

# A stored count, the column by which rows belong to its owner, and what is summed over them.
_COUNTS: tuple[tuple[Column[Any], Column[Any], Any], ...] = (
    (t.acquisitions.c.scan_count, t.scans.c.run_id, func.count()),
    (t.acquisitions.c.ms1_count, t.scans.c.run_id, func.count().filter(t.scans.c.ms_level == 1)),
    (t.acquisitions.c.peak_count, t.scans.c.run_id, func.sum(t.scans.c.peak_count)),
    (t.searches.c.query_count, t.queries.c.search_id, func.count()),
    (t.searches.c.psm_count, t.psms.c.search_id, func.count()),
    (t.searches.c.decoy_count, t.psms.c.search_id, func.count().filter(t.psms.c.is_decoy)),
    (t.searches.c.linked_count, t.scan_links.c.search_id, func.count()),
    (t.sequence_databases.c.target_count, t.proteins.c.database_id, func.count().filter(~t.proteins.c.is_decoy)),
    (t.sequence_databases.c.decoy_count, t.proteins.c.database_id, func.count().filter(t.proteins.c.is_decoy)),
    (t.feature_sets.c.feature_count, t.features.c.feature_set_id, func.count()),
    (t.ion_sets.c.ion_count, t.ions.c.ion_set_id, func.count()),
    (t.ion_tables.c.precursor_count, t.precursors.c.source_file_id, func.count()),
    (t.inferences.c.protein_count, t.inferred_proteins.c.inference_id, func.count()),
    (t.annotations.c.row_count, t.annotation_values.c.annotation_id, func.count()),
)
# References that are not declared, because enforcing them would slow bulk loads.
_REFERENCES: tuple[tuple[Any, Any], ...] = (
    (t.psms.c["search_id", "query"], t.queries.primary_key),
    (t.scan_links.c["search_id", "query"], t.queries.primary_key),
    (t.scans.c["run_id", "block"], t.peak_blocks.primary_key),
    (t.group_members.c["analysis_id", "protein_group"], t.protein_groups.primary_key),
    (t.feature_matches.c["feature_set_id", "feature"], t.features.primary_key),
    (t.calibrations.c["run_id", "position"], t.scans.primary_key),
    (t.spectrum_transfers.c["run_id", "position"], t.scans.primary_key),
    *(
        (each.c["search_id", "psm"], t.psms.primary_key)
        for each in (t.psm_results, t.peptide_results, t.ion_peaks, t.spectrum_transfers)
    ),
    *(([each.c.run_id], t.runs.primary_key) for each in (t.warp_points, t.ion_peaks)),
)


def findings(connection: Connection) -> Iterator[Finding]:
    if connection.dialect.name == "sqlite":
        yield "file", [line for line in connection.exec_driver_sql("PRAGMA integrity_check").scalars() if line != "ok"]
    for name, looks in (
        ("counts", (_wrong_counts, _wrong_results, _lost_history)),
        ("references", (_dangling,)),
        ("peaks", (_damaged_peaks,)),
        ("rows", (checksums.mismatches,)),
    ):
        problems = list[str]()
        for look in looks:
            try:
                problems.extend(look(connection))
            except (ValueError, TypeError, LookupError, AttributeError) as error:
                problems.append(f"a stored value is garbled, which cut this check short ({error})")
        yield name, problems


def _lost_history(connection: Connection) -> Iterator[str]:
    """On PostgreSQL only the owner could delete any, and its numbers have gaps."""
    if connection.dialect.name == "sqlite":
        written = connection.scalar(text("SELECT seq FROM sqlite_sequence WHERE name = 'history'")) or 0
        if (found := connection.scalar(select(func.count()).select_from(t.history))) != written:
            yield f"history has {found:,} rows, and {written:,} were written"


def _wrong_counts(connection: Connection) -> Iterator[str]:
    for stated, owner, total in _COUNTS:
        (key,) = stated.table.primary_key
        found = select(func.coalesce(total, 0)).select_from(owner.table).where(owner == key).scalar_subquery()
        for owner_id, expected, actual in connection.execute(select(key, stated, found)):
            if expected != actual:
                yield f"{stated} is {expected:,} where {key.name} is {owner_id}, and the rows give {actual:,}"


def _wrong_results(connection: Connection) -> Iterator[str]:
    """An analysis states how many identifications and transfers it accepts."""
    for analysis, kind, summary in connection.execute(select(*t.analyses.c["id", "kind", "summary"])).all():
        for what, expected, actual in _accepted(connection, analysis, kind, summary):
            if expected != actual:
                yield f"analysis {analysis} accepted {expected:,} {what}, and the rows give {actual:,}"


def _accepted(connection: Connection, analysis: int, kind: str, summary: Any) -> Iterator[tuple[str, int, int]]:
    for row in summary.get("levels", ()):
        _, is_decoy, q_value = fir_results.ranked(connection, analysis, row["level"])
        for most, stated in {row["threshold"]: row["accepted"], row["lowest_q"]: row["accepted_at_lowest_q"]}.items():
            if most is not None:
                yield f"{NOUNS[row['level']]}s at {percent(most)}", stated, int((q_value[~is_decoy] <= most).sum())
    for row in summary["runs"] if kind == "transfer" else ():
        if "threshold" in row:
            q_value = transfers.transfer_q_values(connection, analysis, row["run_id"])
            yield f"transfers to {row['run']}", row["accepted"], int((q_value <= row["threshold"]).sum())


def _dangling(connection: Connection) -> Iterator[str]:
    declared = [([key.parent], [key.column]) for table in t.metadata.sorted_tables for key in table.foreign_keys]
    for own, theirs in (*declared, *_REFERENCES):
        pairs: list[tuple[Any, Any]] = list(zip(own, theirs, strict=True))
        (first, target), same = pairs[0], and_(*(a == b for a, b in pairs))
        if count := connection.scalar(
            select(func.count())
            .select_from(first.table)
            .where(first.is_not(None), ~select(target).where(same).exists())
        ):
            yield f"{count:,} rows of {first.table.name} point to no row of {target.table.name}"
    scan = select(t.scans.c.position).where(
        t.scans.c.run_id == t.searches.c.run_id, t.scans.c.position == t.scan_links.c.position
    )
    if count := connection.scalar(
        select(func.count()).select_from(t.scan_links.join(t.searches)).where(~scan.exists())
    ):
        yield f"{count:,} rows of scan_links point to no row of scans"


def _damaged_peaks(connection: Connection) -> Iterator[str]:
    for run_id, run in connection.execute(select(t.runs.c.id, t.runs.c.name)).all():
        counts: dict[int, list[int]] = {}
        for block, count in connection.execute(
            select(*t.scans.c["block", "peak_count"]).where(t.scans.c.run_id == run_id).order_by(t.scans.c.slot)
        ):
            counts.setdefault(block, []).append(count)
        blocks = select(*t.peak_blocks.c["block", "data"]).where(t.peak_blocks.c.run_id == run_id)
        for block, data in connection.execute(blocks, execution_options={"yield_per": 4}):
            try:
                if peak_codec.decode(data)[MZ].lengths.tolist() != counts.get(block):
                    yield f"block {block} of {run} does not hold the peaks of its scans"
            except StoreError:
                yield f"block {block} of {run} fails its checksum"
