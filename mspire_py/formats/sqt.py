"""SQT: H lines for the header, then S (spectrum), M (match) and L (locus) lines."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import chain

from mspire_py.formats import notation, sqt_header
from mspire_py.formats.hit_batches import HitCollector, Stretch
from mspire_py.formats.infer_modifications import Example, MassModel
from mspire_py.formats.numbers import real, whole
from mspire_py.formats.pieces import Cut, FastPath, lines_and_pieces
from mspire_py.formats.source import Source
from mspire_py.formats.sqt_columns import MATCH_FIELDS, SPECTRUM_FIELDS, locus, read_plain
from mspire_py.formats.text_hits import EXAMPLES, learn_masses, peptidoform_of
from mspire_py.model.masses import HEAVIEST, PROTON, mz_of
from mspire_py.model.records import Hit, HitBatch, Query

_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")


@dataclass(slots=True)
class _Match:
    line: int
    rank: int | None
    mass: float | None
    written: notation.Written
    scores: list[str]
    proteins: dict[str, str] = field(default_factory=dict)
    """Accession and description."""


@dataclass(slots=True)
class _Spectrum:
    scan: int | None
    charge: int | None
    mass: float | None
    matches: list[_Match] = field(default_factory=list)


def recognise(head: str) -> bool:
    if not re.match(r"\s*[HS][\t \n]", head):
        return False
    # MS2 files have H and S lines too, but shorter S lines.
    spectrum = re.search(r"^S[\t ].*", head, re.MULTILINE)
    return len(spectrum[0].split()) > SPECTRUM_FIELDS if spectrum else "SQTGenerator" in head


def read(source: Source) -> Iterator[HitBatch]:
    header_lines: list[str] = []
    plain_path = None
    spectra = _spectra(source, header_lines, lambda: plain_path)
    opening: list[_Spectrum] = []
    examples: list[Example] = []
    for spectrum in spectra:
        assert isinstance(spectrum, _Spectrum)
        opening.append(spectrum)
        examples += [Example(match.written, match.mass, spectrum.charge) for match in spectrum.matches if match.mass]
        if len(examples) >= EXAMPLES or len(opening) >= 50 * EXAMPLES:
            break
    header = sqt_header.interpret(header_lines)
    masses = learn_masses(source, header.masses, examples, ["MH+", "neutral"])
    header.search.average_masses = masses.average
    collector = HitCollector(source, header.search, text_allowed=True)
    names = ("sprank", "deltacn", *header.score_names, "matched_ions", "total_ions")
    plain_path = partial(read_plain, masses, names, header.precursor_is_mz)
    for spectrum in chain(opening, spectra):
        if isinstance(spectrum, Stretch):
            yield from collector.take_with(spectrum)
            continue
        _add(spectrum, header.precursor_is_mz, names, masses, collector)
        if collector.full:
            yield collector.take()
    yield collector.take()


def _add(
    spectrum: _Spectrum, precursor_is_mz: bool, names: tuple[str, ...], masses: MassModel, collector: HitCollector
) -> None:
    mz = None
    if spectrum.mass and spectrum.charge:
        mz = spectrum.mass if precursor_is_mz else mz_of(spectrum.mass - PROTON, spectrum.charge)
    query = collector.add_query(Query(None, spectrum.scan, None, spectrum.charge, mz, None))
    for match in spectrum.matches:
        written, mass = match.written, masses.neutral(match.mass, spectrum.charge)
        peptidoform = peptidoform_of(collector.source, masses, written, mass, match.line)
        flanks = written.previous_residue, written.next_residue
        hit = Hit(query, match.rank, peptidoform, mass, *flanks, tuple(match.proteins), None)
        further = tuple(f"field_{number + 12}" for number in range(len(match.scores) - len(names)))
        collector.add_hit(hit, names + further, match.scores, match.line)
        collector.descriptions.update(pair for pair in match.proteins.items() if pair[1])


def _spectra(
    source: Source, header_lines: list[str], fast_path: Callable[[], FastPath[Stretch] | None]
) -> Iterator[_Spectrum | Stretch]:
    spectrum: _Spectrum | None = None
    for found in lines_and_pieces(source, Cut(b"\n", b"S\t"), fast_path):
        if isinstance(found, Stretch):
            yield from filter(None, (spectrum, found))
            spectrum = None
            continue
        number, line = found
        if "," in line and line[0] in "SM":
            line = _DECIMAL_COMMA.sub(".", line)
        fields = line.rstrip().split("\t") if "\t" in line else line.split()
        kind = fields[0].strip() if fields else ""
        try:
            if kind == "M" and spectrum:
                spectrum.matches.append(_match(number, fields))
            elif kind == "L" and spectrum and spectrum.matches:
                spectrum.matches[-1].proteins.setdefault(*locus(fields))
            elif kind == "S":
                if spectrum:
                    yield spectrum
                spectrum = _spectrum(fields)
            elif kind == "H" or kind.startswith("H "):
                if spectrum and "SQTGenerator" in line:
                    source.warn(
                        "a second header begins, as when files are joined; all is taken as one run", f"line {number}"
                    )
                header_lines.append(line.strip()[1:])
            elif kind in ("M", "L"):
                raise ValueError(f"this {kind} line has no {'S' if kind == 'M' else 'M'} line above it")
            elif line.strip():
                raise ValueError(f'a line starts with "{line.strip()[:20]}" where SQT has H, S, M or L')
        except ValueError as error:
            raise source.error(f"line {number}", str(error)) from None
    if spectrum:
        if spectrum.matches and not spectrum.matches[-1].proteins:
            raise source.error(
                f"line {spectrum.matches[-1].line}", "the last hit has no L line, so the file is cut short"
            )
        yield spectrum


def _spectrum(fields: list[str]) -> _Spectrum:
    if len(fields) < SPECTRUM_FIELDS:
        raise ValueError(f"an S line has {len(fields)} fields where SQT has {SPECTRUM_FIELDS} or more")
    scan, charge = whole("the scan", fields[1]), whole("the charge", fields[3])
    return _Spectrum(scan, charge or None, real("the precursor mass", fields[6]))


def _match(number: int, fields: list[str]) -> _Match:
    if len(fields) < MATCH_FIELDS:
        raise ValueError(f"an M line has {len(fields)} fields where SQT has {MATCH_FIELDS} or more")
    rank, mass = whole("the rank", fields[1]), real("the peptide mass", fields[3])
    if mass and not 0 < mass < HEAVIEST:
        raise ValueError(f"the peptide mass is {mass:.3g}, so the line is damaged")
    return _Match(number, rank, mass, notation.parse(fields[9]), [fields[2], *fields[4:9], *fields[11:]])
