"""Saves and reads features and their matches."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import orjson
from sqlalchemy import Connection, Text, case, cast, func, select

from mspire_py.model.query_filters import Range
from mspire_py.model.table import Table
from mspire_py.store import bulk
from mspire_py.store.engine import Store
from mspire_py.store.expressions import within
from mspire_py.store.select_to_table import column_types, rows_of, table_of
from mspire_py.store.tables import feature_matches, feature_sets, features, runs, source_files
from mspire_py.store.views import DONOR_RUN, EXPERIMENT, FEATURES, MATCHES, MATCHES_JOINED, RUN

_IS_CARRIED = feature_matches.c.donor_run_id.is_not(None)


@dataclass(frozen=True)
class FeatureSet:
    id: int
    run_id: int
    source_file_id: int | None
    analysis_id: int | None
    feature_count: int
    attribute_names: list[str]
    file: str | None


def add_set(connection: Connection, run_id: int, count: int, attribute_names: Sequence[str] = (), **origin: int) -> int:
    values = {"run_id": run_id, "feature_count": count, "attribute_names": list(attribute_names), **origin}
    return int(connection.execute(feature_sets.insert().returning(feature_sets.c.id), values).scalar_one())


def sets_of(connection: Connection, run_ids: Collection[int]) -> list[FeatureSet]:
    statement = select(feature_sets, source_files.c.name.label("file")).outerjoin_from(feature_sets, source_files)
    rows = connection.execute(statement.where(feature_sets.c.run_id.in_(run_ids)).order_by(feature_sets.c.id))
    return [FeatureSet(**row) for row in rows.mappings()]


def identified_counts(connection: Connection, set_ids: Collection[int]) -> dict[int, int]:
    counts = select(features.c.feature_set_id, func.count(features.c.peptide)).group_by(features.c.feature_set_id)
    return dict(connection.execute(counts.where(features.c.feature_set_id.in_(set_ids))).all())


def feature_columns(connection: Connection, set_id: int, names: Sequence[str]) -> dict[str, tuple[Any, ...]]:
    columns = (cast(features.c[name], Text) if name == "attributes" else features.c[name] for name in names)
    statement = select(*columns).where(features.c.feature_set_id == set_id).order_by(features.c.feature)
    return dict(zip(names, bulk.fetch_columns(connection, statement), strict=True))


def feature_table(store: Store, sets: Sequence[FeatureSet], mz: Range, rt_s: Range) -> Table:
    """The files' other columns follow, as text."""
    fixed = column_types(list(FEATURES.selected_columns))
    names = list(dict.fromkeys(name for each in sets for name in each.attribute_names))
    chosen = (
        features.c.feature_set_id.in_([each.id for each in sets]),
        *within(features.c.mz, mz),
        *within(features.c.rt_s, rt_s),
    )
    statement = FEATURES.add_columns(cast(features.c.attributes, Text)).where(*chosen).order_by(*features.primary_key)

    def rows() -> Iterator[Sequence[Any]]:
        for *row, text in rows_of(store, statement):
            yield row + list(map(orjson.loads(text or "{}").get, names))

    return Table(fixed + [(("file_" if name in dict(fixed) else "") + name, object) for name in names], rows())


def match_table(store: Store, analysis_id: int, run_ids: Collection[int], least_probability: float | None) -> Table:
    chosen = feature_matches.c.analysis_id == analysis_id, runs.c.id.in_(run_ids)
    statement = MATCHES.where(*chosen, *within(feature_matches.c.probability, (least_probability, None)))
    return table_of(store, statement.order_by(feature_matches.c.match_group, EXPERIMENT, RUN))


def carried_table(store: Store, analysis_id: int, run_ids: Collection[int], max_q: float | None) -> Table:
    """With the columns of other transfers, as far as they apply."""
    columns = select(
        EXPERIMENT,
        RUN,
        *feature_matches.c["peptide", "proforma", "charge"],
        *features.c["mz", "rt_s", "intensity"],
        DONOR_RUN,
        feature_matches.c.q_value,
        feature_matches.c.donor_probability.label("probability"),
        *features.c["width_s", "mobility", "feature_id"],
        feature_matches.c.match_group.label("group"),
        feature_matches.c.analysis_id,
    )
    chosen = (
        feature_matches.c.analysis_id == analysis_id,
        runs.c.id.in_(run_ids),
        *within(feature_matches.c.q_value, (None, max_q)),
    )
    return table_of(
        store,
        columns.select_from(MATCHES_JOINED).where(*chosen, _IS_CARRIED).order_by(EXPERIMENT, RUN, features.c.feature),
    )


def areas(
    connection: Connection, analysis_id: int, run_id: int, max_q: float, max_transfer_q: float
) -> list[tuple[Any, ...]]:
    """Columns of peptide, peptidoform, charge, intensity, whether the identity was carried, time and width."""
    columns = select(
        *feature_matches.c["peptide", "proforma"],
        func.coalesce(feature_matches.c.charge, 0),
        features.c.intensity,
        _IS_CARRIED,
        *features.c["rt_s", "width_s"],
    )
    passes = func.coalesce(feature_matches.c.q_value, 0) <= case((_IS_CARRIED, max_transfer_q), else_=max_q)
    chosen = (
        feature_matches.c.analysis_id == analysis_id,
        runs.c.id == run_id,
        feature_matches.c.peptide.is_not(None),
        features.c.intensity > 0,
    )
    return bulk.fetch_columns(connection, columns.select_from(MATCHES_JOINED).where(*chosen, passes))


def stated_proteins(connection: Connection, analysis_ids: Collection[int]) -> Sequence[Any]:
    """Each peptide with each list of proteins that a feature table gave it."""
    columns = select(*feature_matches.c["peptide", "proteins"]).distinct()
    return connection.execute(
        columns.where(feature_matches.c.analysis_id.in_(analysis_ids), feature_matches.c.peptide.is_not(None))
    ).all()
