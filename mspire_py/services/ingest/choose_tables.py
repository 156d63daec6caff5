"""Chooses among the tables of intensities in one command, so that none is stored twice."""

from collections.abc import Mapping
from pathlib import Path

from mspire_py.formats.column_mapping import ColumnMapping
from mspire_py.formats.source import Source
from mspire_py.model.names import run_name

_FIRST_PASS = "-first-pass"
_MSSTATS = "MSstats"


def repeated_tables(tables: Mapping[Path, ColumnMapping], *, has_searches: bool) -> dict[Path, str]:
    """Those whose intensities another file has, with the reason."""
    of_ions = [path for path, mapping in tables.items() if mapping.holds == "ions"]
    repeats = {}
    for path, mapping in tables.items():
        near = (each for each in of_ions if each.parent in (path.parent, path.parent.parent))
        if better := next((each for each in near if _repeats(path, mapping, each, tables[each])), None):
            is_draft = _FIRST_PASS in path.name
            repeats[path] = f"the first pass of {better.name}" if is_draft else f"{better.name} has its intensities"
        elif mapping.format == _MSSTATS and has_searches and _is_our_export(path):
            repeats[path] = "mspire exported it from such searches"
    return repeats


def _repeats(path: Path, mapping: ColumnMapping, other: Path, theirs: ColumnMapping) -> bool:
    if mapping.program != theirs.program and mapping.format != _MSSTATS:
        return False
    if mapping.priority != theirs.priority:
        return mapping.priority > theirs.priority and (mapping.holds == "psms" or path.parent == other.parent)
    own, stem = run_name(path.name), run_name(other.name)
    is_as_text = own == stem and ".parquet" in other.name.lower() and ".parquet" not in path.name.lower()
    return path.parent == other.parent and mapping.holds == "ions" and (is_as_text or own == stem + _FIRST_PASS)


def _is_our_export(path: Path) -> bool:
    return Source(path).head.partition("\n")[0].endswith("Intensity,Evidence")
