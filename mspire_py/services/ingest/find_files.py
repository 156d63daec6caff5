"""Finds the files to ingest, and what each is."""

import os
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from mspire_py.formats import registry
from mspire_py.formats.column_mapping import ColumnMapping
from mspire_py.formats.source import Source
from mspire_py.formats.table_header import closest_misfit
from mspire_py.formats.vendor import command_for, is_vendor_folder
from mspire_py.model.errors import BadFileError
from mspire_py.model.names import (
    name_key,
    name_within,
    run_name,
    split_sequest_name,
    without_affixes,
    without_compression,
)
from mspire_py.services.ingest.choose_sheets import outranked_sheets
from mspire_py.services.ingest.choose_tables import repeated_searches, repeated_tables, summing_up

_ONE_SPECTRUM_EACH = ("dta", "SEQUEST out")
_FULL_SPECTRA = ("mzML", "mzXML", "mzData")
# Searches find their runs by the spectra, and ions and a sheet's rows by both.
_ORDER = {"spectra": 0, "vendor": 0, "spectra and hits": 2, "ions": 2, "samples": 3}
_OF_NO_FORMAT = "of no known format"


class Batch(NamedTuple):
    """The files that come in one command."""

    paths: frozenset[str] = frozenset()
    """Resolved, and with those that are skipped."""
    spectra: frozenset[str] = frozenset()
    """The `name_key` of each file of spectra."""
    sheets: frozenset[str] = frozenset()
    """The paths of the sample sheets that are read."""
    design: str | None = None
    """That of the one given with --design."""
    named: frozenset[str] = frozenset()
    """Of the files that were given themselves, and not found in a folder."""
    origin: str | None = None
    """Whose the experiment must be, if mspire chose its name."""


class Skipped(NamedTuple):
    name: str
    reason: str


@dataclass(frozen=True)
class Candidate:
    path: Path
    name: str
    """What the store will know it by."""
    format: str
    others: tuple[Path, ...] = ()
    """Further files that are read with it as one: a run's dta or .out files, its MS1 and MS2, or a vendor's folder."""
    has_twin: bool = False
    """Whether the same run's spectra come in a fuller format as well; or of PSMs, their intensities."""
    searched: tuple[Path, ...] = ()
    """Of Percolator's output: the files that it may have been made from."""

    mapping: ColumnMapping | None = None

    @property
    def kind(self) -> registry.Format:
        return registry.mapped(self.mapping) if self.mapping else registry.BY_NAME[self.format]

    @property
    def holds(self) -> str:
        return self.kind.holds

    @property
    def comes_first(self) -> bool:
        return _ORDER.get(self.holds) == 0

    @property
    def files(self) -> tuple[Path, ...]:
        return (self.path,) * self.path.is_file() + self.others

    @property
    def run(self) -> str:
        return split_sequest_name(self.path.name)[0] if self.format in _ONE_SPECTRUM_EACH else run_name(self.name)


@dataclass
class Discovery:
    files: list[Candidate] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)
    batch: Batch = field(default_factory=Batch)
    refused: list[BadFileError] = field(default_factory=list)


def with_wildcards_expanded(paths: Sequence[Path]) -> list[Path]:
    """The shells of Windows leave that to the program. A pattern that matches nothing stays, to be reported."""

    def matches(path: Path) -> list[Path]:
        if os.path.lexists(path) or {"*", "?"}.isdisjoint(str(path)):
            return [path]
        # A bracket is commoner in a folder's name than in a pattern.
        pattern = str(path.relative_to(path.anchor)).replace("[", "[[]")
        return sorted(each for each in Path(path.anchor).glob(pattern) if each.name[0] != ".") or [path]

    return [each for path in paths for each in matches(path)]


