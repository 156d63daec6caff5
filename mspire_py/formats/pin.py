"""Percolator's input: a row for each hit, with a decoy label, features, the peptide and its proteins."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, islice

from mspire_py.formats import delimited, notation
from mspire_py.formats.hit_batches import HitCollector
from mspire_py.formats.infer_modifications import Example, MassModel
from mspire_py.formats.numbers import real, whole
from mspire_py.formats.protein_names import protein_list
from mspire_py.formats.source import Source
from mspire_py.formats.text_hits import EXAMPLES, learn_masses, peptidoform_of
from mspire_py.model.masses import mz_of
from mspire_py.model.names import run_name, scan_number, unescaped
from mspire_py.model.records import Hit, HitBatch, Query, Search

# A column that only this engine writes, and the seconds in a unit of its time column.
_ENGINES: dict[str, tuple[str | None, float | None]] = {
    "ln(hyperscore)": ("Sage", 60.0),
    "log10_evalue": ("MSFragger", 60.0),
    "lnexpect": ("Comet", None),
    "denovoscore": ("MS-GF+", None),
    "lnnumdsp": ("Crux", 1.0),
    "lnnumsp": ("Crux", 1.0),
}
_CHARGE_FLAG = re.compile(r"(?:charge_?|z=)(\d+)(?:_or_more)?")
# run_scan_charge_rank, run_SII_n_n_scan_charge_rank and run.scan.scan.charge_rank
_SPEC_ID = re.compile(r"(.+?)(?:_SII_\d+_\d+)?_(\d+)_(\d+)_(-?\d+)|(.+)\.(\d+)\.\d+\.(\d+)_(\d+)")
# What stands where the run would, in ids that do not name one. Crux numbers its input files.
_NO_RUN = re.compile(r"(?i:target|decoy)(?:_(\d+))?|(?i:psm|scan|spec|spectrum)|[td]")
# As Kojak writes them: PEPK(4)--TIDEK(5), and KPEPK(1,5)-LOOP.
_LINKED = re.compile(r"\(\d+\)--[A-Zn]|\(\d+,\d+\)-LOOP")
_SEVERAL = re.compile(r"[;,\s]")
LABELS = {"1": False, "+1": False, "1.0": False, "true": False, "-1": True, "-1.0": True, "0": True, "false": True}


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
    layout = _Layout(source, table.line, table.names)
    cells = delimited.ragged_rows(source, table)
    rows = (layout.row(line, fields) for line, fields in cells if fields[0].strip().lower() != "defaultdirection")
    opening = list(islice(rows, EXAMPLES))
    examples = [Example(row.written, row.stated_mass, row.charge) for row in opening if row.stated_mass]
    declared = MassModel(form="neutral" if layout.engine in ("Sage", "MSFragger") else "MH+")
    masses = learn_masses(source, declared, examples, list(dict.fromkeys([declared.form, "MH+", "neutral", "m/z"])))
    if opening and not examples:
        source.notes.append(
            "it states no peptide masses, so a fixed modification that it does not spell out is missing"
        )

    collectors: dict[str | None, HitCollector] = {}
    last_queries: dict[str | None, tuple[Query, int]] = {}
    for count, row in enumerate(chain(opening, rows), 1):
        if row.path not in collectors:
            search = search_of(row.path, layout.engine)
            search.average_masses = masses.average
            collectors[row.path] = HitCollector(source, search)
        collector = collectors[row.path]
        try:
            query = layout.query(row, masses)
            if row.path not in last_queries or last_queries[row.path][0] != query or row.scan is None:
                last_queries[row.path] = query, collector.add_query(query)
            layout.add_hit(row, last_queries[row.path][1], masses, collector)
        except ValueError as error:
            raise source.error(f"line {row.line}", str(error)) from None
        if collector.full or count % (10 * EXAMPLES) == 0:  # Runs may interleave, and memory must not grow with them.
            yield from (each.take() for each in collectors.values() if each.hits)
    yield from (collector.take() for collector in collectors.values())


def search_of(path: str | None, engine: str | None) -> Search:
    """Each path is a search, since ctrl/F01.mzML and drug/F01.mzML give one name."""
    return Search(run_name(path or "") or None, engine, location=path)


def from_id(spec_id: str, file_name: str, scan: int | None) -> tuple[str | None, int | None, int | None, int | None]:
    """The run's path, scan, charge and rank, from an id of a known pattern that agrees with `scan`, if given."""
    parts = _SPEC_ID.fullmatch(spec_id)
    if not parts:
        return None, None, None, None
    prefix, stated, charge, rank = parts.groups()[:4] if parts[1] else parts.groups()[4:]
    if len(stated) > 9 or len(charge) > 2 or len(rank) > 6 or scan not in (None, int(stated)):
        return None, None, None, None
    return _path_of(prefix, file_name), int(stated), int(charge) or None, int(rank) if int(rank) > 0 else None


@lru_cache(maxsize=4096)
def _path_of(id_prefix: str, file_name: str) -> str | None:
    if unnamed := _NO_RUN.fullmatch(id_prefix):
        return f"{run_name(file_name)}_{unnamed[1]}" if int(unnamed[1] or 0) else None
    return id_prefix


class _Layout:
    def __init__(self, source: Source, line: int, header: list[str]) -> None:
        self.source = source
        names = [name.lower() for name in header]
        if "peptide" not in names:
            raise source.error(
                f"line {line}", "no column is called just Peptide", "A PIN ends with Peptide and Proteins."
            )
        self.peptide = names.index("peptide")
        if len(names) <= self.peptide + 1 or not names[self.peptide + 1].startswith("protein"):
            raise source.error(f"line {line}", "no Proteins column follows Peptide", "A PIN ends with these two.")
        if twice := {name for name in names if name and names.count(name) > 1}:
            raise source.error(f"line {line}", f'two columns are named "{min(twice)}"', "Rename one.")

        names = names[: self.peptide]

        def column(*spellings: str) -> int | None:
            return next((names.index(name) for name in spellings if name in names), None)

        self.engine, self.seconds = next((_ENGINES[name] for name in _ENGINES if name in names), (None, None))
        self.scan, self.file, self.rank = column("scannr", "scan"), column("filename", "spectrafile"), column("rank")
        self.observed, self.calculated, self.charge = column("expmass"), column("calcmass"), column("charge")
        self.other_charge = column("z=other")  # Sage puts the charge itself here.
        # A time column in an unknown unit stays a score.
        self.time = column("retentiontime", "rt") if self.seconds else None
        self.charge_flags = [
            (at, int(flag[1])) for at, name in enumerate(names) if (flag := _CHARGE_FLAG.fullmatch(name))
        ]
        placed = {self.scan, self.file, self.rank, self.observed, self.calculated, self.time}
        self.features = [at for at in range(2, self.peptide) if at not in placed]
        self.feature_names = tuple(header[at] for at in self.features)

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
        named = fields[self.peptide + 1 :]
        if len(named) == 1 and named[0] and not _SEVERAL.search(named[0]):
            proteins = tuple(named)
        else:
            proteins = tuple(
                protein_list("\t".join(named))
                if _SEVERAL.search("".join(named))
                else dict.fromkeys(filter(None, named))
            )
        mass = masses.neutral(row.stated_mass, row.charge)
        peptidoform = peptidoform_of(self.source, masses, written, mass, row.line)
        hit = Hit(
            query, row.rank, peptidoform, mass, written.previous_residue, written.next_residue, proteins, is_decoy
        )
        collector.add_hit(hit, self.feature_names, [fields[at] for at in self.features], row.line)
        collector.ids.append(fields[0].strip())
