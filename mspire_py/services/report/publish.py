"""Puts a report's files in place together, and never over a file that is someone's own."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from shutil import rmtree

from mspire_py.formats.destination import draft_of
from mspire_py.model.errors import MspireError
from mspire_py.store import catalog
from mspire_py.store.engine import Store

# It lists the report's files for the moment in which there is no page to link to them.
_UNDER_WAY = ".mspire-publishing"
_DRAFTS = "mspire-report"
_ABANDONED_S = 24 * 3600


def earlier_files(store: Store, page: Path, folder: Path, names: Sequence[str]) -> set[str]:
    """Of those that a report may write, the ones that a report in this place did write. Any other stops this one."""
    if folder.exists() and not folder.is_dir():
        raise MspireError(f"{folder} is a file. Give --out a folder, or a name that ends in .html.")
    text, listed = (
        each.read_text(encoding="utf-8", errors="replace") if each.is_file() else ""
        for each in (page, folder / _UNDER_WAY)
    )
    linked = {name for name in names if f'{name}">{name}</a>' in text}
    ours = linked | set(names).intersection(listed.splitlines())
    present = {name: folder.resolve() / name for name in names if (folder / name).exists()}
    with store.reading() as connection:
        clashes = catalog.stored_paths(connection, list(map(str, present.values())))
    clashes += [str(path) for name, path in present.items() if name not in ours]
    if clashes := clashes + ([str(page)] if text and not linked else []):
        raise MspireError(f"{clashes[0]} is not from an earlier report, and could be overwritten. Give another --out.")
    return ours


@contextmanager
def publishing(page: Path, folder: Path, earlier: set[str]) -> Iterator[Path]:
    """Gives a folder for the page and its tables. All the old go before any new one comes, and the page is last."""
    folder.mkdir(parents=True, exist_ok=True)
    for each in folder.glob(f".{_DRAFTS}.*.part"):
        with suppress(OSError):
            if time.time() - each.stat().st_mtime > _ABANDONED_S:
                rmtree(each)
    (drafts := draft_of(folder / _DRAFTS)).mkdir()
    try:
        yield drafts
        names = {each.name for each in drafts.iterdir()} - {page.name}
        (drafts / _UNDER_WAY).write_text("\n".join(sorted(names | earlier)), encoding="utf-8")
        (drafts / _UNDER_WAY).replace(folder / _UNDER_WAY)
        for path in (page, *(folder / name for name in earlier)):
            path.unlink(missing_ok=True)
        for name in names:
            (drafts / name).replace(folder / name)
        (drafts / page.name).replace(page)
        (folder / _UNDER_WAY).unlink(missing_ok=True)
    finally:
        rmtree(drafts, ignore_errors=True)
