"""The statements that make the present revision's tables and views."""

from functools import lru_cache
from textwrap import fill

from sqlalchemy import Connection, Dialect
from sqlalchemy.schema import CreateIndex, CreateTable

from mspire_py.store.tables import REVISIONS, metadata
from mspire_py.store.views import VIEWS

# Unless told that a search is large, SQLite would read it whole and pass these indexes by.
_SQLITE_HINTS = [
    "ANALYZE sqlite_master",
    *(
        f"INSERT INTO sqlite_stat1 VALUES ('{table}', 'ix_{table}_search_id_{column}', '1000000 50000 2')"
        for table, column in (("psms", "peptide"), ("protein_sets", "accession"))
    ),
]


def view_sql(name: str, dialect: Dialect) -> str:
    compiled = VIEWS[name].select.compile(dialect=dialect, compile_kwargs={"literal_binds": True})
    return fill(" ".join(str(compiled).split()), 116, break_long_words=False, break_on_hyphens=False)


@lru_cache(maxsize=1)
def statements(dialect: Dialect) -> list[str]:
    found = []
    for table in metadata.sorted_tables:
        indexes = sorted(table.indexes, key=lambda index: str(index.name))
        found.append(str(CreateTable(table).compile(dialect=dialect)))
        found += [str(CreateIndex(index).compile(dialect=dialect)) for index in indexes]
    return found + [f"CREATE VIEW {name} AS\n{view_sql(name, dialect)}" for name in VIEWS]


def create(connection: Connection) -> None:
    """A new store, as the migrations would leave it. This spares the time that Alembic takes."""
    connection.exec_driver_sql(
        "CREATE TABLE alembic_version (version_num VARCHAR(32) NOT NULL, "
        "CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num))"
    )
    hints = _SQLITE_HINTS if connection.dialect.name == "sqlite" else []
    for statement in (
        *statements(connection.dialect),
        *hints,
        f"INSERT INTO alembic_version VALUES ('{REVISIONS[-1]}')",
    ):
        connection.exec_driver_sql(statement)
