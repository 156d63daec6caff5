"""mzML 1.0 and 1.1, and the drafts before them."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from mspire_py.formats.binary_arrays import Compression, Encoding, Numpress, decode
from mspire_py.formats.numbers import real, whole
from mspire_py.formats.source import Source
from mspire_py.formats.xml_stream import Element, elements, local_name, place_of, root_name
from mspire_py.model.dissociation import dissociation_of
from mspire_py.model.names import scan_number
from mspire_py.model.records import INTENSITY, MOBILITY, MZ, Acquisition, Spectrum

_DTYPES = {"MS:1000519": "<i4", "MS:1000520": "<f2", "MS:1000521": "<f4", "MS:1000522": "<i8", "MS:1000523": "<f8"}
_TEXT_ARRAY = "MS:1001479"
_COMPRESSIONS: dict[str, tuple[Compression | None, Numpress | None]] = {
    "MS:1000576": (None, None),
    "MS:1000574": ("zlib", None),
    "MS:1003088": ("zlib", None),  # Truncating the mantissa first changes nothing for a reader.
    "MS:1003780": ("zstd", None),
    "MS:1003781": ("shuffled zstd", None),
    "MS:1002312": (None, "linear"),
    "MS:1002313": (None, "pic"),
    "MS:1002314": (None, "slof"),
    "MS:1002746": ("zlib", "linear"),
    "MS:1002747": ("zlib", "pic"),
    "MS:1002748": ("zlib", "slof"),
    "MS:1003783": ("zstd", "linear"),
    "MS:1003784": ("zstd", "pic"),
    "MS:1003785": ("zstd", "slof"),
}
_UNREAD_COMPRESSIONS = {"MS:1003089", "MS:1003090", "MS:1003782", "MS:1003826"}
_ARRAYS = {"MS:1000514": MZ, "MS:1000515": INTENSITY} | dict.fromkeys(
    (f"MS:100{n}" for n in (2477, 2816, 2893, 3006, 3007, 3008, 3153, 3154, 3155, 3156)), MOBILITY
)
SECONDS = {
    **dict.fromkeys(("UO:0000010", "MS:1000039", "second", "s"), 1.0),
    **dict.fromkeys(("UO:0000031", "MS:1000038", "minute", "min"), 60.0),
    **dict.fromkeys(("UO:0000032", "hour"), 3600.0),
    **dict.fromkeys(("UO:0000033", "day"), 86400.0),
    **dict.fromkeys(("UO:0000028", "millisecond"), 1e-3),
    **dict.fromkeys(("UO:0000029", "microsecond"), 1e-6),
    **dict.fromkeys(("UO:0000150", "nanosecond"), 1e-9),
}

MS_LEVEL, MS1_SPECTRUM, CENTROID, PROFILE = "MS:1000511", "MS:1000579", "MS:1000127", "MS:1000128"
POSITIVE, NEGATIVE, SCAN_TIME, ELUTION_TIME = "MS:1000130", "MS:1000129", "MS:1000016", "MS:1000826"
TITLE, INJECTION_TIME, CALIBRATION = "MS:1000796", "MS:1000927", "MS:1000928"
SELECTED_MZ, SELECTED_MZ_1_0, CHARGE = "MS:1000744", "MS:1000040", "MS:1000041"
COLLISION_ENERGY = "MS:1000045"
ISOLATION_TARGET, ISOLATION_BELOW, ISOLATION_ABOVE = "MS:1000827", "MS:1000828", "MS:1000829"
INVERSE_MOBILITY, DRIFT_TIME, FAIMS_VOLTAGE, SERIAL_NUMBER = "MS:1002815", "MS:1002476", "MS:1001581", "MS:1000529"

_DRAFT = re.compile(r"""<mzML\b[^>]*(?:\sversion=["']|/mzML_)0\.""")
Terms = dict[str | None, Element]


class _ArrayKind(NamedTuple):
    name: str | None
    encoding: Encoding


def recognise(head: str) -> bool:
    return root_name(head) in ("mzML", "indexedmzML")


def read(source: Source) -> Iterator[Spectrum | Acquisition]:
    reader = _Reader(source)
    wanted = ("spectrum", "referenceableParamGroup", "instrumentConfiguration", "run", "chromatogram", "offset")
    for name, element in elements(source, wanted):
        if name == "spectrum":
            try:
                spectrum = reader.spectrum(element)
            except ValueError as error:
                raise source.error(f'{place_of(element)}, spectrum "{element.get("id")}"', str(error)) from None
            if spectrum:
                yield spectrum
        elif name == "referenceableParamGroup":
            reader.groups[element.get("id", "")] = [dict(term.attrib) for term in element.iter("{*}cvParam")]
        elif name == "instrumentConfiguration":
            reader.note_instrument(element)
        elif name == "chromatogram":
            reader.chromatograms += 1
        elif name == "run":
            reader.acquisition.acquired_at = _timestamp(element.get("startTimeStamp"))
    if reader.chromatograms > 2:  # Converters add a total and a base peak trace, which the scans can give again.
        source.notes.append(f"its {reader.chromatograms:,} chromatograms are not stored")
    yield reader.acquisition


class _Reader:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.acquisition = Acquisition()
        self.groups: dict[str, list[dict[str, str]]] = {}
        self.chromatograms = 0
        self.is_draft = _DRAFT.search(source.head) is not None
        self.array_kinds: dict[tuple[str | None, ...], _ArrayKind] = {}

    def note_instrument(self, configuration: Element) -> None:
        if self.acquisition.instrument is None:
            self.expand_groups(configuration)
            terms = configuration.iterchildren("{*}cvParam")
            model = next((term for term in terms if term.get("accession") != SERIAL_NUMBER), None)
            self.acquisition.instrument = None if model is None else _model_name(model)

    def expand_groups(self, element: Element) -> None:
        """Put each group's terms where it is referred to, so that nothing else need know of groups."""
        for reference in list(element.iter("{*}referenceableParamGroupRef")):
            group = self.groups.get(reference.get("ref", ""))
            if group is None:
                self.source.warn(f'the parameter group "{reference.get("ref")}" is not defined', place_of(reference))
            tag = str(reference.tag).replace("referenceableParamGroupRef", "cvParam")
            for attributes in group or ():
                reference.addprevious(reference.makeelement(tag, attributes))

    def spectrum(self, element: Element) -> Spectrum | None:
        self.expand_groups(element)
        native_id = element.get("nativeID") or element.get("id") or f"index={element.get('index')}"
        spectrum = Spectrum(native_id, whole("scanNumber", element.get("scanNumber")) or scan_number(native_id))
        terms: Terms = {}
        precursor: Terms = {}
        declared_length = whole("defaultArrayLength", element.get("defaultArrayLength")) or 0
        self.collect(element, spectrum, terms, precursor, declared_length)

        if MS_LEVEL in terms:
            spectrum.ms_level = _whole(terms[MS_LEVEL])
        elif level := element.get("msLevel"):  # The drafts have attributes for it, and for the scan number.
            spectrum.ms_level = whole("msLevel", level)
        elif spectrum.arrays and MZ not in spectrum.arrays:
            self.source.warn("a spectrum that is not a mass spectrum (UV, say) is not stored", place_of(element))
            return None
        elif MS1_SPECTRUM in terms or precursor:
            spectrum.ms_level = 2 if precursor else 1
        if spectrum.ms_level is None and self.is_draft:
            raise ValueError("it is a draft from before mzML 1.0, and states no MS level; convert the raw file again")
        self.check_lengths(spectrum, None if self.is_draft else declared_length, element)
        time = terms.get(SCAN_TIME, terms.get(ELUTION_TIME))
        spectrum.rt_s = None if time is None else self.seconds(time)
        spectrum.title = terms[TITLE].get("value") if TITLE in terms else None
        spectrum.polarity = 1 if POSITIVE in terms else -1 if NEGATIVE in terms else None
        spectrum.centroided = True if CENTROID in terms else False if PROFILE in terms else None
        spectrum.compensation_voltage = _number(terms.get(FAIMS_VOLTAGE))
        spectrum.injection_ms = _number(terms.get(INJECTION_TIME))
        spectrum.is_calibration = CALIBRATION in terms or None
        for holder in (terms, precursor):
            if (mobility := holder.get(INVERSE_MOBILITY, holder.get(DRIFT_TIME))) is not None:
                spectrum.mobility = _number(mobility)
                self.acquisition.mobility_unit = self.acquisition.mobility_unit or mobility.get("unitName")
        if precursor:
            _set_precursor(spectrum, precursor)
        return spectrum

    def collect(self, parent: Element, spectrum: Spectrum, terms: Terms, precursor: Terms, length: int) -> None:
        """Decode the arrays, and index the terms of the spectrum and of its first precursor by accession."""
        for child in parent:
            if accession := child.get("accession"):
                terms.setdefault(accession, child)
                continue
            name = local_name(child)
            if name == "binaryDataArrayList":
                for array in child:
                    self.add_array(array, spectrum, length)
            elif name == "precursorList" and len(child):
                spectrum.parent_native_id = child[0].get("spectrumRef")
                for term in child[0].iter("{*}cvParam"):
                    precursor.setdefault(term.get("accession"), term)
            elif name == "binaryDataArray":
                self.add_array(child, spectrum, length)
            elif name in ("scanList", "scan", "spectrumDescription"):
                self.collect(child, spectrum, terms, precursor, length)

    def add_array(self, array: Element, spectrum: Spectrum, declared_length: int) -> None:
        children = list(array)
        if not children or local_name(children[-1]) != "binary":
            raise ValueError("an array has no <binary> element")
        key = tuple([term.get("accession") for term in children[:-1]])
        kind = self.array_kinds.get(key) or self.array_kind(children[:-1], key)
        if kind.name is None:
            self.source.warn("an array of text, or one with no name, is not stored", place_of(array))
            return
        length = array.get("arrayLength")
        spectrum.arrays[kind.name] = decode(
            children[-1].text, kind.encoding, int(length) if length else declared_length
        )

    def array_kind(self, terms: list[Element], key: tuple[str | None, ...]) -> _ArrayKind:
        name, unit, encoding, reusable = None, None, Encoding(), True
        for term in terms:
            accession, label = term.get("accession", ""), term.get("name", "")
            if accession in _DTYPES:
                encoding = encoding._replace(dtype=_DTYPES[accession])
            elif accession in _COMPRESSIONS:
                compression, numpress = _COMPRESSIONS[accession]
                encoding = Encoding(encoding.dtype, compression or encoding.compression, numpress or encoding.numpress)
            elif accession in _UNREAD_COMPRESSIONS or (accession and "compression" in label):
                raise ValueError(f'its peaks use "{label}" ({accession}), which is not read; zlib and numpress are')
            elif accession in _ARRAYS:
                name, unit = _ARRAYS[accession], term.get("unitName")
            elif name is None and (label.endswith("array") or local_name(term) == "userParam"):
                # A non-standard array is named by its value, which the key does not hold.
                name, unit, reusable = term.get("value") or label, term.get("unitName"), False
                name = MOBILITY if name.lower().startswith("ion mobility") else name.removesuffix(" array")
        if name == MOBILITY:
            self.acquisition.mobility_unit = self.acquisition.mobility_unit or unit
        kind = _ArrayKind(None if _TEXT_ARRAY in key else name, encoding)
        if reusable:
            self.array_kinds[key] = kind
        return kind

    def check_lengths(self, spectrum: Spectrum, declared: int | None, element: Element) -> None:
        mz, intensity = (len(spectrum.arrays.setdefault(name, _NO_PEAKS)) for name in (MZ, INTENSITY))
        if mz != intensity:
            raise ValueError(f"it has {mz:,} m/z values but {intensity:,} intensities")
        if declared not in (None, mz):
            self.source.warn("a spectrum holds another number of peaks than it declares", place_of(element))

    def seconds(self, time: Element) -> float | None:
        accession, name = time.get("unitAccession"), time.get("unitName")
        factor = SECONDS.get(accession or "") or SECONDS.get((name or "").lower().removesuffix("s"))
        if factor is None and (accession or name) and name != "s":
            raise ValueError(f'its time is in "{name or accession}", which is not a known unit of time')
        if not (accession or name):
            self.source.warn("a scan time has no unit, and was taken as seconds", place_of(time))
        value = _number(time)
        return None if value is None else value * (factor or 1.0)


_NO_PEAKS = np.empty(0, np.float32)


def _set_precursor(spectrum: Spectrum, terms: Terms) -> None:
    target = _number(terms.get(ISOLATION_TARGET))
    spectrum.precursor_mz = _number(terms.get(SELECTED_MZ, terms.get(SELECTED_MZ_1_0))) or target
    spectrum.precursor_charge = _whole(terms.get(CHARGE)) or None
    spectrum.dissociation, spectrum.collision_energy = dissociation_of(terms), _number(terms.get(COLLISION_ENERGY))
    below, above = _number(terms.get(ISOLATION_BELOW)), _number(terms.get(ISOLATION_ABOVE))
    if target and below is not None and above is not None:
        spectrum.isolation_low_mz, spectrum.isolation_high_mz = target - below, target + above


def _model_name(model: Element) -> str | None:
    return model.get("value") or (None if model.get("name") == "instrument model" else model.get("name"))


def _number(term: Element | None) -> float | None:
    return None if term is None else real(term.get("name", "a term"), term.get("value"))


def _whole(term: Element | None) -> int | None:
    return None if term is None else whole(term.get("name", "a term"), term.get("value"))


def _timestamp(text: str | None) -> datetime | None:
    try:
        moment = datetime.fromisoformat(text or "")
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        return None
