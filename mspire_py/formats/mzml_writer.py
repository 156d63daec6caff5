"""Writes indexed mzML 1.1."""

import hashlib
import re
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import pybase64
from numpy.typing import NDArray

from mspire_py.formats import mzml_spectra as terms
from mspire_py.formats.peak_lines import charges_of
from mspire_py.formats.psi_terms import UNLISTED_SOFTWARE
from mspire_py.formats.writer_records import SECOND, holding, tag, term
from mspire_py.model.dissociation import TERMS
from mspire_py.model.names import scan_number
from mspire_py.model.records import INTENSITY, MOBILITY, MZ, Acquisition, Spectrum
from mspire_py.model.version import VERSION

_SCHEMA = "http://psi.hupo.org/ms/mzml"
_MZ_UNIT, _COUNTS, _VOLT = ("MS:1000040", "m/z"), ("MS:1000131", "number of detector counts"), ("UO:0000218", "volt")
_INVERSE_UNIT, _MILLISECOND = ("MS:1002814", "volt-second per square centimeter"), ("UO:0000028", "millisecond")
_ELECTRONVOLT = "UO:0000266", "electronvolt"
_ID = re.compile(r"\S+=\S+( \S+=\S+)*")
_fixed = lru_cache(term)


class SpectrumIds:
    """Gives each spectrum of a file an id that is well formed and unique: its native id, where that will do."""

    def __init__(self) -> None:
        self.taken: set[str] = set()
        self.latest: dict[str, str] = {}
        """By native id."""

    def add(self, native_id: str, scan: int | None) -> str:
        index, found = len(self.taken), native_id
        # Only an id can give a scan's number, and a peak list's ids do not.
        if scan is not None and (scan_number(found) != scan or not _ID.fullmatch(found)):
            found = f"scan={scan}"
        elif not _ID.fullmatch(found):
            found = f"index={index}"
        while found in self.taken:
            found += f" index={index}"
        self.taken.add(found)
        self.latest[native_id] = found
        return found


def write(run: str, spectra: Iterable[Spectrum], count: int, acquisition: Acquisition | None = None) -> Iterator[str]:
    """`count` is the number of spectra, which the format states before them."""
    digest, size, offsets, acquisition = hashlib.sha1(), 0, [], acquisition or Acquisition()

    def counted(text: str) -> str:
        nonlocal size
        digest.update(encoded := text.encode())
        size += len(encoded)
        return text

    yield counted(_opening(run, count, acquisition))
    ids = SpectrumIds()
    for index, spectrum in enumerate(spectra):
        parent = ids.latest.get(spectrum.parent_native_id or "")
        spectrum = replace(
            spectrum, native_id=ids.add(spectrum.native_id, spectrum.scan_number), parent_native_id=parent
        )
        offsets.append(tag("offset", f">{size}</offset>", idRef=spectrum.native_id))
        yield counted(
            _spectrum(
                index, spectrum, drift_time="second" in (unit := acquisition.mobility_unit or "") and "volt" not in unit
            )
        )
    yield counted("</spectrumList>\n</run>\n</mzML>\n")
    yield counted(
        '<indexList count="1">\n<index '
        f'name="spectrum">\n{"".join(offsets)}</index>\n</indexList>\n<indexListOffset>{size}</indexListOffset>\n<fileChecksum>'
    )
    yield f"{digest.hexdigest()}</fileChecksum>\n</indexedmzML>\n"


def _opening(run: str, count: int, acquisition: Acquisition) -> str:
    started = acquisition.acquired_at and acquisition.acquired_at.isoformat()
    parts = (
        '<?xml version="1.0" encoding="utf-8"?>\n',
        tag("indexedmzML", xmlns=_SCHEMA) + tag("mzML", xmlns=_SCHEMA, version="1.1.0") + tag("cvList", count=2),
        tag(
            "cv",
            "/>",
            id="MS",
            fullName="PSI Mass Spectrometry Ontology",
            URI="http://purl.obolibrary.org/obo/ms/psi-ms.obo",
        ),
        tag("cv", "/>", id="UO", fullName="Unit Ontology", URI="http://purl.obolibrary.org/obo/uo.obo"),
        "</cvList>\n<fileDescription>\n<fileContent>\n",
        term("MS:1000294", "mass spectrum") + "</fileContent>\n</fileDescription>\n",
        tag("softwareList", count=1) + tag("software", id="mspire", version=VERSION),
        term(*UNLISTED_SOFTWARE, "mspire-py") + "</software>\n</softwareList>\n",
        tag("instrumentConfigurationList", count=1) + tag("instrumentConfiguration", id="instrument"),
        term("MS:1000031", "instrument model", acquisition.instrument or "")
        + "</instrumentConfiguration>\n</instrumentConfigurationList>\n",
        tag("dataProcessingList", count=1)
        + tag("dataProcessing", id="writing")
        + tag("processingMethod", order=0, softwareRef="mspire"),
        term("MS:1000544", "Conversion to mzML") + "</processingMethod>\n</dataProcessing>\n</dataProcessingList>\n",
        tag(
            "run",
            id=re.sub(r"[^\w.-]|^(?=[\d.-])", "_", run),
            startTimeStamp=started,
            defaultInstrumentConfigurationRef="instrument",
        ),
        tag("spectrumList", count=count, defaultDataProcessingRef="writing"),
    )
    return "".join(parts)


