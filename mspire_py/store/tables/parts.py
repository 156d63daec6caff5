"""What tables are declared with."""

from typing import Any

from sqlalchemy import (
    JSON,
    Column,
    ForeignKey,
    Integer,
    MetaData,
    Table,
)

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    }
)
Json = JSON(none_as_null=True)


def entity(name: str, doc: str, *parts: Any) -> Table:
    """A table of things with ids. An id is never used again, since people cite them."""
    identity = Column("id", Integer, primary_key=True, doc="Never reused.")
    return Table(name, metadata, identity, *parts, info={"doc": doc}, sqlite_autoincrement=True)


def rows(name: str, doc: str, *parts: Any, narrow: bool = True) -> Table:
    return Table(name, metadata, *parts, info={"doc": doc}, sqlite_with_rowid=not narrow)


def owner(name: str, target: str, *, key: bool = False, index: bool = False) -> Column[int]:
    reference = ForeignKey(target, ondelete="CASCADE")
    doc = f"`{target}`"
    return Column(name, Integer, reference, primary_key=key, autoincrement=False, nullable=False, index=index, doc=doc)


def key(name: str, doc: str, kind: Any = Integer) -> Column[Any]:
    return Column(name, kind, primary_key=True, autoincrement=False, doc=doc)


def required(name: str, kind: Any, doc: str) -> Column[Any]:
    return Column(name, kind, nullable=False, doc=doc)


def optional(name: str, kind: Any, doc: str) -> Column[Any]:
    return Column(name, kind, doc=doc)
