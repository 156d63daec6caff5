"""Saves any command's table."""

from pathlib import Path

from mspire_py.formats.destination import destination
from mspire_py.formats.table_writer import table_bytes, write_table
from mspire_py.model.errors import MspireError

__all__ = ["destination", "refuse_to_overwrite", "table_bytes", "write_table"]


def refuse_to_overwrite(out: str | Path, db: str | None) -> None:
    """Neither a store nor a file that was ingested."""
    if not Path(out).is_file():
        return
    with Path(out).open("rb") as file:
        if file.read(15) == b"SQLite format 3":
            raise MspireError(f"{out} is a database, and is not overwritten. Write to another file.")
    from mspire_py.store.catalog import stored_paths
    from mspire_py.store.engine import Store

    if db and (store := Store(db)).exists():
        with store.reading() as connection:
            if stored_paths(connection, [str(Path(out).resolve())]):
                raise MspireError(
                    f"{out} is one of the files that were ingested, and is not overwritten. Write to another file."
                )
