"""Chooses among the sample sheets of one command. A pipeline leaves several, and the lab may have its own."""

from collections.abc import Sequence
from pathlib import Path

from mspire_py.formats import registry
from mspire_py.formats.fragpipe_manifest import DATA_TYPE
from mspire_py.formats.sample_sheet import FRAGPIPE_COLUMNS
from mspire_py.formats.source import Source
from mspire_py.model.errors import BadFileError
from mspire_py.model.names import name_key
from mspire_py.model.records import Channel, Sample

_BY_A_PERSON, _FRAGPIPE_ANNOTATION, _ONLY_CHANNELS, _FRAGPIPE_MANIFEST, _NO_CONDITIONS = range(5)


def outranked_sheets(paths: Sequence[Path]) -> dict[Path, str]:
    """With the reason. Two that people wrote both stay, unless one only repeats the other."""
    sheets = {path: rows for path in paths if len(paths) > 1 and (rows := _rows(path))}
    chosen: list[Path] = []
    outranked = {}
    for path in sorted(sheets, key=lambda each: (_rank(sheets[each]), -len(sheets[each]))):
        if better := next((each for each in chosen if _gives_way(sheets[path], sheets[each])), None):
            outranked[path] = f"{better.name} describes the same runs; --design would choose otherwise"
        else:
            chosen.append(path)
    return outranked


def _rows(path: Path) -> dict[str, Sample]:
    """A sheet that cannot be read is refused in its turn."""
    source = Source(path)
    try:
        kind = registry.detect(source)
        return {name_key(each.run): each for each in registry.records(kind, source)} if kind else {}
    except BadFileError:
        return {}


def _rank(rows: dict[str, Sample]) -> int:
    channels = [own for each in rows.values() for own in each.channels]
    described: list[Sample | Channel] = [*rows.values(), *channels]
    columns = {name for each in described for name in each.attributes}
    has_groups = any(each.transfer_group for each in rows.values())
    says_more = has_groups or any(each.condition or each.role != "sample" for each in described)
    if columns >= FRAGPIPE_COLUMNS and (says_more or channels):
        return _FRAGPIPE_ANNOTATION
    if not says_more:
        return _ONLY_CHANNELS if channels else _NO_CONDITIONS
    return _FRAGPIPE_MANIFEST if DATA_TYPE in columns else _BY_A_PERSON


def _gives_way(rows: dict[str, Sample], better: dict[str, Sample]) -> bool:
    if rows.keys().isdisjoint(better):
        return False
    repeats = all(run in better and _said(row) == _said(better[run]) for run, row in rows.items())
    return repeats or _rank(rows) > _rank(better)


def _said(row: Sample) -> Sample:
    return row._replace(run="", attributes={}, channels=tuple(each._replace(attributes={}) for each in row.channels))
