"""Which experiment each row belongs to, and which tables are loaded in bulk."""

from sqlalchemy import Column, Table

from mspire_py.store import tables as t

_OF_THE_STORE = (t.history, t.removals, t.checksums)
_FEW_ROWS = (
    t.assays,
    t.run_kinds,
    t.run_quality,
    t.former_methods,
    t.analysis_files,
    t.analysis_experiments,
    t.analysis_parents,
    t.analysis_inputs,
    t.analysis_notes,
)
BULK = [
    each for each in t.metadata.sorted_tables if len(each.primary_key) > 1 and each not in (*_FEW_ROWS, t.checksums)
]
"""Their rows come by `bulk.insert`, never change, and go with the owner that their key starts with."""
OUTLINE = [each for each in t.metadata.sorted_tables if each not in (*BULK, *_OF_THE_STORE)]
"""The rest of an experiment."""


def owner_of(table: Table) -> Column[int]:
    """The column that leads towards its experiment."""
    if table in (t.experiments, t.analyses):
        return table.c.id
    first = next(iter(table.primary_key))
    return first if first.foreign_keys else next(each for each in table.c if each.foreign_keys and not each.nullable)


def belongs_to(table: Table, row: str, experiments: str) -> str:
    """SQL for whether a row, by that name, is of one of the experiments, which are a list or a select."""
    own = f"{row}.{owner_of(table).name}"
    if table is t.experiments or owner_of(table).name == "experiment_id":
        return f"{own} IN ({experiments})"
    if table is t.analyses or owner_of(table).name == "analysis_id":
        covering = f"analysis_experiments covered WHERE covered.experiment_id IN ({experiments})"
        return f"{own} IN (SELECT analysis_id FROM {covering})"
    key = next(iter(owner_of(table).foreign_keys)).column
    above = f"above_{key.table.name}"
    return (
        f"{own} IN (SELECT {key.name} FROM {key.table.name} {above} WHERE {belongs_to(key.table, above, experiments)})"
    )
