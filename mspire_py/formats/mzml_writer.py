"""Writes mzML 1.1."""

import zlib
from collections.abc import Collection
from pathlib import Path
from typing import Any
from xml.sax.saxutils import quoteattr

import numpy as np
import pybase64
from numpy.typing import NDArray

from mspire_py.formats import mzml
from mspire_py.model.records import INTENSITY, MZ, Acquisition, Spectrum
from mspire_py.model.version import VERSION

_OPENING = """<?xml version="1.0" encoding="utf-8"?>
<mzML xmlns="http://psi.hupo.org/ms/mzml" version="1.1.0">
<cvList count="2">
<cv id="MS" fullName="Proteomics Standards Initiative Mass Spectrometry Ontology" URI="http://purl.obolibrary.org/obo/ms/psi-ms.obo"/>
<cv id="UO" fullName="Unit Ontology" URI="http://purl.obolibrary.org/obo/uo.obo"/>
</cvList>
<fileDescription><fileContent>{content}</fileContent></fileDescription>
<softwareList count="1"><software id="mspire" version="{version}">{software}</software></softwareList>
<instrumentConfigurationList count="1"><instrumentConfiguration id="instrument">{instrument}</instrumentConfiguration></instrumentConfigurationList>
<dataProcessingList count="1"><dataProcessing id="writing">
<processingMethod order="0" softwareRef="mspire">{conversion}</processingMethod>
</dataProcessing></dataProcessingList>
<run id={run}{started} defaultInstrumentConfigurationRef="instrument">
<spectrumList count="{count}" defaultDataProcessingRef="writing">
"""  # noqa: E501
_SECOND = ' unitCvRef="UO" unitAccession="UO:0000010" unitName="second"'
_MZ_UNIT = ' unitCvRef="MS" unitAccession="MS:1000040" unitName="m/z"'
_COUNTS = ' unitCvRef="MS" unitAccession="MS:1000131" unitName="number of detector counts"'


def write(path: Path, run: str, spectra: Collection[Spectrum], acquisition: Acquisition | None = None) -> None:
    acquisition = acquisition or Acquisition()
    with path.open("w", encoding="utf-8", newline="\n") as out:
        opening = _OPENING.format(
            content=_term("MS:1000294", "mass spectrum"),
            version=VERSION,
            software=_term("MS:1000799", "custom unreleased software tool", "mspire-py"),
            instrument=_term("MS:1000031", "instrument model", acquisition.instrument or ""),
            conversion=_term("MS:1000544", "Conversion to mzML"),
            run=quoteattr(run),
            started=f' startTimeStamp="{acquisition.acquired_at.isoformat()}"' if acquisition.acquired_at else "",
            count=len(spectra),
        )
        out.write(opening)
        out.writelines(_spectrum(index, spectrum) for index, spectrum in enumerate(spectra))
        out.write("</spectrumList>\n</run>\n</mzML>\n")


def _term(accession: str, name: str, value: object = "", unit: str = "") -> str:
    if value is None:
        return ""
    return f'<cvParam cvRef="MS" accession="{accession}" name="{name}" value={quoteattr(str(value))}{unit}/>\n'


def _spectrum(index: int, spectrum: Spectrum) -> str:
    kind = (mzml.MS1_SPECTRUM, "MS1 spectrum") if spectrum.ms_level == 1 else ("MS:1000580", "MSn spectrum")
    parts = [
        f'<spectrum index="{index}" id={quoteattr(spectrum.native_id)} '
        f'defaultArrayLength="{len(spectrum.arrays[MZ])}">\n',
        _term(mzml.MS_LEVEL, "ms level", spectrum.ms_level),
        _term(*kind),
    ]
    if spectrum.centroided is not None:
        parts.append(
            _term(mzml.CENTROID, "centroid spectrum")
            if spectrum.centroided
            else _term(mzml.PROFILE, "profile spectrum")
        )
    if spectrum.polarity:
        parts.append(
            _term(mzml.POSITIVE, "positive scan") if spectrum.polarity > 0 else _term(mzml.NEGATIVE, "negative scan")
        )
    time = _term(mzml.SCAN_TIME, "scan start time", spectrum.rt_s, _SECOND)
    parts.append(f'<scanList count="1">\n{_term("MS:1000795", "no combination")}<scan>\n{time}</scan>\n</scanList>\n')
    if spectrum.precursor_mz:
        ion = _term(mzml.SELECTED_MZ, "selected ion m/z", spectrum.precursor_mz, _MZ_UNIT)
        ion += _term(mzml.CHARGE, "charge state", spectrum.precursor_charge)
        parts.append(
            f'<precursorList count="1"><precursor>\n<selectedIonList count="1"><selectedIon>\n{ion}'
            "</selectedIon></selectedIonList>\n<activation/>\n</precursor></precursorList>\n"
        )
    mz = _array(spectrum.arrays[MZ], _term("MS:1000514", "m/z array", "", _MZ_UNIT))
    intensity = _array(spectrum.arrays[INTENSITY], _term("MS:1000515", "intensity array", "", _COUNTS))
    parts.append(f'<binaryDataArrayList count="2">\n{mz}{intensity}</binaryDataArrayList>\n</spectrum>\n')
    return "".join(parts)


def _array(values: NDArray[Any], name: str) -> str:
    single = values.dtype == np.float32
    text = pybase64.b64encode_as_string(zlib.compress(values.astype("<f4" if single else "<f8").tobytes(), 1))
    precision = _term("MS:1000521", "32-bit float") if single else _term("MS:1000523", "64-bit float")
    terms = precision + _term("MS:1000574", "zlib compression") + name
    return f'<binaryDataArray encodedLength="{len(text)}">\n{terms}<binary>{text}</binary>\n</binaryDataArray>\n'
