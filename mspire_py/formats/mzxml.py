"""mzXML 1 to 3."""

import re
from collections.abc import Iterator

from mspire_py.formats.binary_arrays import Encoding, decode
from mspire_py.formats.numbers import real, whole
from mspire_py.formats.source import Source
from mspire_py.formats.xml_stream import Element, elements, local_name, place_of, root_name
from mspire_py.model.dissociation import dissociation_of
from mspire_py.model.records import INTENSITY, MZ, Acquisition, Spectrum

_NUMBER = r"(\d*\.?\d+(?:[eE][+-]?\d+)?)"
_DURATION = re.compile(rf"(-?)P(?:{_NUMBER}D)?T?(?:{_NUMBER}H)?(?:{_NUMBER}M)?(?:{_NUMBER}S)?")
_PAIRS = "m/z-int"
_ARRAYS = {"m/z": MZ, "intensity": INTENSITY}


def recognise(head: str) -> bool:
    return root_name(head) in ("mzXML", "msRun")


def read(source: Source) -> Iterator[Spectrum | Acquisition]:
    acquisition = Acquisition()
    # Scans nest, so a survey scan closes after its fragments' scans. Reading each at its peaks keeps file order.
    current: Element | None = None
    spectrum: Spectrum | None = None
    for name, element in elements(source, ("peaks", "scan", "msModel", "instrument", "offset")):
        if name in ("msModel", "instrument"):
            acquisition.instrument = acquisition.instrument or element.get("value") or element.get("model")
        elif name != "offset":
            scan = element if name == "scan" else element.getparent()
            if scan is None or (scan.get("read") and scan is not current):
                continue
            if scan is not current and spectrum:
                yield spectrum
            try:
                if scan is not current or spectrum is None:
                    current, spectrum = scan, _spectrum(source, scan)
                    scan.set("read", "yes")
                if name == "peaks":
                    _add_peaks(source, element, scan, spectrum)
                elif len(spectrum.arrays.get(MZ, ())) != len(spectrum.arrays.get(INTENSITY, ())):
                    raise ValueError("its m/z values and intensities differ in number")
            except ValueError as error:
                raise source.error(f"{place_of(scan)}, scan {scan.get('num')}", str(error)) from None
    if spectrum:
        yield spectrum
    yield acquisition


def _spectrum(source: Source, scan: Element) -> Spectrum:
    number = _whole(scan, "num")
    if number is None:
        raise ValueError("it has no scan number")
    spectrum = Spectrum(f"scan={number}", number, _whole(scan, "msLevel") or None)
    spectrum.rt_s = _seconds(source, scan)
    spectrum.polarity = {"+": 1, "-": -1}.get(scan.get("polarity", ""))
    spectrum.centroided = {"1": True, "true": True, "0": False, "false": False}.get(scan.get("centroided", ""))
    spectrum.compensation_voltage = _number(scan, "compensationVoltage")
    precursor = next((child for child in scan if local_name(child) == "precursorMz"), None)
    if precursor is not None:
        spectrum.precursor_mz = mz = real("precursorMz", precursor.text)
        spectrum.precursor_charge = _whole(precursor, "precursorCharge") or None
        spectrum.dissociation = dissociation_of([precursor.get("activationMethod")])
        spectrum.collision_energy = _number(scan, "collisionEnergy")
        spectrum.parent_native_id = (parent := precursor.get("precursorScanNum")) and f"scan={parent}"
        if mz and (width := _number(precursor, "windowWideness")):
            spectrum.isolation_low_mz, spectrum.isolation_high_mz = mz - width / 2, mz + width / 2
    return spectrum


def _add_peaks(source: Source, peaks: Element, scan: Element, spectrum: Spectrum) -> None:
    content = peaks.get("contentType") or peaks.get("pairOrder") or _PAIRS
    precision, compression = peaks.get("precision") or "32", peaks.get("compressionType") or "none"
    if precision not in ("32", "64") or compression not in ("none", "zlib") or content == "m/z ruler":
        raise ValueError(
            f'its peaks are {precision}-bit "{content}" with compression "{compression}", which is not read'
        )
    order = "<" if peaks.get("byteOrder") == "little" else ">"
    encoding = Encoding(f"{order}f{int(precision) // 8}", "zlib" if compression == "zlib" else None)
    declared = _whole(scan, "peaksCount") or 0
    values = decode(peaks.text, encoding, 2 * declared)
    if declared == 0 and not values.any():
        values = values[:0]  # ReAdW writes one peak of zeros for an empty scan.
    if content != _PAIRS:
        spectrum.arrays[_ARRAYS.get(content, content)] = values
        return
    if len(values) % 2:
        raise ValueError("its peaks do not come in pairs of m/z and intensity")
    if len(values) != 2 * declared:
        source.warn("a scan holds another number of peaks than it declares", place_of(scan))
    spectrum.arrays |= {MZ: values[0::2], INTENSITY: values[1::2]}


def _number(element: Element, attribute: str) -> float | None:
    return real(attribute, element.get(attribute))


def _whole(element: Element, attribute: str) -> int | None:
    return whole(attribute, element.get(attribute))


def _seconds(source: Source, scan: Element) -> float | None:
    text = scan.get("retentionTime", "").strip()
    if duration := _DURATION.fullmatch(text):
        sign, *parts = duration.groups()
        total = sum(float(part or 0) * unit for part, unit in zip(parts, (86400, 3600, 60, 1), strict=True))
        return -total if sign else total
    if text:
        source.warn("a retention time has no unit, and was taken as seconds", place_of(scan))
    return _number(scan, "retentionTime")
