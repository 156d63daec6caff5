"""A table with a row for each run: its condition, replicate, fraction, transfer group and role."""

import re
from collections.abc import Iterator

from mspire_py.formats import delimited
from mspire_py.formats.numbers import whole
from mspire_py.formats.sheet_rows import SheetRow, plain_number, samples_of
from mspire_py.formats.source import Source
from mspire_py.model.names import run_name
from mspire_py.model.records import Sample

_RUN = ("run", "run_name", "file", "filename", "file_name", "raw_file", "data_file", "sample", "sample_name", "name")
_DESIGN = ("condition", "replicate", "fraction", "transfer_group", "role")
# As MSstats, MaxQuant and people head them. The first that a sheet has counts.
_OTHER_NAMES = {
    "condition": ("treatment", "group", "sample_group", "experimental_group"),
    "replicate": ("bioreplicate", "bio_replicate", "biological_replicate", "rep", "experiment"),
}
_ROLES = ("sample", "blank")
# Results that repeat the design, such as this program's own table of runs, are not sheets.
_RESULTS = {"ms1_scans", "ions", "peptide", "intensity", "protein", "proteins", "accession", "q_value"}
# "None" is not among them, since it is a treatment.
_MISSING = {"", "na", "n/a", "#n/a", "nan", "<na>", "null"}
_NO_FRACTION = 32767
"""MaxQuant's."""
FRAGPIPE_COLUMNS = {"sample", "sample_name"}
"""What its experiment_annotation.tsv has beside the file, condition and replicate."""


def _usual(keys: list[str]) -> list[str]:
    for name, others in _OTHER_NAMES.items():
        found = next((each for each in (name, *others) if each in keys), name)
        keys = [name if key == found else key for key in keys]
    # R and pandas leave the column of row names without a header.
    return ["run", *keys[1:]] if keys[:1] == [""] and not any(key in keys for key in _RUN) else keys


def _is_header(keys: list[str]) -> bool:
    keys = _usual([key for key in keys if key != "experiment"])  # Our own tables have that too.
    return any(key in keys for key in _RUN) and any(key in keys for key in _DESIGN) and not _RESULTS & set(keys)


def recognise(head: str) -> bool:
    return delimited.find_header(head, lambda keys: _is_header(keys) and "channel" not in keys, from_r=True) is not None


def read(source: Source) -> Iterator[Sample]:
    layout = delimited.find_header(source.head, _is_header, from_r=True)
    if layout is None:
        remedy = f"A sample sheet has a run column and at least one of {', '.join(_DESIGN)}."
        raise source.error("line 1", "no header of a sample sheet was found", remedy)
    keys = _usual([delimited.column_key(name) for name in layout.names])
    if twice := {key for key in keys if key and keys.count(key) > 1}:
        raise source.error(f"line {layout.line}", f'two columns are named "{min(twice)}"', "Rename one.")
    run_key = next(key for key in _RUN if key in keys)
    rows: list[SheetRow] = []
    for line, written in delimited.rows(source, layout):
        cells = ["" if cell.lower() in _MISSING else cell for cell in written]
        row = dict(zip(keys, cells, strict=True))
        if written == layout.names or _is_no_run(row, run_key) or (not row[run_key] and _sums_up(row, rows)):
            source.warn("a total, a remark or a second header is no run, and is left out", f"line {line}")
            continue
        others = zip(layout.names, keys, cells, strict=True)
        attributes = {name: cell for name, key, cell in others if name and cell and key not in (run_key, *_DESIGN)}
        try:
            rows.append(SheetRow(line, row[run_key], _sample(row, run_key, attributes), row.get("sample")))
        except ValueError as error:
            raise source.error(f"line {line}", str(error), "Correct the sheet.") from None
    yield from samples_of(source, rows, shared_means_fractions=run_key == "file" and FRAGPIPE_COLUMNS.issubset(keys))


def _is_no_run(row: dict[str, str], run_key: str) -> bool:
    """A total lysate may be called Total, and then it has a condition."""
    if re.search(r"[^\d\s.,]", row.get("condition", "")):
        return False
    name, filled = row[run_key], [cell for key, cell in row.items() if cell and key]
    if delimited.is_total(name or next(iter(filled), "")) or not (name or any(map(row.get, _DESIGN))):
        return True
    # MaxQuant's summary.txt sums up each experiment in a row that has no settings.
    if run_key == "raw_file" and "enzyme_mode" in row:
        return not row["enzyme_mode"]
    return filled == [name] and run_name(name) == name and (len(name.split()) > 2 or name.endswith(":"))


def _sums_up(row: dict[str, str], above: list[SheetRow]) -> bool:
    """A total with no label."""
    numbers = [(name, plain_number(row[name])) for name in _DESIGN if row.get(name)]
    return len(above) > 1 and all(
        str(sum(int(value) for each in above if (value := str(getattr(each.sample, name))).isdecimal())) == number
        for name, number in numbers
    )


def _sample(row: dict[str, str], run_key: str, attributes: dict[str, str]) -> Sample:
    if not row[run_key]:
        raise ValueError("a row names no run")
    role = row.get("role", "").lower() or "sample"
    if role not in _ROLES:
        raise ValueError(f'the role is "{row["role"]}" where it may be {" or ".join(_ROLES)}')
    replicate, group = (plain_number(row.get(key)) or None for key in ("replicate", "transfer_group"))
    fraction = whole("the fraction", re.sub(r"(?i)^f[a-z]*[ _]?(?=\d+$)", "", row.get("fraction", "")))
    fraction = None if fraction == _NO_FRACTION else fraction
    return Sample(run_name(row[run_key]), row.get("condition") or None, replicate, fraction, group, role, attributes)
