"""SDRF-Proteomics, as a sample sheet."""

from collections.abc import Iterator

from mspire_py.formats import delimited
from mspire_py.formats.numbers import whole
from mspire_py.formats.sheet_rows import plain_number
from mspire_py.formats.source import Source
from mspire_py.model.names import folders_of, name_with_folder, run_name, unescaped
from mspire_py.model.records import Sample

_FILE, _SOURCE = "comment_data_file", "source_name"
_UNKNOWN = ("", "not available", "not applicable")


def _is_header(keys: list[str]) -> bool:
    return _FILE in keys and _SOURCE in keys


def recognise(head: str) -> bool:
    return delimited.find_header(head, _is_header) is not None


def read(source: Source) -> Iterator[Sample]:
    """The condition is the factor values. The rows of one file, which are its channels, are merged."""
    layout = delimited.find_header(source.head, _is_header)
    assert layout
    keys, runs = [delimited.column_key(name) for name in layout.names], dict[str, dict[str, dict[str, None]]]()
    table = [(line, cells, unescaped(cells[keys.index(_FILE)])) for line, cells in delimited.rows(source, layout)]
    paths: dict[str, set[str]] = {}
    for *_, path in table:
        paths.setdefault(run_name(path), set()).add(path)
    for line, cells, path in table:
        if not path:
            raise source.error(f"line {line}", "a row names no data file", "Correct the sheet.")
        namesakes = [each for each in paths[run_name(path)] if folders_of(each) != folders_of(path)]
        own = runs.setdefault(name_with_folder(run_name(path), path, namesakes) if namesakes else run_name(path), {})
        for key, cell in zip(keys, cells, strict=True):
            cell = plain_number(cell) or "" if key.endswith("replicate") else cell
            own.setdefault(key, {}).update({} if cell == "NA" or cell.lower() in _UNKNOWN else {cell: None})
    if any(len(own.get("comment_label", ())) > 1 for own in runs.values()):
        source.warn("its runs have several labels each. Channels are not quantified, so each run counts as one sample")
    rows = {run: {key: "; ".join(values) for key, values in own.items() if values} for run, own in runs.items()}
    conditions = {
        run: "; ".join(value for key, value in row.items() if key.startswith("factor_value")) or None
        for run, row in rows.items()
    }
    # A replicate's number will do only if it tells the samples of each condition apart.
    numbered = {
        (conditions[run], row.get("characteristics_biological_replicate"), row.get(_SOURCE))
        for run, row in rows.items()
    }
    by_number = len({each[:2] for each in numbered if each[1]}) == len(numbered)
    fractionated = len({row.get("comment_fraction_identifier") for row in rows.values()}) > 1
    names = dict(zip(keys, layout.names, strict=True))
    for run, row in rows.items():
        try:
            fraction = whole("the fraction", row.get("comment_fraction_identifier")) if fractionated else None
        except ValueError as error:
            raise source.error(f"the run {run}", str(error), "Correct the sheet.") from None
        replicate = row.get("characteristics_biological_replicate" if by_number else _SOURCE)
        yield Sample(
            run, conditions[run], replicate, fraction, None, "sample", {names[key]: value for key, value in row.items()}
        )
