"""Percolator's input: a row for each hit, with a decoy label, features, the peptide and its proteins."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice

from mspire_py.formats import delimited, notation
from mspire_py.formats.hit_batches import HitCollector
from mspire_py.formats.infer_modifications import Example, MassModel
from mspire_py.formats.numbers import real, whole
from mspire_py.formats.pieces import Cut, lines_and_pieces
from mspire_py.formats.pin_columns import ByPath, read_plain
from mspire_py.formats.pin_layout import LABELS, Layout, from_id, proteins_in
from mspire_py.formats.source import Source
from mspire_py.formats.text_hits import EXAMPLES, learn_masses, peptidoform_of
from mspire_py.model.masses import mz_of
from mspire_py.model.names import run_name, scan_number, unescaped
from mspire_py.model.records import Hit, HitBatch, Query, Search

# As Kojak writes them: PEPK(4)--TIDEK(5), and KPEPK(1,5)-LOOP.
_LINKED = re.compile(r"\(\d+\)--[A-Zn]|\(\d+,\d+\)-LOOP")


@dataclass(slots=True)
class _Row:
    line: int
    fields: list[str]
    path: str | None
    """Of its spectra."""
    scan: int | None
    native_id: str | None
    charge: int | None
    rank: int | None
    written: notation.Written
    stated_mass: float | None


def _is_header(keys: list[str]) -> bool:
    return keys[1:2] == ["label"] and "peptide" in keys


def recognise(head: str) -> bool:
    return delimited.find_header(head, _is_header) is not None


def read(source: Source) -> Iterator[HitBatch]:
    table = delimited.find_header(source.head, _is_header)
    assert table
    layout, plain_path = _Rows(source, table.line, table.names), None

    def read_rows() -> Iterator[_Row | ByPath]:
        for found in lines_and_pieces(source, Cut(b"\n"), lambda: plain_path):
            if isinstance(found, dict):
                yield found
            elif (cells := delimited.ragged_cells(*found, table)) and cells[0].strip().lower() != "defaultdirection":
                yield layout.row(found[0], cells)

    rows = read_rows()
    opening = [row for row in islice(rows, EXAMPLES) if isinstance(row, _Row)]
    examples = [Example(row.written, row.stated_mass, row.charge) for row in opening if row.stated_mass]
    declared = MassModel(form="neutral" if layout.engine in ("Sage", "MSFragger") else "MH+")
    masses = learn_masses(source, declared, examples, list(dict.fromkeys([declared.form, "MH+", "neutral", "m/z"])))
    if opening and not examples:
        source.notes.append(
            "it states no peptide masses, so a fixed modification that it does not spell out is missing"
        )

    if table.is_plain:
        plain_path = partial(read_plain, Layout(source, table.line, table.names), masses)
    collectors: dict[str | None, HitCollector] = {}
    last_queries: dict[str | None, Query] = {}

    def collector_of(path: str | None) -> HitCollector:
        if path not in collectors:
            collectors[path] = HitCollector(source, search_of(path, layout.engine))
            collectors[path].search.average_masses = masses.average
        return collectors[path]

    for count, row in enumerate(chain(opening, rows), 1):
        if isinstance(row, dict):
            for path, stretch in row.items():
                first, last = (Query(*(column[at] for column in stretch.queries)) for at in (0, -1))
                yield from collector_of(path).take_with(stretch, continues_query=last_queries.get(path) == first)
                last_queries[path] = last
            continue
        collector = collector_of(row.path)
        try:
            query = layout.query(row, masses)
            if last_queries.get(row.path) != query or row.scan is None:
                last_queries[row.path] = query
                collector.add_query(query)
            layout.add_hit(row, collector.query_count - 1, masses, collector)
        except ValueError as error:
            raise source.error(f"line {row.line}", str(error)) from None
        if collector.full or count % (10 * EXAMPLES) == 0:  # Runs may interleave, and memory must not grow with them.
            yield from (each.take() for each in collectors.values() if each.hits)
    yield from (collector.take() for collector in collectors.values())


def search_of(path: str | None, engine: str | None) -> Search:
    """Each path is a search, since ctrl/F01.mzML and drug/F01.mzML give one name."""
    return Search(run_name(path or "") or None, engine, location=path)


class _Rows(Layout):
    def __init__(self, source: Source, line: int, header: list[str]) -> None:
        super().__init__(source, line, header)
        self.source = source

    def row(self, line: int, fields: list[str]) -> _Row:
        try:
            if len(fields) < self.peptide + 2:
                raise ValueError(f"it has {len(fields)} fields where the header has {self.peptide + 2}")
            if fields[1].strip().lower() == "label":
                raise ValueError("the header comes again, as when files are joined; ingest them one by one")
            scan_text = "" if self.scan is None else fields[self.scan].strip()
            native_id = scan_text if "=" in scan_text else None  # Sage passes on an id that it cannot read.
            scan = (
                (None if "function=" in native_id else scan_number(native_id))
                if native_id
                else whole("ScanNr", scan_text)
            )
            path, _, charge, rank = from_id(fields[0].strip(), self.source.path.name, -1 if scan is None else scan)
            if self.file is not None:
                path = unescaped(fields[self.file].strip()) or None
            if self.rank is not None:
                rank = whole("rank", fields[self.rank])
            charge = charge or self.charge_of(fields)
            mass = None if self.calculated is None else real("CalcMass", fields[self.calculated])
            return _Row(line, fields, path, scan, native_id, charge, rank, notation.parse(fields[self.peptide]), mass)
        except ValueError as error:
            if any(map(_LINKED.search, fields[self.peptide : self.peptide + 1])):
                cause = "it holds cross-linked peptides, and links are not read"
                raise self.source.error(f"line {line}", cause, "Give only the files of linear peptides.") from None
            raise self.source.error(f"line {line}", str(error)) from None

    def charge_of(self, fields: list[str]) -> int | None:
        if self.charge is not None:
            return whole("Charge", fields[self.charge]) or None
        flagged = next((charge for at, charge in self.charge_flags if real("a charge flag", fields[at])), None)
        return flagged or (None if self.other_charge is None else whole("z=other", fields[self.other_charge]) or None)

    def query(self, row: _Row, masses: MassModel) -> Query:
        mass = None if self.observed is None else masses.neutral(real("ExpMass", row.fields[self.observed]), row.charge)
        time = None if self.time is None else real("the retention time", row.fields[self.time])
        rt_s = time * self.seconds if time is not None and time >= 0 and self.seconds else None
        title = (row.native_id or row.fields[0]) if row.scan is None else None
        return Query(
            title, row.scan, row.native_id, row.charge, mz_of(mass, row.charge) if mass and row.charge else None, rt_s
        )

    def add_hit(self, row: _Row, query: int, masses: MassModel, collector: HitCollector) -> None:
        fields, written = row.fields, row.written
        is_decoy = LABELS.get(fields[1].strip().lower())
        if is_decoy is None:
            raise ValueError(f'the label is "{fields[1][:20]}" where a PIN has 1 or -1')
        proteins = proteins_in(fields[self.peptide + 1 :])
        mass = masses.neutral(row.stated_mass, row.charge)
        peptidoform = peptidoform_of(self.source, masses, written, mass, row.line)
        hit = Hit(
            query, row.rank, peptidoform, mass, written.previous_residue, written.next_residue, proteins, is_decoy
        )
        collector.add_hit(hit, self.feature_names, [fields[at] for at in self.features], row.line)
        collector.ids.append(fields[0].strip())
