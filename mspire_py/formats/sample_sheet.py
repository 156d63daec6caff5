"""A table with a row for each run, or for each run and channel, that gives its place in the design."""

import re
from collections.abc import Callable, Iterator

from mspire_py.formats import delimited
from mspire_py.formats.channel_rows import PLEX, runs_with_channels, with_runs_of_plexes
from mspire_py.formats.numbers import whole
from mspire_py.formats.sheet_rows import SheetRow, plain_number, samples_of
from mspire_py.formats.source import Source
from mspire_py.model.names import run_name
from mspire_py.model.records import REFERENCE, Sample

_FILES = ("file", "filename", "file_name", "raw_file", "rawfile", "data_file", "datafile", "ms_file", "msfile")
_NAMES = ("sample", "sample_name", "name")
_RUN = ("run", "run_name", *_FILES, *_NAMES)
_DATA_FILE = re.compile(r".+\.(raw|d|wiff2?|mzml|mzxml|mgf)(\.(gz|zip))?", re.IGNORECASE)
_DESIGN = ("condition", "replicate", "fraction", "transfer_group", "role")
_OF_LABELS = ("channel", PLEX)
# As MSstats, MaxQuant and people head them. The first that a sheet has counts.
_OTHER_NAMES = {
    "condition": ("treatment", "group", "sample_group", "experimental_group", "msstats_condition"),
    "replicate": ("bioreplicate", "bio_replicate", "biological_replicate", "msstats_bioreplicate", "rep", "experiment"),
    "channel": ("tmt_channel", "tmt_label", "tmt_tag", "itraq_channel", "itraq_label", "silac_label", "reporter"),
    PLEX: ("mixture", "tmt_set", "set"),
}
_NAMES_A_CHANNEL = re.compile(r"(?i)(tmt|itraq).*\d.*|(silac\W*)?(light|medium|heavy)|1[123]\d_?[NC]?").fullmatch
_ROLES = ("sample", "blank")
# Results that repeat the design, such as this program's own table of runs, are not sheets.
_RESULTS = {"ms1_scans", "ions", "peptide", "intensity", "protein", "proteins", "accession", "q_value"}
# As programs spell them. "None" is a treatment, "Na" is sodium and "null" is a genotype.
_MISSING = {"NA", "N/A", "n/a", "#N/A", "NaN", "nan", "<NA>"}
_MISSING_NUMBER = {"null", *map(str.lower, _MISSING)}
_REMARK = re.compile(
    r"(notes?|remarks?|comments?|legend|(prepared|checked|created|updated)( (by|on)\b.*)?)(:.*)?|n ?= ?\d.*",
    re.IGNORECASE,
)
_COUNT = re.compile(r"\d+ (runs?|samples?|files?|conditions?|groups?|injections?)", re.IGNORECASE)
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
    return (
        (any(key in keys for key in _RUN) or {*_OF_LABELS} <= {*keys})
        and any(key in keys for key in (*_DESIGN, "channel"))
        and not _RESULTS & set(keys)
    )


def recognise(head: str) -> bool:
    return delimited.find_header(head, _is_header, from_r=True) is not None


def read(source: Source) -> Iterator[Sample]:
    layout = delimited.find_header(source.head, _is_header, from_r=True)
    if layout is None:
        remedy = f"A sample sheet has a run column and at least one of {', '.join(_DESIGN)}."
        raise source.error("line 1", "no header of a sample sheet was found", remedy)
    keys = _usual([delimited.column_key(name) for name in layout.names])
    if twice := {key for key in keys if key and keys.count(key) > 1}:
        raise source.error(f"line {layout.line}", f'two columns are named "{min(twice)}"', "Rename one.")
    table = list(delimited.rows(source, layout))
    if "spectra_filepath" in keys and (second := [line for line, cells in table if cells[0].lower() == "sample"]):
        remedy = "Write one table, with the columns file, condition, replicate and fraction."
        raise source.error(f"line {second[0]}", "it is OpenMS's design in two tables, which is not read", remedy)
    body = [cells for _, cells in table if cells != layout.names]
    keys, run_key = _with_run_column(source, _with_channel_column(keys, body), body)
    # With channels, a name that hardly comes twice is a sample's, and no run's.
    names = {cells[keys.index(run_key)] for cells in body}
    lacks_runs = run_key == PLEX or ("channel" in keys and run_key in _NAMES and 2 * len(names) > len(body))
    rows: list[SheetRow] = []
    for line, written in table:
        cells = ["" if _is_missing(key, cell) else cell for key, cell in zip(keys, written, strict=True)]
        row = dict(zip(keys, cells, strict=True))
        if written == layout.names or _is_no_run(row, run_key) or (not row[run_key] and _sums_up(row, rows)):
            source.warn("a total, a remark or a second header is no run, and is left out", f"line {line}")
            continue
        others = zip(layout.names, keys, cells, strict=True)
        used = *(() if lacks_runs else (run_key,)), *_DESIGN, *(_OF_LABELS if "channel" in keys else ())
        attributes = {name: cell for name, key, cell in others if name and cell and key not in used}
        named = (row[key] for key in _NAMES if "channel" in keys and key not in used and row.get(key))
        try:
            rows.append(
                SheetRow(
                    line,
                    row[run_key],
                    _sample(row, run_key, attributes),
                    next(named, None if "channel" in keys else row.get("sample")),
                    row.get("channel"),
                    plain_number(row.get(PLEX)),
                )
            )
        except ValueError as error:
            raise source.error(f"line {line}", str(error), "Correct the sheet.") from None
    _point_out_second_factor(source, layout.names, keys, [each.sample for each in rows])
    if any(each.channel for each in rows):
        yield from runs_with_channels(source, with_runs_of_plexes(source, rows) if lacks_runs else rows)
        return
    yield from samples_of(source, rows, shared_means_fractions=run_key == "file" and FRAGPIPE_COLUMNS.issubset(keys))


