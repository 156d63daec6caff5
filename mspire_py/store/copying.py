"""Copies experiments from one store to another. Ids are given afresh, and what is there already is recognised."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import JSON, Connection, Table, Text, cast, select, union

from mspire_py.model.analysis import Analysis
from mspire_py.model.errors import StoreError
from mspire_py.model.wording import listed
from mspire_py.store import accessions, analyses, bulk, catalog, holds, protein_search, removal
from mspire_py.store import tables as t
from mspire_py.store.catalog import Experiment
from mspire_py.store.current import holders, make_current, slots_of
from mspire_py.store.design import SHEET_IDS, claim_sample, settle_design
from mspire_py.store.renaming import renamed

Row = dict[str, Any]

# What the id in a column, or under a key of an analysis's JSON, is the id of.
_TARGETS = {
    t.experiments: ("experiment_id",),
    t.source_files: ("source_file_id", "known_files", "known_references"),
    t.runs: ("run_id", "donor_run_id"),
    t.searches: ("search_id", "searches", "known_searches"),
    t.inferences: ("inference_id",),
    t.feature_sets: ("feature_set_id",),
    t.ion_sets: ("ion_set_id",),
    t.samples: ("sample_id",),
    t.sequence_databases: ("database_id",),
    t.annotations: ("annotation_id",),
    t.analyses: ("analysis_id", "parent_id", "analysis", "analyses", "q_values", "joined"),
}
_TARGET_OF = {name: table for table, names in _TARGETS.items() for name in names}
_OUTLINE = (
    t.scans,
    t.queries,
    t.search_scores,
    t.run_kinds,
    t.assays,
    t.analysis_files,
    t.analysis_experiments,
    t.analysis_parents,
)
_BLOCKS_AT_ONCE, _ROWS_AT_ONCE = 8, 20_000


class Copier:
    def __init__(
        self,
        source: Connection,
        target: Connection,
        *,
        outline_only: bool = False,
        names: Mapping[str, str] | None = None,
        merge: bool = False,
    ) -> None:
        """An outline has what ingest consults, and no peaks, hits, sequences or results. `names` are the new ones."""
        self.names, self.merge = dict(names or {}), merge
        self.source, self.target, self.outline_only = source, target, outline_only
        self.ids: dict[Table, dict[int, int]] = defaultdict(dict)
        self.files_added = 0
        self.new_analyses: set[int] = set()
        self.run_ids: set[int] = set()
        """In the target: those that gained spectra or searches."""
        self.displaced: list[Analysis] = []
        """Analyses that only the target has, and that were current until the copy."""

    def copy(self, experiments: Sequence[Experiment]) -> list[int]:
        """Returns the ids of analyses that were left behind, since they span other experiments too."""
        for each in sorted(experiments, key=self._name):  # One order of locks for everyone.
            self.ids[t.experiments][each.id] = self._claim(each)
        for each in experiments:
            self._data(each)
        found = analyses.analyses_of(self.source, [each.id for each in experiments])
        whole = [each.id for each in found if set(each.experiments) <= {each.name for each in experiments}]
        there = {_mark(row): row["id"] for row in _rows(self.target, t.analyses)}
        for row in _rows(self.source, t.analyses, t.analyses.c.id.in_(whole)):
            if _mark(row) in there:
                self.ids[t.analyses][row["id"]] = there[_mark(row)]
                self._pair_feature_sets(t.feature_sets.c.analysis_id, row["id"], there[_mark(row)])
            else:
                self._add(
                    t.analyses,
                    row
                    | {
                        name: renamed(self._renumbered(row[name]), self.names)
                        for name in ("parameters", "inputs", "summary")
                    },
                )
                self.new_analyses.add(self.ids[t.analyses][row["id"]])
        self._take_over_roles({each.id: each for each in found if each.id in whole}, experiments)
        return [each.id for each in found if each.id not in whole]

    @property
    def experiment_ids(self) -> list[int]:
        """In the target."""
        return list(self.ids[t.experiments].values())

    def _name(self, experiment: Experiment) -> str:
        return self.names.get(experiment.name, experiment.name)

    def _claim(self, experiment: Experiment) -> int:
        """Two experiments are one if either began as a copy of the other, or they share the file of a run."""
        name = self._name(experiment)
        is_new = name not in catalog.origins(self.target)
        target_id = catalog.claim_experiment(self.target, name)
        sides = (self.source, experiment.id), (self.target, target_id)
        own, theirs = (_rows(side, t.experiments, t.experiments.c.id == key)[0] for side, key in sides)
        files = [_files_of_runs(*each) for each in sides]
        if is_new and not files[1]:
            began = {"created_at": own["created_at"], "origin": own["origin"] if name == experiment.name else None}
            self.target.execute(t.experiments.update().where(t.experiments.c.id == target_id).values(began))
        elif not (self.merge or own["created_at"] == theirs["created_at"] or files[0] & files[1] or not all(files)):
            raise StoreError(
                f'nothing was copied: the target has another experiment "{name}", with none of these runs\' files. '
                f"Give --rename {experiment.name}=NEW, or --merge if the two are to be one."
            )
        return target_id

    def _take_over_roles(self, copied: dict[int, Analysis], experiments: Sequence[Experiment]) -> None:
        """Where a role has gained an analysis, the source's current one becomes the target's.

        Its other roles follow, unless the target has an analysis of its own for them.
        """
        new_ids, experiment_ids = (
            self.ids[t.analyses],
            {each.name: self.ids[t.experiments][each.id] for each in experiments},
        )
        pinned = holds.pinned(self.target, experiment_ids.values())
        before, displaced = holders(self.target, experiment_ids.values()), set[int]()
        for slot, held in holders(self.source, [each.id for each in experiments]).items():
            held = [each for each in held if each in copied]
            if not held or not self.new_analyses or self.ids[t.experiments][slot.experiment_id] in pinned:
                continue
            slots = slots_of([experiment_ids[name] for name in copied[held[-1]].experiments], slot.role)
            own = next(each for each in slots if each.experiment_id == self.ids[t.experiments][slot.experiment_id])
            of_the_target = set(before.get(own, [])[-1:]) - set(new_ids.values())
            if of_the_target and self.new_analyses.isdisjoint(new_ids[each] for each in held):
                continue
            for each in held:
                make_current(self.target, own, new_ids[each])
            displaced |= of_the_target
        self.displaced = [analyses.analysis_by_id(self.target, each) for each in sorted(displaced)]

    def _data(self, experiment: Experiment) -> None:
        experiment_id = self.ids[t.experiments][experiment.id]
        for run_id, name in catalog.find_runs(self.source, [experiment]).items():
            self.ids[t.runs][run_id] = catalog.claim_run(self.target, experiment_id, name)
        for row in _rows(self.source, t.samples, t.samples.c.experiment_id == experiment.id):
            sample_id = row.pop("id")
            self.ids[t.samples][sample_id] = claim_sample(self.target, row | {"experiment_id": experiment_id})
        self._drop_edited_sheets(experiment)
        there = _rows(self.target, t.source_files, t.source_files.c.experiment_id == experiment_id)
        for file in _rows(self.source, t.source_files, t.source_files.c.experiment_id == experiment.id):
            if twin := next((each for each in there if each["content_sha256"] == file["content_sha256"]), None):
                self._recognise(file, twin["id"], experiment)
            elif any(each["name"] == file["name"] for each in there):
                raise _clash(experiment, f"another {file['name']}")
            else:
                holds.refuse_if_pinned(self.target, [experiment_id], "it takes no more files")
                self._refuse_rivals(file, experiment)
                self._add(t.source_files, file)
                self.files_added += 1
        settle_design(self.target, [experiment_id])
        accessions.add_parts(self.target, experiment_id, accessions.indexed(self.source, experiment.id))
        protein_search.add_labels(self.target, experiment_id, protein_search.labels_of(self.source, experiment.id))

    def _drop_edited_sheets(self, experiment: Experiment) -> None:
        """A sample sheet of the target gives way to a later version of the same file."""
        is_sheet = t.source_files.c.id.in_(SHEET_IDS)
        owner = t.source_files.c.experiment_id
        newer = {row["path"]: row for row in _rows(self.source, t.source_files, is_sheet, owner == experiment.id)}
        for old in _rows(self.target, t.source_files, is_sheet, owner == self.ids[t.experiments][experiment.id]):
            new = newer.get(old["path"], old)
            if new["ingested_at"] > old["ingested_at"] and new["content_sha256"] != old["content_sha256"]:
                label = removal.Label("file", old["name"], old["experiment_id"])
                removal.delete(self.target, removal.Removal(files={old["id"]}), label)

    def _recognise(self, file: Row, twin_id: int, experiment: Experiment) -> None:
        self.ids[t.source_files][file["id"]] = twin_id
        theirs = _rows(self.target, t.searches, t.searches.c.source_file_id == twin_id)
        same = ("engine", "psm_count", "decoy_count", "parameters")
        for search in _rows(self.source, t.searches, t.searches.c.source_file_id == file["id"]):
            alike = (
                each
                for each in theirs
                if each["run_id"] == self.ids[t.runs][search["run_id"]]
                and all(each[name] == search[name] for name in same)
            )
            if not (twin := next(alike, None)):
                raise _clash(experiment, f"{file['name']}, but read otherwise or in part")
            theirs.remove(twin)
            self.ids[t.searches][search["id"]] = twin["id"]
        if not self._pair_feature_sets(t.feature_sets.c.source_file_id, file["id"], twin_id):
            raise _clash(experiment, f"{file['name']}, but for other runs")
        for table in (t.acquisitions, t.assays, t.ion_sets):
            here, there = (
                set(side.scalars(select(table.c.run_id).where(table.c.source_file_id == key)))
                for side, key in ((self.source, file["id"]), (self.target, twin_id))
            )
            if {self.ids[t.runs][each] for each in here} - there:
                raise _clash(experiment, f"{file['name']}, but for other runs")

    def _pair_feature_sets(self, origin: Any, here: int, there: int) -> bool:
        """Whether the target has each of those that came from one file or analysis."""
        twins = {row["run_id"]: row["id"] for row in _rows(self.target, t.feature_sets, origin == there)}
        own = {
            row["id"]: twins.get(self.ids[t.runs][row["run_id"]], 0)
            for row in _rows(self.source, t.feature_sets, origin == here)
        }
        self.ids[t.feature_sets] |= own
        return all(own.values())

    def _refuse_rivals(self, file: Row, experiment: Experiment) -> None:
        for table, what, chosen in (
            (t.acquisitions, "spectra", ()),
            (t.assays, "a sample sheet", (t.assays.c.is_from_sheet,)),
        ):
            own = select(table.c.run_id).where(table.c.source_file_id == file["id"], *chosen)
            run_ids = [self.ids[t.runs][each] for each in self.source.scalars(own)]
            rivals = select(t.runs.c.name).join(table).where(t.runs.c.id.in_(run_ids), *chosen)
            if names := self.target.scalars(rivals).all():
                raise _clash(experiment, f"{what} for {listed(names, 3)} from another file")

    def _add(self, table: Table, row: Row) -> None:
        """A row, and all that it owns."""
        values = {
            name: self.ids[_TARGET_OF[name]][value] if name in _TARGET_OF and value is not None else value
            for name, value in row.items()
            if name != "id"
        }
        (key,) = table.primary_key
        new_id = self.target.execute(table.insert().returning(key), values).scalar_one()
        if key.name == "id":
            self.ids[table][row["id"]] = new_id
        if table in (t.searches, t.acquisitions):
            self.run_ids.add(values["run_id"])
        for child in (each for each in t.metadata.sorted_tables if each is not t.analysis_roles):
            for column in (each.parent for each in child.foreign_keys if each.column is key):
                if len(child.primary_key) == 1:
                    for owned in _rows(self.source, child, column == row[key.name]):
                        self._add(child, owned)
                elif column is next(iter(child.primary_key)):
                    self._bulk(child, column == row[key.name])

    def _bulk(self, table: Table, chosen: Any) -> None:
        if self.outline_only and table not in _OUTLINE:
            return
        if table is t.analysis_parents:  # A parent that spans other experiments stays behind.
            chosen &= table.c.parent_id.in_(self.ids[t.analyses])
        columns = [cast(each, Text) if isinstance(each.type, JSON) else each for each in table.c]
        statement = select(*columns).where(chosen).order_by(*table.primary_key)
        for batch in bulk.column_batches(
            self.source, statement, _BLOCKS_AT_ONCE if table is t.peak_blocks else _ROWS_AT_ONCE
        ):
            values: dict[str, Any] = dict(zip(table.c.keys(), batch, strict=True))
            for name in values.keys() & _TARGET_OF.keys():
                new = self.ids[_TARGET_OF[name]]
                values[name] = [None if each is None else new[each] for each in values[name]]
            bulk.insert(self.target, table, values)

    def _renumbered(self, value: Any, key: str = "") -> Any:
        """An id of something that has been removed is dropped."""
        new = self.ids[_TARGET_OF[key]] if key in _TARGET_OF else None
        if isinstance(value, dict):
            return {name: self._renumbered(each, name) for name, each in value.items()}
        if isinstance(value, list):
            return [
                self._renumbered(each, key) for each in value if new is None or type(each) is not int or each in new
            ]
        return new.get(value) if new is not None and type(value) is int else value


def _rows(connection: Connection, table: Table, *conditions: Any) -> list[Row]:
    """SQLite gives its times without their zone."""
    rows = connection.execute(select(table).where(*conditions).order_by(*table.primary_key)).mappings()
    return [{str(name): _in_utc(value) for name, value in row.items()} for row in rows]


def _files_of_runs(connection: Connection, experiment_id: int) -> set[str]:
    """Not a FASTA or a sheet, which strangers may share."""
    holding = union(
        *(select(each.c.source_file_id) for each in (t.acquisitions, t.searches, t.feature_sets, t.ion_sets))
    )
    own = t.source_files.c.experiment_id == experiment_id, t.source_files.c.id.in_(holding)
    return set(connection.scalars(select(t.source_files.c.content_sha256).where(*own)))


def _in_utc(value: Any) -> Any:
    if not isinstance(value, datetime):
        return value
    return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)


def _mark(analysis: Row) -> tuple[Any, ...]:
    """Its time is kept to the microsecond."""
    return analysis["kind"], analysis["created_by"], analysis["created_at"]


def _clash(experiment: Experiment, what: str) -> StoreError:
    return StoreError(
        f'nothing was copied: "{experiment.name}" in the target has {what}. Remove it there, or copy to another store.'
    )
