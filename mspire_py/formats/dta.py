"""SEQUEST's dta: MH+ and the charge, then peaks. The file's name gives the run and the scan."""

import re
from collections.abc import Iterator

from mspire_py.formats.numbers import real, whole
from mspire_py.formats.peak_lines import PeakLines
from mspire_py.formats.source import Source
from mspire_py.model.masses import PROTON, mz_of
from mspire_py.model.names import split_sequest_name, without_compression
from mspire_py.model.records import Spectrum


def recognise(head: str) -> bool:
    return re.match(r"\s*\d+[.,]?\d*[\t ]+\d{1,2}[\t ]*(\n\s*\d+[.,]?\d*[\t ]+\S+|\s*$)", head) is not None


def read(source: Source) -> Iterator[Spectrum]:
    for part in source.parts():
        name, peaks, spectrum = without_compression(part.path.name), PeakLines(part), None
        after_gap, count = False, 0
        for number, line in part.lines():
            # In a file of several, a blank line stands before each.
            if line.strip() and (not spectrum or (after_gap and peaks.lines and recognise(line))):
                if spectrum:
                    spectrum.arrays = peaks.take()
                    yield spectrum
                count += 1
                try:
                    spectrum = _begun(line, name, count)
                except ValueError as error:
                    raise part.error(f"line {number}", str(error)) from None
            elif line.strip():
                peaks.add(number, line)
            after_gap = not line.strip()
        if not spectrum:
            raise part.error(None, "the file is empty")
        spectrum.arrays = peaks.take()
        yield spectrum


def _begun(line: str, name: str, count: int) -> Spectrum:
    words = [*line.replace(",", ".").split(), ""]
    mass, charge = real("MH+", words[0]), whole("the charge", words[1])
    if not mass or charge is None:
        raise ValueError("a dta starts with MH+ and the charge")
    mz = mz_of(mass - PROTON, charge) if charge else mass
    native_id, scan = (
        (f"file={name}", split_sequest_name(name)[1]) if count == 1 else (f"file={name} index={count - 1}", None)
    )
    return Spectrum(
        native_id, scan, 2, None, mz, charge or None, centroided=True, title=name[:-4] if count == 1 else None
    )
