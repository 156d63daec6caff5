"""Mascot's generic format."""

import re
from collections.abc import Iterable, Iterator

from mspire_py.formats.numbers import real
from mspire_py.formats.peak_lines import PEAK_STARTS, PeakLines, charges_of, peak_text
from mspire_py.formats.source import Source
from mspire_py.model.names import scan_in_title
from mspire_py.model.records import Acquisition, Spectrum

_BEGIN, _END = "BEGIN IONS", "END IONS"
_NUMBER = re.compile(r"\d*[.,]?\d+(?:[eE][+-]?\d+)?")
_ONE_CHARGE = re.compile(r"([+-]?)(\d{1,3})(?:\.0*)?([+-]?)")


def recognise(head: str) -> bool:
    return re.search(rf"^\s*{_BEGIN}\s*$", head, re.MULTILINE | re.IGNORECASE) is not None


def read(source: Source) -> Iterator[Spectrum | Acquisition]:
    shared: dict[str, str] = {}
    fields: dict[str, str] | None = None
    peaks, count, number = PeakLines(source), 0, 0
    for number, raw in source.lines():
        line = raw.strip()
        if fields is not None and line[:1] in PEAK_STARTS:
            peaks.add(number, line)
        elif not line or line[0] in "#;!/":
            continue
        elif line[0] in PEAK_STARTS:
            source.warn("masses that stand outside any spectrum, as a fingerprint's do, are left out", f"line {number}")
        elif line.upper() == _BEGIN and fields is None:
            fields = {}
        elif line.upper() == _END and fields is not None:
            try:
                spectrum = _spectrum(count, fields, shared)
            except ValueError as error:
                raise source.error(f"the spectrum that ends on line {number}", str(error)) from None
            spectrum.arrays, fields, count = peaks.take(), None, count + 1
            yield spectrum
        elif "=" in line:
            name, _, value = line.partition("=")
            (shared if fields is None else fields)[name.strip().upper()] = value.strip()
        elif fields is None and not count and line.upper() != _END:
            source.warn("a title is passed over", f"line {number}")
        else:
            expected = f"a parameter or {_BEGIN}" if fields is None else f"a parameter, a peak or {_END}"
            raise source.error(f"line {number}", f'"{line[:40]}" is not {expected}')
    if fields is not None:
        raise source.error(f"line {number}", f"the last spectrum has no {_END}, so the file is cut short")
    yield Acquisition(shared.get("INSTRUMENT"), parameters=shared or None)


def _first_number(name: str, text: str | None) -> float | None:
    """Of a list or a range."""
    found = _NUMBER.match(text or "")
    return real(name, found[0].replace(",", ".") if found else text)


def _spectrum(index: int, fields: dict[str, str], shared: dict[str, str]) -> Spectrum:
    spectrum = Spectrum(
        f"index={index}", ms_level=2, centroided=True, title=fields.pop("TITLE", None), attributes=fields or None
    )
    scan = re.match(r"\d{1,9}\b", fields.get("SCANS", ""))
    spectrum.scan_number = int(scan[0]) if scan else scan_in_title(spectrum.title)
    spectrum.precursor_mz = _first_number("PEPMASS", fields.get("PEPMASS"))
    spectrum.rt_s = _first_number("RTINSECONDS", fields.get("RTINSECONDS"))
    if spectrum.rt_s is None and (minutes := _first_number("RTINMINUTES", fields.get("RTINMINUTES"))) is not None:
        spectrum.rt_s = 60 * minutes
    if mobility := fields.get("ION_MOBILITY", "").split():
        spectrum.mobility = real("ION_MOBILITY", mobility[-1])
    charge = _ONE_CHARGE.fullmatch(
        fields.get("CHARGE") or "".join(fields.get("PEPMASS", "").split()[2:3]) or shared.get("CHARGE", "")
    )
    if charge and int(charge[2]):
        spectrum.precursor_charge, spectrum.polarity = int(charge[2]), -1 if "-" in charge[0] else 1
    # What the scan's own columns say in full is not kept twice.
    for name in ("PEPMASS", "RTINSECONDS", "SCANS", "CHARGE"):
        if _NUMBER.fullmatch(fields.get(name, "")) or (name == "CHARGE" and charge):
            fields.pop(name, None)
    if not charge and "CHARGE" in shared:
        fields.setdefault("CHARGE", shared["CHARGE"])
    spectrum.attributes = fields or None
    return spectrum


def write(run: str, spectra: Iterable[Spectrum]) -> Iterator[str]:
    for each in spectra:
        scan, charge = each.scan_number, each.precursor_charge
        title = (
            each.title
            or (f"{run}.{scan}.{scan}.{charge or ''} " if scan is not None else "") + f'NativeID:"{each.native_id}"'
        )
        fields = {
            "TITLE": title,
            "PEPMASS": each.precursor_mz,
            "RTINSECONDS": each.rt_s,
            "SCANS": scan,
            "ION_MOBILITY": each.mobility,
        }
        fields["CHARGE"] = " and ".join(f"{abs(z)}{'-' if z < 0 else '+'}" for z in charges_of(each)) or None
        own = {
            name: value
            for name, value in (each.attributes or {}).items()
            if name.isupper() and name not in ("RTINSECONDS", "Z")
        }
        lines = (
            f"{name}={' '.join(str(value).splitlines())}\n"
            for name, value in (fields | own).items()
            if value is not None
        )
        yield f"{_BEGIN}\n{''.join(lines)}{peak_text(each)}{_END}\n"
