"""What the store holds, a row for each thing."""

from collections.abc import Callable, Collection, Sequence
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import ColumnElement, Double, Text, case, cast, func, select

from mspire_py.model.query_filters import RunFilter
from mspire_py.model.table import Table
from mspire_py.store.design import DESIGN, IN_FORCE
from mspire_py.store.engine import Store
from mspire_py.store.expressions import Condition, JoinedInOrder, matches
from mspire_py.store.select_to_table import table_of
from mspire_py.store.tables import (
    acquisitions,
    analyses,
    annotations,
    experiments,
    feature_sets,
    ion_sets,
    locks,
    pins,
    removals,
    run_kinds,
    runs,
    search_scores,
    searches,
    sequence_databases,
    source_files,
)
from mspire_py.store.views import EXPERIMENT, RUN, RUNS, SAMPLES, AnySelect

_EARLIEST, _LATEST = datetime(1900, 1, 1, tzinfo=UTC), datetime(9000, 1, 1, tzinfo=UTC)


def _experiments() -> AnySelect:
    def total(name: str, value: ColumnElement[Any], rows: Any, owner: ColumnElement[int]) -> ColumnElement[Any]:
        inside = select(func.coalesce(value, 0)).select_from(rows).where(owner == experiments.c.id)
        return inside.scalar_subquery().label(name)

    return select(
        EXPERIMENT,
        total("runs", func.count(), runs, runs.c.experiment_id),
        total("scans", func.sum(acquisitions.c.scan_count), acquisitions.join(runs), runs.c.experiment_id),
        total("searches", func.count(), searches.join(runs), runs.c.experiment_id),
        total("psms", func.sum(searches.c.psm_count), searches.join(runs), runs.c.experiment_id),
        total("files", func.count(), source_files, source_files.c.experiment_id),
        total("analyses", func.count(), analyses, analyses.c.experiment_id),
        experiments.c.created_at,
    ).order_by(experiments.c.name)


def _runs() -> AnySelect:
    features = select(func.coalesce(func.max(feature_sets.c.feature_count), 0)).where(
        feature_sets.c.run_id == runs.c.id
    )
    other = run_kinds.alias()
    earlier = select(other).where(other.c.run_id == run_kinds.c.run_id, other.c.kind == run_kinds.c.kind)
    is_first = ~earlier.where(other.c.source_file_id < run_kinds.c.source_file_id).correlate(run_kinds).exists()
    kinds = select(JoinedInOrder(run_kinds.c.kind, run_kinds.c.kind)).where(run_kinds.c.run_id == runs.c.id, is_first)
    added = features.scalar_subquery().label("features"), cast(kinds.scalar_subquery(), Text).label("kind")
    imported = select(func.coalesce(func.max(ion_sets.c.ion_count), 0)).where(ion_sets.c.run_id == runs.c.id)
    return RUNS.add_columns(*added, imported.scalar_subquery().label("imported_ions")).order_by(
        experiments.c.name, runs.c.name
    )


def _searches() -> AnySelect:
    names = select(JoinedInOrder(search_scores.c.name, search_scores.c.position))
    linked = cast(searches.c.linked_count, Double) / cast(func.nullif(searches.c.query_count, 0), Double)
    return (
        select(
            searches.c.id.label("search_id"),
            EXPERIMENT,
            RUN,
            source_files.c.name.label("file"),
            *searches.c["engine", "kind"],
            searches.c.query_count.label("queries"),
            searches.c.psm_count.label("psms"),
            searches.c.decoy_count.label("decoy_psms"),
            *searches.c["decoy_tag", "link_rule"],
            linked.label("linked_share"),
            *searches.c["engine_version", "database", "enzyme"],
            cast(names.where(search_scores.c.search_id == searches.c.id).scalar_subquery(), Text).label("scores"),
        )
        .select_from(searches.join(runs).join(experiments))
        .join(source_files, source_files.c.id == searches.c.source_file_id)
        .order_by(experiments.c.name, runs.c.name, searches.c.id)
    )


def _databases() -> AnySelect:
    return (
        select(
            EXPERIMENT,
            source_files.c.name.label("database"),
            sequence_databases.c.target_count.label("targets"),
            sequence_databases.c.decoy_count.label("decoys"),
            *sequence_databases.c["decoy_tag", "decoy_ratio"],
            cast(sequence_databases.c.recipe, Text).label("recipe"),
        )
        .select_from(sequence_databases.join(source_files).join(experiments))
        .order_by(source_files.c.id)
    )


def _annotations() -> AnySelect:
    return (
        select(
            EXPERIMENT,
            source_files.c.name.label("file"),
            annotations.c.kind,
            source_files.c.format,
            annotations.c.row_count.label("rows"),
            cast(annotations.c.settings, Text).label("settings"),
        )
        .select_from(annotations.join(source_files).join(experiments))
        .order_by(annotations.c.id)
    )


def _files() -> AnySelect:
    """The size and `sha256` are those of `file_on_disk`, and `content_sha256` is that of `file`."""
    path = func.lower(source_files.c.path)
    compression = case(*((path.like(f"%{each}"), each) for each in (".gz", ".xz", ".bz2")), else_="")
    return (
        select(
            EXPERIMENT,
            source_files.c.name.label("file"),
            *source_files.c["format", "size_bytes", "complete", "ingested_at", "ingested_by", "sha256", "path"],
            cast(source_files.c.warnings, Text).label("warnings"),
            (source_files.c.name + compression).label("file_on_disk"),
            source_files.c.content_sha256,
        )
        .select_from(source_files.join(experiments))
        .order_by(experiments.c.name, source_files.c.name)
    )


_SELECTS: dict[str, Callable[[], AnySelect]] = {
    "experiments": _experiments,
    "runs": _runs,
    "pins": lambda: select(EXPERIMENT, *pins.c["name", "pinned_by", "pinned_at"]).join_from(experiments, pins),
    "locks": lambda: select(EXPERIMENT, *locks.c["locked_by", "locked_at"]).join_from(experiments, locks),
    "samples": lambda: SAMPLES.order_by(experiments.c.name, IN_FORCE.c.sample, runs.c.name, IN_FORCE.c.channel),
    "searches": _searches,
    "databases": _databases,
    "annotations": _annotations,
    "files": _files,
}


def listing(store: Store, what: str, experiment_ids: Collection[int]) -> Table:
    return table_of(store, _SELECTS[what]().where(experiments.c.id.in_(experiment_ids)))


def matching_runs(store: Store, experiment_ids: Collection[int], wanted: RunFilter) -> Table:
    (first, last), conditions = wanted.period, list[Condition]([experiments.c.id.in_(experiment_ids)])
    conditions += [acquisitions.c.acquired_at.between(first or _EARLIEST, last or _LATEST)] if first or last else []
    conditions += [matches(DESIGN.c.condition, wanted.condition)] if wanted.condition else []
    conditions += [matches(acquisitions.c.instrument, f"*{wanted.instrument}*")] if wanted.instrument else []
    return table_of(store, _SELECTS["runs"]().where(*conditions))


def removed(store: Store, names: Sequence[str]) -> Table:
    """What can be restored, the newest first."""
    experiment = func.coalesce(experiments.c.name, removals.c.experiment)
    columns = select(
        experiment.label("experiment"),
        *removals.c["kind", "name", "contents"],
        removals.c.replaced_by.is_not(None).label("was_replaced"),
        *removals.c["removed_by", "removed_at"],
    ).select_from(removals.outerjoin(experiments, experiments.c.id == removals.c.experiment_id))
    return table_of(store, columns.where(*([experiment.in_(names)] if names else [])).order_by(removals.c.id.desc()))
