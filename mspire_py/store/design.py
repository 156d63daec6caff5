"""Saves and reads the samples, and the runs in which they were measured."""

from collections.abc import Collection, Iterable
from typing import Any

from sqlalchemy import Connection, Select, exists, select, tuple_

from mspire_py.model.records import DESIGN_COLUMNS, Channel, Sample
from mspire_py.store.catalog import claim_run
from mspire_py.store.tables import assays, experiments, runs, samples

_other = assays.alias("other_assays")
_IS_OUTRANKED = exists().where(
    _other.c.run_id == assays.c.run_id,
    _other.c.channel == assays.c.channel,
    tuple_(_other.c.is_completed, _other.c.is_from_sheet, assays.c.source_file_id)
    > tuple_(assays.c.is_completed, assays.c.is_from_sheet, _other.c.source_file_id),
)
_EVERY = select(
    *assays.c["source_file_id", "run_id", "channel", "sample_id", "is_from_sheet"],
    samples.c.name.label("sample"),
    *samples.c["condition", "replicate", "role"],
    *assays.c["fraction", "transfer_group", "attributes"],
).join_from(assays, samples)
IN_FORCE = _EVERY.where(~_IS_OUTRANKED).subquery("in_force")
DESIGN = _EVERY.where(~_IS_OUTRANKED, assays.c.channel == "").subquery("design")
"""A row for each run that is described. That of a labelled run stands for its plex."""
SHEET_IDS = select(assays.c.source_file_id).where(assays.c.is_from_sheet)


def save_design(
    connection: Connection,
    experiment_id: int,
    file_id: int,
    rows: Iterable[Sample],
    *,
    is_from_sheet: bool,
    is_completed: bool = False,
) -> dict[str, int]:
    """Returns the ids of the runs."""
    experiment = connection.scalar(select(experiments.c.name).where(experiments.c.id == experiment_id))
    run_ids = {}
    for row in rows:
        whole = "_".join(filter(None, (row.condition, row.replicate))) or experiment
        sample = {"name": row.run if row.fraction is None else whole, "is_fractionated": row.fraction is not None}
        sample |= {"condition": row.condition, "replicate": row.replicate, "role": row.role}
        run_ids[row.run] = claim_run(connection, experiment_id, row.run)
        connection.execute(
            assays.insert().values(
                source_file_id=file_id,
                run_id=run_ids[row.run],
                channel="",
                sample_id=claim_sample(connection, sample | {"experiment_id": experiment_id}),
                is_from_sheet=is_from_sheet,
                is_completed=is_completed,
                **{name: getattr(row, name) for name in ("fraction", "transfer_group", "attributes")},
            )
        )
        for each in () if is_completed else row.channels:
            sample |= {"name": each.sample or "", "condition": each.condition, "replicate": each.replicate}
            sample_id = claim_sample(connection, sample | {"role": each.role, "experiment_id": experiment_id})
            own = {
                "channel": each.name,
                "sample_id": sample_id,
                "attributes": each.attributes,
                "fraction": row.fraction,
            }
            connection.execute(
                assays.insert().values(
                    source_file_id=file_id,
                    run_id=run_ids[row.run],
                    is_from_sheet=is_from_sheet,
                    is_completed=False,
                    **own,
                )
            )
    return run_ids


def claim_sample(connection: Connection, values: dict[str, Any]) -> int:
    """Its id, making it if need be."""
    found = connection.scalar(select(samples.c.id).where(*(samples.c[name] == each for name, each in values.items())))
    return int(found or connection.execute(samples.insert().returning(samples.c.id), values).scalar_one())


def settle_design(connection: Connection, experiment_ids: Collection[int]) -> None:
    """After files come or go: completes the sheets' rows afresh, and drops the samples that no run has."""
    for experiment_id in experiment_ids:
        own = assays.c.run_id.in_(select(runs.c.id).where(runs.c.experiment_id == experiment_id))
        connection.execute(assays.delete().where(own, assays.c.is_completed))
        stated = _EVERY.where(own, assays.c.channel == "").subquery()
        columns = select(*stated.c["is_from_sheet", "source_file_id"], runs.c.name, *stated.c[*DESIGN_COLUMNS])
        columns = columns.join_from(stated, runs, stated.c.run_id == runs.c.id).order_by(stated.c.source_file_id.desc())
        first = {(row[0], row[2]): (row[1], Sample(*list(row)[2:])) for row in connection.execute(columns)}
        labelled = set(connection.scalars(select(runs.c.name).join(assays).where(own, assays.c.channel != "")))
        for (is_from_sheet, run), (file_id, row) in sorted(first.items()):
            if (
                is_from_sheet
                and run not in labelled
                and (False, run) in first
                and (whole := _completed(row, first[False, run][1])) != row
            ):
                save_design(connection, experiment_id, file_id, [whole], is_from_sheet=True, is_completed=True)
    unused = samples.c.id.not_in(select(assays.c.sample_id))
    connection.execute(samples.delete().where(samples.c.experiment_id.in_(experiment_ids), unused))


def _completed(sheet: Sample, table: Sample) -> Sample:
    condition, replicate = sheet.condition or table.condition, table.replicate
    if replicate and table.condition not in (None, condition):  # It was numbered within the table's condition.
        replicate = f"{table.condition}_{replicate}"
    fraction = table.fraction if sheet.fraction is None else sheet.fraction
    return sheet._replace(condition=condition, replicate=sheet.replicate or replicate, fraction=fraction)


def design_of(connection: Connection, experiment_id: int) -> dict[str, Sample]:
    """By run."""
    columns = select(runs.c.name, *DESIGN.c[*DESIGN_COLUMNS]).join_from(runs, DESIGN, DESIGN.c.run_id == runs.c.id)
    own = runs.c.experiment_id == experiment_id
    channels = _channels(connection, _EVERY.join(runs, runs.c.id == assays.c.run_id).where(own))
    rows = connection.execute(columns.add_columns(*DESIGN.c["source_file_id", "run_id"]).where(own))
    return {row[0]: Sample(*row[:-2])._replace(channels=channels.get(tuple(row[-2:]), ())) for row in rows}


def _channels(connection: Connection, every: Select[*tuple[Any, ...]]) -> dict[tuple[int, ...], tuple[Channel, ...]]:
    """By file and run."""
    found: dict[tuple[int, ...], tuple[Channel, ...]] = {}
    for row in connection.execute(every.where(assays.c.channel != "")):
        own = Channel(row.channel, row.sample or None, row.condition, row.replicate, row.role, row.attributes)
        found[row.source_file_id, row.run_id] = tuple(sorted([*found.get((row.source_file_id, row.run_id), ()), own]))
    return found


def sheet_rows(connection: Connection, file_ids: Collection[int]) -> dict[int, dict[str, Sample]]:
    """Of those files that are sample sheets, by file and run."""
    of_sheets = _EVERY.where(assays.c.is_from_sheet, ~assays.c.is_completed, assays.c.source_file_id.in_(file_ids))
    rows, channels = of_sheets.where(assays.c.channel == "").subquery(), _channels(connection, of_sheets)
    columns = select(*rows.c["source_file_id", "run_id"], runs.c.name, *rows.c[*DESIGN_COLUMNS])
    found: dict[int, dict[str, Sample]] = {}
    for file_id, run_id, *row in connection.execute(columns.join_from(rows, runs, rows.c.run_id == runs.c.id)):
        found.setdefault(file_id, {})[row[0]] = Sample(*row)._replace(channels=channels.get((file_id, run_id), ()))
    return found