def _is_missing(key: str, cell: str) -> bool:
    return cell in _MISSING or (key in ("replicate", "fraction", "role") and cell.lower() in _MISSING_NUMBER)


def _with_channel_column(keys: list[str], table: list[list[str]]) -> list[str]:
    """A column called label or tag may hold anything. It has the channels if all its cells name reporters or forms."""
    for at, key in enumerate(keys):
        cells = {cells[at] for cells in table if cells[at]}
        if "channel" not in keys and key in ("label", "tag") and len(cells) > 1 and all(map(_NAMES_A_CHANNEL, cells)):
            return [*keys[:at], "channel", *keys[at + 1 :]]
    return keys


def _with_run_column(source: Source, keys: list[str], table: list[list[str]]) -> tuple[list[str], str]:
    """A column of files comes before the names of samples, and before runs that are only numbered, as MSstats' are."""
    columns = {key: [cells[at] for cells in table if cells[at]] for at, key in enumerate(keys)}
    run_key = next(key for key in (*_RUN, PLEX) if key in keys)

    def mostly(key: str, test: Callable[[str], object]) -> bool:
        return 2 * sum(bool(test(cell)) for cell in columns[key]) > len(columns[run_key])

    if run_key in (*_FILES, PLEX) or (run_key not in _NAMES and not mostly(run_key, str.isdecimal)):
        return keys, run_key
    files = (key for key in (*_FILES, run_key, *keys) if key and key in keys)
    if found := next((key for key in files if key in _FILES or mostly(key, _DATA_FILE.fullmatch)), None):
        return keys, found
    row_names = [cells[0] for cells in table if cells[0]] if not keys[0] else []
    if run_key in _NAMES and row_names != columns[run_key] and not all(map(str.isdecimal, row_names)):
        source.warn(f'its row names are taken as the runs. If the column "{run_key}" holds them, call it "run"')
        return ["run", *keys[1:]], "run"
    return keys, run_key


def _point_out_second_factor(source: Source, names: list[str], keys: list[str], samples: list[Sample]) -> None:
    """Of `group` and `treatment` one is the condition, and the other may divide it."""
    if "condition" not in keys or delimited.column_key(chosen := names[keys.index("condition")]) == "condition":
        return
    for name in (name for name, key in zip(names, keys, strict=True) if key in _OTHER_NAMES["condition"]):
        pairs = {(each.condition, each.attributes.get(name)) for each in samples}
        if len(pairs) > len({each.condition for each in samples}):
            source.warn(
                f'"{chosen}" is taken as the condition, so runs that differ only in "{name}" count as one condition. '
                'To part them, add a column "condition"'
            )


def _is_no_run(row: dict[str, str], run_key: str) -> bool:
    """A total lysate may be called Total, and then it has a condition."""
    name, filled = row[run_key], [cell for key, cell in row.items() if cell and key]
    if name and not re.search(r"\w", "".join(row.values())):  # A line that is only drawn.
        return True
    if _REMARK.fullmatch(name) and not any(row.get(key, "").isdecimal() for key in ("replicate", "fraction")):
        return True
    if re.search(r"[^\d\s.,]", condition := row.get("condition", "")) and not _COUNT.fullmatch(condition):
        return False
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
    role, known = (
        row.get("role", "").lower().replace("empty", "blank") or "sample",
        [*_ROLES, *([REFERENCE] if row.get("channel") else [])],
    )
    if role not in known:
        hint = ". Only a sheet with a column channel has references" if role == REFERENCE else ""
        raise ValueError(f'the role is "{row["role"]}" where it may be {" or ".join(known)}{hint}')
    replicate, group = (plain_number(row.get(key)) or None for key in ("replicate", "transfer_group"))
    fraction = whole("the fraction", re.sub(r"(?i)^f[a-z]*[ _]?(?=\d+$)", "", row.get("fraction", "")))
    fraction = None if fraction == _NO_FRACTION else fraction
    return Sample(run_name(row[run_key]), row.get("condition") or None, replicate, fraction, group, role, attributes)
