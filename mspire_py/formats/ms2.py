"""MS1 and MS2: H lines for the header, then for each scan an S line, I, Z and D lines, and peaks."""

import re
from collections.abc import Iterable, Iterator

from mspire_py.formats.numbers import real, whole
from mspire_py.formats.peak_lines import PEAK_STARTS, PeakLines, charges_of, peak_text
from mspire_py.formats.source import Source
from mspire_py.model.masses import PROTON
from mspire_py.model.records import Acquisition, Spectrum
from mspire_py.model.version import VERSION

_TIME_NAMES = ("RTime", "RetTime")
_TIME = re.compile(r"[\r\n]I[ \t]+Re?t?Time[ \t]+(\d*\.?\d+)")
# No run takes this many minutes.
_LONGEST_MINUTES = 900


def _scan_line(head: str) -> list[str]:
    found = re.match(r"\s*(?:H\b.*\n\s*)*S([\t ]+\d+[\t ]+\d+.*)", head)
    return found[1].split() if found else []


def recognise_ms1(head: str) -> bool:
    return len(_scan_line(head)) == 2


def recognise_ms2(head: str) -> bool:
    return len(_scan_line(head)) == 3


def read(source: Source) -> Iterator[Spectrum | Acquisition]:
    """A run's MS1 and MS2 files are read as one."""
    header: dict[str, str] = {}
    for part in source.parts():
        yield from _spectra(part, header)
    yield Acquisition(header.get("InstrumentType"), parameters=header or None)


def _seconds_in_unit(source: Source) -> float:
    latest = max((float(each) for text in source.texts() for each in _TIME.findall(text)), default=0)
    if latest > _LONGEST_MINUTES:
        source.warn(f"its times reach {latest:,.0f}, so they are taken as seconds, and not as the usual minutes")
    return 1 if latest > _LONGEST_MINUTES else 60


def _spectra(source: Source, header: dict[str, str]) -> Iterator[Spectrum]:
    peaks, unit, spectrum = PeakLines(source), _seconds_in_unit(source), None
    for number, raw in source.lines(expect_final_newline=True):
        line = raw.strip()
        if spectrum and line[:1] in PEAK_STARTS:
            peaks.add(number, line)
            continue
        kind, name, value = (*(line.split("\t", 2) if line.count("\t") > 1 else line.split(None, 2)), "", "", "")[:3]
        try:
            if kind == "S":
                if spectrum:
                    spectrum.arrays = peaks.take()
                    yield spectrum
                spectrum = _begun(line.split())
            elif kind == "H":
                header[name] = f"{header[name]}; {value}" if header.get(name, value) != value else value
            elif kind in ("I", "Z", "D") and spectrum:
                _describe(spectrum, kind, name.strip(), value.strip(), unit)
            elif kind:
                raise ValueError(f'a line starts with "{line[:20]}" where H, S, I, Z, D or a peak should stand')
        except ValueError as error:
            raise source.error(f"line {number}", str(error)) from None
    if spectrum:
        spectrum.arrays = peaks.take()
        yield spectrum


def _begun(fields: list[str]) -> Spectrum:
    if len(fields) < 3 or (scan := whole("the scan", fields[1])) is None:
        raise ValueError("an S line lacks its scan numbers")
    precursor = real("the precursor", fields[3]) if fields[3:] else None
    attributes = {"last scan": fields[2]} if whole("the last scan", fields[2]) != scan else None
    return Spectrum(
        f"scan={scan}",
        scan,
        2 if fields[3:] else 1,
        precursor_mz=precursor,
        centroided=True if fields[3:] else None,
        attributes=attributes,
    )


def _describe(spectrum: Spectrum, kind: str, name: str, value: str, seconds_in_unit: float) -> None:
    if kind == "I" and name in _TIME_NAMES:
        time = real(name, value)
        spectrum.rt_s = None if time is None else time * seconds_in_unit
        return
    spectrum.attributes = own = spectrum.attributes or {}
    if kind == "Z":
        spectrum.precursor_charge = None if "Z" in own else whole("the charge", name) or None
        name, value = "Z", f"{name} {value}"
    elif name == "Ion Mobility":
        spectrum.mobility = real(name, value)
    own[name] = f"{own[name]}; {value}" if name in own else value


def write(run: str, spectra: Iterable[Spectrum]) -> Iterator[str]:
    yield f"H\tExtractor\tmspire\nH\tExtractorVersion\t{VERSION}\nH\tSource file\t{run}\n"
    for position, each in enumerate(spectra, 1):
        scan, mz = position if each.scan_number is None else each.scan_number, each.precursor_mz or 0
        lines = [f"S\t{scan}\t{scan}\t{mz}"] + ([] if each.rt_s is None else [f"I\tRTime\t{each.rt_s / 60:.8f}"])
        stated = [pair.split() for pair in (each.attributes or {}).get("Z", "").split("; ") if pair]
        computed = [[str(z), f"{mz * abs(z) - (z - 1) * PROTON:.6f}"] for z in charges_of(each)]
        lines += ["\t".join(["Z", *pair]) for pair in stated or computed]
        yield "\n".join(lines) + "\n" + peak_text(each)
