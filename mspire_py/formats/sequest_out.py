"""SEQUEST's .out: one spectrum's hits as a printed table."""

import re
from collections.abc import Iterator

from mspire_py.formats import notation, sequest_params, sqt_header
from mspire_py.formats.infer_modifications import MassModel
from mspire_py.formats.numbers import real
from mspire_py.formats.protein_names import named_protein
from mspire_py.formats.source import Source
from mspire_py.formats.text_hits import TextHit, batches_of
from mspire_py.model import modifications
from mspire_py.model.masses import C_TERM, N_TERM, PROTON, mz_of
from mspire_py.model.names import base_name, split_sequest_name, without_compression
from mspire_py.model.records import HitBatch, Query, Search

_NUMBER = r"[+-]?\d*\.?\d+"
_PRECURSOR = re.compile(
    rf"\(M\+H\)\+ mass = ({_NUMBER}) ~ ({_NUMBER}) \(\+?(\d{{1,2}})\), fragment tol = ({_NUMBER}), (\w+)/(\w+)"
)
_HIT = re.compile(r"\s*\d+\.\s+(\d{1,6})\s*/\s*(\d+)\s+(.+?)\s+(\d+)\s*/\s*(\d+)\s+(\S+?)(?:\s*\+\d+)?\s+(\S+)\s*")
_SCORE_NAMES = {"deltCn": "deltacn", "XCorr": "xcorr", "Sp": "sp"}


def recognise(head: str) -> bool:
    return "SEQUEST" in head[:1000] and _PRECURSOR.search(head[:2000]) is not None


def read(source: Source) -> Iterator[HitBatch]:
    search, masses = Search(engine="SEQUEST"), MassModel()
    return batches_of(source, (hit for part in source.parts() for hit in _hits(part, search, masses)), masses)


def _hits(source: Source, search: Search, masses: MassModel) -> Iterator[TextHit]:
    if not (precursor := _PRECURSOR.search(source.head)):
        raise source.error(None, "it does not state its precursor, as a .out file does")
    header = re.split(r"\n +# +Rank", source.head)[0]
    if not search.parameters:
        _declare(header, precursor, search, masses)
    name = without_compression(source.path.name)
    scan = split_sequest_name(name)[1] or split_sequest_name(base_name(header.split()[0]))[1]
    charge = int(precursor[3])
    query = Query(
        name.rpartition(".")[0],
        scan,
        None,
        charge or None,
        mz_of(float(precursor[1]) - PROTON, charge) if charge else None,
        None,
    )
    columns: list[str] = []
    hits: list[tuple[TextHit, dict[str, str | None]]] = []
    for number, line in source.lines(expect_final_newline=True):
        if line.split()[:2] == ["#", "Rank/Sp"]:
            columns = line.split()[2:-3]
        elif not columns or line.strip().startswith("---"):
            continue
        elif found := _HIT.fullmatch(line):
            try:
                hits.append(_hit(found, columns, search, query, number))
            except ValueError as error:
                raise source.error(f"line {number}", str(error)) from None
        elif not line.strip():
            break
        elif hits and not re.match(r"\s*\d+\.\s", line):
            hits[-1][1].setdefault(named_protein(line.strip().partition(" ")[2] if "Id#" in columns else line)[0])
        else:
            raise source.error(f"line {number}", "a hit lacks some of its columns")
    if not columns:
        source.warn("a file has no table of hits", name)
    yield from (hit for hit, _ in hits)


def _hit(
    found: re.Match[str], columns: list[str], search: Search, query: Query, line: int
) -> tuple[TextHit, dict[str, str | None]]:
    rank, sp_rank, middle, matched, total, reference, peptide = found.groups()
    if len(middle.split()) != len(columns):
        raise ValueError(f"a hit has {len(middle.split())} numbers where the header has {len(columns)}")
    scores = {
        _SCORE_NAMES.get(name, name): value
        for name, value in zip(columns, middle.split(), strict=True)
        if name != "Id#"
    }
    scores |= {"sprank": sp_rank, "matched_ions": matched, "total_ions": total}
    mass, proteins = real("the peptide mass", scores.pop("(M+H)+", None)), dict[str, str | None]({reference: None})
    return TextHit(search, query, int(rank), notation.parse(peptide), mass, proteins, scores, line), proteins


def _declare(header: str, precursor: re.Match[str], search: Search, masses: MassModel) -> None:
    version, database, enzyme = (
        re.search(pattern, header) for pattern in (r"SEQUEST\D*?(v\.[^,]+)", r"# proteins = \d+, (.+)", r"Enzyme:(\S+)")
    )
    search.engine_version, search.database = version and version[1], database and database[1].strip()
    search.enzyme = sequest_params.enzyme_of(enzyme and enzyme[1])
    names = "peptide_mass_tolerance", "fragment_ion_tolerance", "precursor_masses", "fragment_masses"
    search.parameters = dict(zip(names, precursor.group(2, 4, 5, 6), strict=True))
    masses.average, masses.symbols = precursor[5].upper() == "AVG", sequest_params.stated_symbols(header)
    for site, mass in re.findall(rf"(?<!\S)([A-Z])=({_NUMBER})", header):
        masses.fixed[site] = sqt_header.static_shift(site, mass, masses.average)
    for end, shift in re.findall(rf"\+([NC])term-pep=({_NUMBER})", header):
        masses.fixed[site := N_TERM if end == "N" else C_TERM] = modifications.canonical(
            float(shift), site, modifications.EXACT
        )
