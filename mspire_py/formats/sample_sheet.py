"""A table with a row for each run: its condition, replicate, fraction, transfer group and role."""

from collections.abc import Iterator

from mspire_py.formats import delimited
from mspire_py.formats.numbers import whole
from mspire_py.formats.source import Source
from mspire_py.model.names import run_name
from mspire_py.model.records import Sample

_RUN = ("run", "run_name", "file", "filename", "file_name", "raw_file", "data_file", "sample", "sample_name", "name")
_DESIGN = ("condition", "replicate", "fraction", "transfer_group", "role")
# As MSstats, MaxQuant and people head them. The first that a sheet has counts.
_OTHER_NAMES = {
    "condition": ("treatment",),
    "replicate": ("bioreplicate", "bio_replicate", "biological_replicate", "experiment"),
}
_ROLES = ("sample", "blank")
# Results that repeat the design, such as this program's own table of runs, are not sheets.
_RESULTS = {"ms1_scans", "ions", "peptide", "intensity", "protein"}


def _usual(keys: list[str]) -> list[str]:
    for name, others in _OTHER_NAMES.items():
        found = next((each for each in (name, *others) if each in keys), name)
        keys = [name if key == found else key for key in keys]
    return keys


def _is_header(keys: list[str]) -> bool:
    keys = _usual([key for key in keys if key != "experiment"])  # Our own tables have that too.
    return any(key in keys for key in _RUN) and any(key in keys for key in _DESIGN) and not _RESULTS & set(keys)


def recognise(head: str) -> bool:
    return delimited.find_header(head, _is_header) is not None


def read(source: Source) -> Iterator[Sample]:
    layout = delimited.find_header(source.head, _is_header)
    if layout is None:
        remedy = f"A sample sheet has a run column and at least one of {', '.join(_DESIGN)}."
        raise source.error("line 1", "no header of a sample sheet was found", remedy)
    keys = _usual([delimited.column_key(name) for name in layout.names])
    if twice := {key for key in keys if key and keys.count(key) > 1}:
        raise source.error(f"line {layout.line}", f'two columns are named "{min(twice)}"', "Rename one.")
    run_key = next(key for key in _RUN if key in keys)
    lines: dict[str, int] = {}
    for line, cells in delimited.rows(source, layout):
        row = dict(zip(keys, cells, strict=True))
        others = zip(layout.names, keys, cells, strict=True)
        attributes = {name: cell for name, key, cell in others if name and cell and key not in (run_key, *_DESIGN)}
        try:
            sample = _sample(row, run_key, attributes)
            if sample.run in lines:
                raise ValueError(f'the run "{sample.run}" is also on line {lines[sample.run]}')
        except ValueError as error:
            raise source.error(f"line {line}", str(error), "Correct the sheet.") from None
        lines[sample.run] = line
        yield sample


def _sample(row: dict[str, str], run_key: str, attributes: dict[str, str]) -> Sample:
    if not row[run_key]:
        raise ValueError("a row names no run")
    role = row.get("role", "").lower() or "sample"
    if role not in _ROLES:
        raise ValueError(f'the role is "{row["role"]}" where it may be {" or ".join(_ROLES)}')
    condition, replicate, group = (row.get(key) or None for key in ("condition", "replicate", "transfer_group"))
    fraction = whole("the fraction", row.get("fraction"))
    return Sample(run_name(row[run_key]), condition, replicate, fraction, group, role, attributes)
