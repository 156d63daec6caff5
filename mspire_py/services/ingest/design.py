"""A sample sheet that is new, or was edited, becomes the design. Results that used the old one only go stale."""

from pathlib import Path
from typing import NamedTuple

from mspire_py.model.errors import BadFileError
from mspire_py.model.wording import listed
from mspire_py.services.ingest.find_files import Batch
from mspire_py.store.catalog import StoredFile
from mspire_py.store.design import sheet_rows
from mspire_py.store.engine import Connection
from mspire_py.store.staged import StagedFile


class Edit(NamedTuple):
    outdated: set[int]
    """The ids of the sheets that go."""
    changed: list[str]
    dropped: list[str]
    """The runs that had a row, and now have none."""


def edit_of_design(
    connection: Connection, known: list[StoredFile], staged: StagedFile, batch: Batch, *, replace: bool
) -> Edit | str:
    """If the sheet gives way to another, the reason."""
    stored, new = (
        sheet_rows(connection, [each.id for each in known]),
        {each.run: each for each in staged.samples},
    )
    outdated: dict[int, StoredFile] = {}
    for old in (each for each in known if each.id in stored):
        rows, shared = stored[old.id], sorted(stored[old.id].keys() & new.keys())
        path, is_moved = str(staged.path), not Path(old.path).exists()
        if old.path == path or old.content_sha256 == staged.content_sha256:
            outdated[old.id] = old
        elif shared and batch.design not in (None, path) and batch.design in batch.sheets:
            return "--design names another sheet for its runs"
        elif shared and old.path in batch.sheets and batch.design != path:
            raise BadFileError(
                f'{staged.path}: the run "{shared[0]}" is described by {old.name} too. '
                "Name the right sheet with --design."
            )
        elif shared and not (replace or path in batch.named or old.path in batch.paths or is_moved):
            return f"the design comes from {old.name}; --design would choose this one"
        elif shared and not (replace or (is_moved and old.name == staged.name) or rows.keys() <= new.keys()):
            raise BadFileError(
                f'{staged.path}: the run "{shared[0]}" is described already, by {old.name}, which has other runs too: '
                f"{listed(sorted(rows.keys() - new.keys()), 4)}. Add those to this sheet, "
                "or pass --replace to drop them."
            )
        elif shared or (replace and old.name == staged.name):
            outdated[old.id] = old
    before = {run: row for key in outdated for run, row in stored[key].items()}
    changed = [run for run, row in new.items() if outdated and before.get(run) != row]
    return Edit(set(outdated), changed, sorted(before.keys() - new.keys()))
