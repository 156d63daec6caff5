"""Names an experiment that the user did not name, so that two people's data are never pooled by accident."""

import socket
from itertools import chain, count
from pathlib import Path

from mspire_py.store import catalog
from mspire_py.store.catalog import StoredFile
from mspire_py.store.engine import Store
from mspire_py.store.user_and_time import account, login


def of_the_user(store: Store) -> str:
    """The origin of the experiment that takes whatever is not named."""
    if store.is_sqlite:
        return f"the user {login()}"
    with store.transaction(write=False) as connection:
        return f"the user {account(connection)}"


def after_folder(store: Store, folder: Path) -> tuple[str, str | None]:
    """Its name, with as much of its path as keeps it apart from another folder's; and the origin to claim it with."""
    origin = f"{socket.gethostname()}:{folder}".encode(errors="replace").decode()
    if not store.exists():
        return folder.name, origin
    by_path = ("/".join(folder.parts[-depth:]) for depth in range(1, len(folder.parts)))
    with store.reading() as connection:
        origins = catalog.origins(connection)
        for name in chain(by_path, (f"{folder.name}-{number}" for number in count(2))):
            held = catalog.stored_files(connection, name)
            if origins.get(name) == origin or not (held or origins.get(name)):
                break
            # The same folder may be reached from another machine, or have been ingested by hand.
            if any(_lies_in(folder, each, is_known_origin=bool(origins[name])) for each in held):
                return name, None
    return name, origin


def _lies_in(folder: Path, file: StoredFile, *, is_known_origin: bool) -> bool:
    path = Path(file.path)
    is_here = path.is_relative_to(folder) or (folder / file.name).resolve() == path
    return is_here and (not is_known_origin or (path.is_file() and path.stat().st_size == file.size_bytes))