def discover(
    paths: Sequence[Path],
    design: Path | None = None,
    ignore: Collection[Path] = (),
    mapping: ColumnMapping | None = None,
) -> Discovery:
    """In a folder, a file is skipped unless its content or its suffix is of a known format. A named file never is."""
    found, unknown, paths = Discovery(), dict[Path, str](), with_wildcards_expanded(paths)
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
            detected = registry.detect(source, mapping)
            if path == design and not (detected and detected.holds == "samples"):
                detected = registry.SAMPLE_SHEET
            if detected is None:
                raise closest_misfit([source], mapping) if mapping and named else registry.unrecognised(source)
            found.files.append(
                Candidate(path, without_compression(_printable(name)), detected.name, mapping=detected.mapping)
            )
        except BadFileError as error:
            if named or registry.is_expected(source):
                found.refused.append(error)
            else:
                unknown[path] = _printable(name)
    mappings = [file.mapping for file in found.files if file.mapping]
    found.skipped += [Skipped(name, summing_up(path, mappings) or _OF_NO_FORMAT) for path, name in unknown.items()]
    named_files = {path for path in (*paths, design) if path and not path.is_dir()}
    every = _resolved(file.path for file in found.files)
    if mapping and not found.refused and all(file.mapping is not mapping for file in found.files):
        tables = [file.path for file in found.files if file.mapping] + list(unknown)
        raise closest_misfit(map(Source, tables), mapping)
    files = _told_apart(_without_repeats(_fullest(_bundled(found.files), named_files, found), named_files, found))
    if design is None:
        outranked = outranked_sheets([file.path for file in files if file.holds == "samples"])
        found.skipped += [Skipped(file.name, outranked[file.path]) for file in files if file.path in outranked]
        files = [file for file in files if file.path not in outranked]
    found.files = sorted(_with_searched(files), key=lambda file: _ORDER.get(file.holds, 1))
    spectra = frozenset(name_key(file.run) for file in files if file.holds == "spectra")
    sheets = _resolved(file.path for file in files if file.holds == "samples")
    found.batch = Batch(every, spectra, sheets, str(design.resolve()) if design else None, _resolved(named_files))
    return found


def _resolved(paths: Iterable[Path]) -> frozenset[str]:
    return frozenset(str(each.resolve()) for each in paths)


def _with_searched(files: list[Candidate]) -> list[Candidate]:
    """Percolator's input is the likeliest by folder, and then by name. Sage's own table says more than its PIN."""
    inputs = sorted((each for each in files if each.format in ("PIN", "Sage")), key=lambda each: each.format)

    def searched(file: Candidate) -> tuple[Path, ...]:
        near = [each for each in inputs if each.path.parent == file.path.parent] or inputs
        near = [each for each in near if name_within(each.run, file.run)] or near
        return tuple(each.path for each in near)

    return [
        replace(file, searched=searched(file)) if file.format == registry.PERCOLATOR.name else file for file in files
    ]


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


def _fullest(files: list[Candidate], named: set[Path], found: Discovery) -> list[Candidate]:
    """A folder often holds a run as RAW, as mzML and as a peak list. The content settles what names cannot."""
    full, kept = dict[str, list[Candidate]](), []
    for file in (each for each in files if each.format in _FULL_SPECTRA):
        full.setdefault(name_key(file.run), []).append(file)
    for file in files:
        twins = full.get(name_key(file.run), [])
        if file.format in registry.PEAK_LISTS:
            twins = [
                each for each in twins if each.path.parent == file.path.parent and without_affixes(each.run) == each.run
            ]
        elif (
            twins
            and file.holds == "vendor"
            and command_for(file.path, Path(), thermo=file.format == registry.THERMO_RAW.name)
        ):
            # MSFragger's copy often lacks the survey scans, which converting gives.
            twins = [each for each in twins if each.run == file.run]
        if twins and file.format in (*registry.PEAK_LISTS, registry.VENDOR.name) and file.path not in named:
            found.skipped.append(Skipped(file.name, "the same run comes in a fuller format"))
        else:
            kept.append(replace(file, has_twin=bool(twins)))
    return kept


def _without_repeats(files: list[Candidate], named: set[Path], found: Discovery) -> list[Candidate]:
    """A pipeline writes its hits and intensities several times over."""
    tables = {file.path: file.mapping for file in files if file.mapping}
    repeats = repeated_tables(tables, has_searches=any(file.holds in ("hits", "features") for file in files))
    copies = repeated_searches([file.path for file in files if file.holds == "hits"])
    kept = []
    for file in files:
        reason = repeats.get(file.path)
        if file.path in copies and file.path not in named:
            found.skipped.append(Skipped(file.name, copies[file.path]))
        elif reason and file.holds == "ions" and file.path not in named:
            found.skipped.append(Skipped(file.name, reason))
        else:
            kept.append(replace(file, has_twin=True) if reason else file)
    return kept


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
