"""Finds the files to ingest, and what each is."""

import os
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from mspire_py.formats import registry
from mspire_py.formats.source import Source
from mspire_py.formats.vendor import is_vendor_folder
from mspire_py.model.errors import BadFileError
from mspire_py.model.names import run_name, split_sequest_name, without_compression

_ONE_SPECTRUM_EACH = ("dta", "SEQUEST out")
_FULL_SPECTRA, _PEAK_LISTS = ("mzML", "mzXML", "mzData"), ("MGF", "MS1", "MS2", "dta")


class OtherSheets(NamedTuple):
    """The other sample sheets that come in the same command as one."""

    paths: frozenset[str] = frozenset()
    has_design: bool = False
    """Whether one of them was given with --design."""


@dataclass(frozen=True)
class Candidate:
    path: Path
    name: str
    """What the store will know it by."""
    format: str
    others: tuple[Path, ...] = ()
    """Further files that are read with it as one: a run's dta or .out files, its MS1 and MS2, or a vendor's folder."""
    has_twin: bool = False
    """Whether the same run's spectra come in a fuller format as well."""
    other_sheets: OtherSheets = field(default_factory=OtherSheets)

    @property
    def files(self) -> tuple[Path, ...]:
        return (self.path,) * self.path.is_file() + self.others

    @property
    def run(self) -> str:
        return split_sequest_name(self.path.name)[0] if self.format in _ONE_SPECTRUM_EACH else run_name(self.name)


@dataclass
class Discovery:
    files: list[Candidate] = field(default_factory=list)
    skipped: list[Path] = field(default_factory=list)
    redundant: list[Path] = field(default_factory=list)
    """Peak lists of runs that come in a fuller format."""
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
            if path.is_dir():
                inside = tuple(sorted(each for each in path.rglob("*") if each.is_file()))
                found.files.append(Candidate(path, _printable(name), registry.VENDOR.name, inside))
                continue
            if not path.is_file():
                raise source.error(None, "it is not a regular file", "Save the data to a file first.")
            detected = registry.detect(source)
            if path == design and not (detected and detected.holds == "samples"):
                detected = registry.SAMPLE_SHEET
            if detected is None:
                raise registry.unrecognised(source)
            found.files.append(Candidate(path, without_compression(_printable(name)), detected.name))
        except BadFileError as error:
            if named or registry.claimed(path.name):
                found.refused.append(error)
            else:
                found.skipped.append(path)
    found.files = _told_apart(
        _fullest_first(_bundled(found.files), {path for path in paths if not path.is_dir()}, found)
    )
    found.files = _with_other_sheets(found.files, design)
    return found


def _with_other_sheets(files: list[Candidate], design: Path | None) -> list[Candidate]:
    sheets = {file.path for file in files if registry.BY_NAME[file.format].holds == "samples"}
    others = OtherSheets(frozenset(str(each.resolve()) for each in sheets), design in sheets)
    return [replace(file, other_sheets=others) if file.path in sheets - {design} else file for file in files]


def _expand(paths: Sequence[Path], visited: set[Path]) -> Iterator[tuple[Path, str, bool]]:
    for path in paths:
        if not path.is_dir() or is_vendor_folder(path):
            yield path, path.name, True
            continue
        for folder, folders, files in os.walk(path, followlinks=True):
            visited.add(Path(folder).resolve())
            folders[:] = sorted(
                name for name in folders if name[0] != "." and Path(folder, name).resolve() not in visited
            )
            vendors = [name for name in folders if is_vendor_folder(Path(folder, name))]
            folders[:], files = [name for name in folders if name not in vendors], files + vendors
            for file in sorted(Path(folder, name) for name in files if name[0] != "."):
                yield file, file.relative_to(path).as_posix(), False


def _bundled(files: list[Candidate]) -> list[Candidate]:
    groups: dict[object, list[Candidate]] = {}
    for file in files:
        family = "MS" if file.format in ("MS1", "MS2") else file.format if file.format in _ONE_SPECTRUM_EACH else None
        groups.setdefault((family, file.path.parent, file.run) if family else file, []).append(file)
    bundles = []
    for members in groups.values():
        first, *others = sorted(members, key=lambda each: (split_sequest_name(each.path.name)[1] or 0, each.path.name))
        if others and first.format in _ONE_SPECTRUM_EACH:
            first = replace(
                first, name=str(PurePosixPath(first.name).with_name(f"{first.run}.*{PurePosixPath(first.name).suffix}"))
            )
        bundles.append(replace(first, others=first.others + tuple(each.path for each in others)))
    return bundles


def _fullest_first(files: list[Candidate], named: set[Path], found: Discovery) -> list[Candidate]:
    """A run has one set of spectra. A folder often holds it as RAW, as mzML and as a peak list."""
    full, kept = {file.run for file in files if file.format in _FULL_SPECTRA}, []
    for file in files:
        if file.run in full and file.format in (*_PEAK_LISTS, registry.VENDOR.name) and file.path not in named:
            found.redundant.append(file.path)
        else:
            kept.append(replace(file, has_twin=file.run in full))
    return sorted(kept, key=lambda file: file.format == "SRF")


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
