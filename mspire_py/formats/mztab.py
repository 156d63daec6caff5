"""Reads the PSM section of mzTab 1.0, which has a row for each protein of each hit."""

import re
from collections.abc import Iterator
from itertools import groupby

from mspire_py.formats.infer_modifications import MassModel
from mspire_py.formats.notation import Written
from mspire_py.formats.numbers import real, whole
from mspire_py.formats.protein_names import protein_list
from mspire_py.formats.source import Source
from mspire_py.formats.text_hits import TextHit, batches_of
from mspire_py.model import modifications
from mspire_py.model.names import run_name, scan_number, unescaped
from mspire_py.model.records import HitBatch, Query, Search

DECOY, RANK, SCAN, SEARCH = (
    "opt_global_cv_MS:1002217_decoy_peptide",
    "opt_global_rank",
    "opt_global_scan",
    "opt_global_search",
)
# Its places, each perhaps with a parameter, and its name: 3[MS, MS:1001876, modification probability, 0.9]|4-UNIMOD:21
_MODIFICATION = re.compile(
    r"(?:^|,)\s*(?:((?:null|\d+)(?:\[[^\]]*\])?(?:\|\d+(?:\[[^\]]*\])?)*)-)?((?:UNIMOD|MOD|CHEMMOD|SUBST):[^,]+)"
)
_PLACE = re.compile(r"(\d+)(?:\[([^\]]*)\])?")
_PROBABILITY = re.compile(r".*probability.*,\s*([01](?:\.\d*)?)\s*|\s*([01](?:\.\d*)?)\s*", re.IGNORECASE)
# The usual bound of a class I site (Olsen et al. 2006).
_LOCALISED = 0.75


def recognise(head: str) -> bool:
    return re.search(r"^MTD\tmzTab-version\t", head, re.MULTILINE) is not None


def read(source: Source) -> Iterator[HitBatch]:
    def merged() -> Iterator[TextHit]:
        for _, rows in groupby(_rows(source), lambda row: (row[0], row[1].search, row[1].query, row[1].written[:2])):
            first, *others = (hit for _, hit in rows)
            yield first._replace(proteins={name: None for each in (first, *others) for name in each.proteins})

    return batches_of(source, merged(), MassModel(form="m/z"))


def _parameter_name(text: str) -> str | None:
    """Of [MS, MS:1001207, Mascot, 2.3]. A generic term is named by its value."""
    parts = re.match(r'\[[^,]*,\s*([^,]*),\s*("[^"]*"|[^,]*),\s*(.*?)\]', text)
    return parts and (parts[3] if parts[1] in ("MS:1001153", "MS:1001456") and parts[3] else parts[2]).strip('" ')


def _rows(source: Source) -> Iterator[tuple[str, TextHit]]:
    metadata: dict[str, str] = {}
    columns: list[str] = []
    searches: dict[tuple[str, ...], Search] = {}
    for number, line in source.lines(expect_final_newline=True):
        kind, *cells = (cell.strip() for cell in line.split("\t"))
        if kind == "MTD" and len(cells) > 1:
            metadata[cells[0]] = cells[1]
        elif kind == "PSH":
            columns = list(filter(None, cells))
        elif kind == "PSM":
            try:
                if len(cells) < len(columns) or any(cells[len(columns) :]) or "sequence" not in columns:
                    raise ValueError(f"a PSM has {len(cells)} cells where the header has {len(columns)}")
                row = {name: cell for name, cell in zip(columns, cells, strict=False) if cell not in ("null", "")}
                found = row.get("PSM_ID", ""), _hit(row, metadata, searches, number)
            except ValueError as error:
                raise source.error(f"line {number}", str(error)) from None
            yield found
        elif kind in ("PRH", "PEH", "SMH"):
            source.warn("only its PSMs are read, and not its other sections")


def _hit(row: dict[str, str], metadata: dict[str, str], searches: dict[tuple[str, ...], Search], line: int) -> TextHit:
    run, _, native_id = row.get("spectra_ref", "").partition("|")[0].partition(":")
    if (key := (run, row.get("search_engine", ""), row.get(SEARCH, ""))) not in searches:
        location = unescaped(metadata.get(f"{run}-location", ""))
        searches[key] = Search(
            run_name(location) or None, _parameter_name(key[1]), None, row.get("database"), location=location
        )
    charge, rt_s = (
        whole("the charge", row.get("charge")),
        real("the time", row.get("retention_time", "").partition("|")[0]),
    )
    if rt_s and "MaxQuant" in metadata.get("software[1]", ""):  # It writes minutes, where the standard has seconds.
        rt_s *= 60
    scan = whole("the scan", row.get(SCAN)) or scan_number(native_id)
    query = Query(None, scan, native_id or None, charge, real("the precursor", row.get("exp_mass_to_charge")), rt_s)
    if not re.fullmatch("[A-Z]+", sequence := row.get("sequence", "")):
        raise ValueError("a PSM has no sequence of capital letters")
    marks, unplaced = _modifications(row.get("modifications", ""), len(sequence))
    scores = {
        _parameter_name(metadata.get(f"psm_{name}", "")) or name: cell
        for name, cell in row.items()
        if name.startswith("search_engine_score")
    }
    before, after = (row.get(name, "").partition(",")[0] or None for name in ("pre", "post"))
    written = Written(sequence, tuple(marks), before, after, tuple(unplaced))
    proteins, mz = protein_list(row.get("accession", "")), real("the peptide's m/z", row.get("calc_mass_to_charge"))
    return TextHit(
        searches[key],
        query,
        whole("the rank", row.get(RANK)),
        written,
        mz,
        proteins,
        scores,
        line,
        {"1": True, "0": False}.get(row.get(DECOY, "")),
    )


def _modifications(cell: str, length: int) -> tuple[list[tuple[int, str]], list[float]]:
    """Those with a place, and the shifts of those without."""
    marks: list[tuple[int, str]] = []
    unplaced = []
    for places, name in _MODIFICATION.findall(cell):
        mark, known = name.removeprefix("CHEMMOD:"), modifications.named(name)
        options = _PLACE.findall(places)
        sure = [int(at) for at, parameter in options if len(options) == 1 or _probability(parameter) >= _LOCALISED]
        if len(options) > 1:  # Two phosphates among three sites repeat one list.
            sure = [at for at in sure if (at, mark) not in marks]
        if sure and sure[0] <= length + 1:
            marks.append((sure[0], mark))
        elif known or re.fullmatch(r"[+-]?\d+\.?\d*", mark):
            unplaced.append(known.monoisotopic if known else float(mark))
        else:  # With no mass it cannot be unlocalised, and must not vanish.
            marks.append((min(int(options[0][0]), length + 1) if options else 0, mark))
    return marks, unplaced


def _probability(parameter: str) -> float:
    found = _PROBABILITY.fullmatch(parameter)
    return float(found[1] or found[2]) if found else 0.0
