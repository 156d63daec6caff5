"""Finds the files to ingest, and what each is."""

import os
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from mspire_py.formats import registry
from mspire_py.formats.source import Source
from mspire_py.model.errors import BadFileError
from mspire_py.model.names import without_compression


@dataclass(frozen=True)
class Candidate:
    path: Path
    name: str
    """What the store will know it by."""
    format: str


@dataclass
class Discovery:
    files: list[Candidate] = field(default_factory=list)
    skipped: list[Path] = field(default_factory=list)
    refused: list[BadFileError] = field(default_factory=list)


def discover(paths: Sequence[Path], design: Path | None = None, ignore: Collection[Path] = ()) -> Discovery:
    """In a folder, a file is skipped unless its content or its suffix is of a known format. A named file never is."""
    found = Discovery()
    seen = {path.resolve() for path in ignore}
    for path, name, named in _expand([design, *paths] if design else paths, seen.copy()):
        if path.resolve() in seen:
            continue
        seen.add(path.resolve())
        source = Source(path)
        try:
            if not path.exists():
                raise source.error(None, "there is no such file or folder", "Check the path.")
            if not path.is_file():
                raise source.error(None, "it is not a regular file", "Save the data to a file first.")
            detected = registry.SAMPLE_SHEET if path == design else registry.detect(source)
            if detected is None:
                raise registry.unrecognised(source)
            found.files.append(Candidate(path, without_compression(_printable(name)), detected.name))
        except BadFileError as error:
            if named or registry.claimed(path.name):
                found.refused.append(error)
            else:
                found.skipped.append(path)
    found.files = _told_apart(found.files)
    return found


def _expand(paths: Sequence[Path], visited: set[Path]) -> Iterator[tuple[Path, str, bool]]:
    for path in paths:
        if not path.is_dir():
            yield path, path.name, True
            continue
        for folder, folders, files in os.walk(path, followlinks=True):
            visited.add(Path(folder).resolve())
            folders[:] = sorted(
                name for name in folders if name[0] != "." and Path(folder, name).resolve() not in visited
            )
            for file in sorted(Path(folder, name) for name in files if name[0] != "."):
                yield file, file.relative_to(path).as_posix(), False


def _printable(name: str) -> str:
    return name.encode(errors="replace").decode()


def _told_apart(files: list[Candidate]) -> list[Candidate]:
    """target/A1.sqt and decoy/A1.sqt, given together, are two files."""
    folders = Counter(name for name, _ in {(file.name, file.path.resolve().parent) for file in files})
    return [
        replace(file, name=f"{_printable(file.path.resolve().parent.name)}/{file.name}")
        if folders[file.name] > 1
        else file
        for file in files
    ]
