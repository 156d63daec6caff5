"""Where an export's files go, and what they may be called."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from mspire_py.formats.table_writer import write_text
from mspire_py.model.errors import MspireError
from mspire_py.model.names import without_compression
from mspire_py.model.wording import listed
from mspire_py.services.provenance.messages import log
from mspire_py.store import catalog
from mspire_py.store.engine import Store

SUFFIXES = {"pepxml": ".pep.xml", "sqt": ".sqt", "pin": ".pin", "mzid": ".mzid", "mztab": ".mzTab"}
SUFFIXES |= {
    "mzml": ".mzML",
    "mgf": ".mgf",
    "ms2": ".ms2",
    "fasta": ".fasta",
    "trafoxml": ".trafoXML",
    "sdrf": ".sdrf.tsv",
}
BY_SUFFIX = {suffix.lower(): kind for kind, suffix in SUFFIXES.items()}
BY_SUFFIX |= {".pepxml": "pepxml", ".fa": "fasta", ".faa": "fasta"}


class File(NamedTuple):
    stem: str
    content: Callable[[], Iterable[str]]


def format_named_by(path: Path) -> str | None:
    name = without_compression(path.name).lower()
    return next((kind for suffix, kind in BY_SUFFIX.items() if name.endswith(suffix)), None)


def write_files(store: Store, files: list[File], kind: str, out: Path | None, narrowing: str) -> list[Path]:
    """`out` is a folder if it is one already, or has no suffix. None is standard output."""
    into_folder = out is not None and (out.is_dir() or not (out.suffix or out.exists()))
    if out and not into_folder and (format_named_by(out) not in (None, kind) or out.suffix.lower() in (".xz", ".bz2")):
        raise MspireError(
            f"{out} would hold {kind}, which its name belies. End it in {SUFFIXES[kind]}, or add .gz to that."
        )
    if len(files) > 1 and not into_folder:
        raise MspireError(
            f"{kind} takes {len(files)} files here ({listed((each.stem for each in files), 4)}). "
            + (f"Write to a folder, or choose one with export's {narrowing}." if narrowing else "Write to a folder.")
        )
    paths = [
        out / (re.sub(r'[/\\:*?"<>|]', "_", each.stem) + SUFFIXES[kind]) if out and into_folder else out
        for each in files
    ]
    with store.reading() as connection:
        if clash := catalog.stored_paths(connection, [str(path.resolve()) for path in paths if path and path.exists()]):
            raise MspireError(
                f"{clash[0]} is one of the files that were ingested, and is not overwritten. Write to another file."
            )
    for file, path in zip(files, paths, strict=True):
        write_text(file.content(), path)
    if written := [path for path in paths if path]:
        log.info(f"wrote {listed(written)}")
    return written