def _spectrum(index: int, spectrum: Spectrum, *, drift_time: bool) -> str:
    parts = [
        tag("spectrum", index=index, id=spectrum.native_id, defaultArrayLength=len(spectrum.arrays[MZ])),
        _fixed(terms.MS_LEVEL, "ms level", spectrum.ms_level),
        _fixed(terms.MS1_SPECTRUM, "MS1 spectrum") if spectrum.ms_level == 1 else _fixed("MS:1000580", "MSn spectrum"),
        term(terms.TITLE, "spectrum title", spectrum.title),
    ]
    if spectrum.centroided is None:  # The rules demand a term, and the parent says that its kind is not known.
        parts.append(_fixed("MS:1000525", "spectrum representation"))
    else:
        parts.append(
            _fixed(terms.CENTROID, "centroid spectrum")
            if spectrum.centroided
            else _fixed(terms.PROFILE, "profile spectrum")
        )
    if spectrum.polarity:
        parts.append(
            _fixed(terms.POSITIVE, "positive scan")
            if spectrum.polarity > 0
            else _fixed(terms.NEGATIVE, "negative scan")
        )
    mobility = (
        (terms.DRIFT_TIME, "ion mobility drift time")
        if drift_time
        else (terms.INVERSE_MOBILITY, "inverse reduced ion mobility")
    )
    unit = _MILLISECOND if drift_time else _INVERSE_UNIT
    scan = term(terms.SCAN_TIME, "scan start time", spectrum.rt_s, SECOND) + term(*mobility, spectrum.mobility, unit)
    scan += term(terms.INJECTION_TIME, "ion injection time", spectrum.injection_ms, _MILLISECOND)
    if spectrum.is_calibration:
        parts.append(_fixed(terms.CALIBRATION, "calibration spectrum"))
    parts.append(term(terms.FAIMS_VOLTAGE, "FAIMS compensation voltage", spectrum.compensation_voltage, _VOLT))
    parts.append(f'<scanList count="1">\n{_fixed("MS:1000795", "no combination")}<scan>\n{scan}</scan>\n</scanList>\n')
    # A scan of all ions at once has a dissociation method, and no selected ion.
    if spectrum.precursor_mz or spectrum.dissociation or spectrum.collision_energy is not None:
        parts.append(_precursor(spectrum))
    names = {
        MZ: _fixed("MS:1000514", "m/z array", "", _MZ_UNIT),
        INTENSITY: _fixed("MS:1000515", "intensity array", "", _COUNTS),
        MOBILITY: _fixed("MS:1002893", "ion mobility array", "", unit),
    }
    parts.append(tag("binaryDataArrayList", count=len(spectrum.arrays)))
    for name, values in spectrum.arrays.items():
        parts.append(
            _array(
                values, names.get(name) or term("MS:1000786", "non-standard data array", name), len(spectrum.arrays[MZ])
            )
        )
    return "".join(parts) + "</binaryDataArrayList>\n</spectrum>\n"


def _precursor(spectrum: Spectrum) -> str:
    window = ""
    if (low := spectrum.isolation_low_mz) is not None and (high := spectrum.isolation_high_mz) is not None:
        window = term(terms.ISOLATION_TARGET, "isolation window target m/z", (low + high) / 2, _MZ_UNIT)
        window += term(terms.ISOLATION_BELOW, "isolation window lower offset", (high - low) / 2, _MZ_UNIT)
        window += term(terms.ISOLATION_ABOVE, "isolation window upper offset", (high - low) / 2, _MZ_UNIT)
        window = f"<isolationWindow>\n{window}</isolationWindow>\n"
    ion = term(terms.SELECTED_MZ, "selected ion m/z", spectrum.precursor_mz, _MZ_UNIT) + _fixed(
        terms.CHARGE, "charge state", spectrum.precursor_charge
    )
    for charge in () if spectrum.precursor_charge else charges_of(spectrum):
        ion += _fixed("MS:1000633", "possible charge state", abs(charge))
    activation = "".join(term(*TERMS[each]) for each in (spectrum.dissociation or "").split("+") if each)
    activation = activation or _fixed("MS:1000044", "dissociation method")
    activation += term(terms.COLLISION_ENERGY, "collision energy", spectrum.collision_energy, _ELECTRONVOLT)
    selected = holding("selectedIonList", holding("selectedIon", ion), count=1) if spectrum.precursor_mz else ""
    parts = window, selected, holding("activation", activation)
    return holding("precursorList", holding("precursor", *parts, spectrumRef=spectrum.parent_native_id), count=1)


def _array(values: NDArray[Any], name: str, usual_length: int) -> str:
    single = values.dtype == np.float32
    text = (
        pybase64.b64encode_as_string(zlib.compress(values.astype("<f4" if single else "<f8").tobytes(), 1))
        if len(values)
        else ""
    )
    precision = _fixed("MS:1000521", "32-bit float") if single else _fixed("MS:1000523", "64-bit float")
    opening = tag(
        "binaryDataArray", arrayLength=None if len(values) == usual_length else len(values), encodedLength=len(text)
    )
    compression = _fixed("MS:1000574", "zlib compression")
    return f"{opening}{precision}{compression}{name}<binary>{text}</binary>\n</binaryDataArray>\n"
