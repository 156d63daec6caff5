"""SDRF-Proteomics, as a sample sheet."""

from collections import Counter
from collections.abc import Iterator

from mspire_py.formats import delimited
from mspire_py.formats.channel_rows import runs_with_channels
from mspire_py.formats.numbers import whole
from mspire_py.formats.sheet_rows import SheetRow, plain_number
from mspire_py.formats.source import Source
from mspire_py.model.names import folders_of, name_with_folder, run_name, unescaped
from mspire_py.model.records import NOT_APPLICABLE, REFERENCE, Sample

_FILE, _SOURCE = "comment_data_file", "source_name"
_LABEL, _FRACTION, _REPLICATE = "comment_label", "comment_fraction_identifier", "characteristics_biological_replicate"
_UNKNOWN = ("", "not available", NOT_APPLICABLE)


def _is_header(keys: list[str]) -> bool:
    return _FILE in keys and _SOURCE in keys


def recognise(head: str) -> bool:
    return delimited.find_header(head, _is_header) is not None


def read(source: Source) -> Iterator[Sample]:
    """The condition is the factor values. A file with several labels has a channel for each."""
    layout = delimited.find_header(source.head, _is_header)
    assert layout
    keys = [delimited.column_key(name) for name in layout.names]
    table = [(line, cells, unescaped(cells[keys.index(_FILE)])) for line, cells in delimited.rows(source, layout)]
    paths: dict[str, set[str]] = {}
    for *_, path in table:
        paths.setdefault(run_name(path), set()).add(path)
    # By run and label. Rows that share both are merged.
    values: dict[tuple[str, str], dict[str, dict[str, None]]] = {}
    lines, inapplicable = {}, dict[tuple[str, str], list[str]]()
    for line, cells, path in table:
        if not path:
            raise source.error(f"line {line}", "a row names no data file", "Correct the sheet.")
        namesakes = [each for each in paths[run_name(path)] if folders_of(each) != folders_of(path)]
        run = name_with_folder(run_name(path), path, namesakes) if namesakes else run_name(path)
        assay = run, cells[keys.index(_LABEL)] if _LABEL in keys else ""
        own, lines[assay] = values.setdefault(assay, {}), line
        inapplicable[assay] = [key for key, cell in zip(keys, cells, strict=True) if cell.lower() == NOT_APPLICABLE]
        for key, cell in zip(keys, cells, strict=True):
            cell = plain_number(cell) or "" if key.endswith("replicate") else cell
            own.setdefault(key, {}).update({} if cell == "NA" or cell.lower() in _UNKNOWN else {cell: None})
    rows = {assay: {key: "; ".join(each) for key, each in own.items() if each} for assay, own in values.items()}
    # A replicate's number will do only if it tells the samples of each condition apart.
    numbered = {(_condition(row), row.get(_REPLICATE), row.get(_SOURCE)) for row in rows.values()}
    by_number = len({each[:2] for each in numbered if each[1]}) == len(numbered)
    fractionated = len({row.get(_FRACTION) for row in rows.values()}) > 1
    names, labels_of = dict(zip(keys, layout.names, strict=True)), Counter(run for run, _ in rows)
    found, are_pools_few = [], sum(map(_is_pool, rows.values())) <= len(rows) / 2
    for (run, label), row in rows.items():
        try:
            fraction = whole("the fraction", row.get(_FRACTION)) if fractionated else None
        except ValueError as error:
            raise source.error(f"the run {run}", str(error), "Correct the sheet.") from None
        channel, attributes = label if labels_of[run] > 1 else None, {names[key]: value for key, value in row.items()}
        attributes = {names[key]: NOT_APPLICABLE for key in inapplicable[run, label]} | attributes
        role = _role(row, are_pools_few=bool(channel) and are_pools_few)
        role = role if channel or role == "blank" else "sample"
        sample = Sample(
            run, _condition(row), row.get(_REPLICATE if by_number else _SOURCE), fraction, None, role, attributes
        )
        found.append(SheetRow(lines[run, label], run, sample, row.get(_SOURCE), channel))
    yield from (
        runs_with_channels(source, found) if max(labels_of.values(), default=0) > 1 else (each.sample for each in found)
    )


def _condition(row: dict[str, str]) -> str | None:
    return "; ".join(value for key, value in row.items() if key.startswith("factor_value")) or None


def _is_pool(row: dict[str, str]) -> bool:
    pooled = row.get("characteristics_pooled_sample", "").lower()
    return pooled not in ("", "not pooled") or row.get(_REPLICATE, "").lower() == "pooled"


def _role(row: dict[str, str], *, are_pools_few: bool) -> str:
    """A pool among single samples is their reference. Where most samples are pools, they are what is compared."""
    kind = row.get("characteristics_sample_type", "").lower()
    if kind in ("reference", "bridge") or (are_pools_few and _is_pool(row) and not kind):
        return REFERENCE
    return "blank" if kind in ("empty", "carrier") else "sample"
