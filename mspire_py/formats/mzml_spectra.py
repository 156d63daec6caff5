"""What the terms and arrays of an mzML spectrum mean. It reads one spectrum, or all those of one shape at once."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mspire_py.formats.binary_arrays import Compression, Encoding, decode_all
from mspire_py.formats.numbers import reals, wholes
from mspire_py.formats.numpress import Numpress
from mspire_py.formats.pieces import NotPlainError
from mspire_py.formats.xml_stream import TEXT, Element, local_name
from mspire_py.model.dissociation import dissociation_of
from mspire_py.model.names import scan_number
from mspire_py.model.records import INTENSITY, MOBILITY, MZ, Spectrum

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

_NO_PEAKS = np.empty(0, np.float32)
_UNKNOWN = repeat(None)

Terms = dict[str | None, Element]
Groups = dict[str, list[dict[str, str]]]
Values = Callable[[Element, str], Sequence[str | None]]
"""Gives an attribute of a part of the spectrum, for each spectrum that is being read."""
_Columns = dict[str, Iterable[Any]]
_Arrays = dict[str, NDArray[Any]]


class _ArrayKind(NamedTuple):
    name: str | None
    encoding: Encoding


@dataclass(slots=True)
class _Parts:
    """The terms of a spectrum and of its first precursor, by accession."""

    terms: Terms = field(default_factory=dict)
    precursor_terms: Terms = field(default_factory=dict)
    precursor: Element | None = None
    arrays: list[Element] = field(default_factory=list)

    def collect(self, parent: Element) -> "_Parts":
        for child in parent:
            if accession := child.get("accession"):
                self.terms.setdefault(accession, child)
            elif (name := local_name(child)) == "binaryDataArrayList":
                self.arrays += child
            elif name == "binaryDataArray":
                self.arrays.append(child)
            elif name == "precursorList" and len(child):
                self.precursor = child[0]
                for term in child[0].iter("{*}cvParam"):
                    self.precursor_terms.setdefault(term.get("accession"), term)
            elif name in ("scanList", "scan", "spectrumDescription"):
                self.collect(child)
        return self


class SpectrumReader:
    def __init__(self, is_draft: bool, groups: Groups, warn: Callable[[str, Element], None]) -> None:
        self.is_draft, self.groups, self.warn = is_draft, groups, warn
        self.mobility_unit: str | None = None
        self.array_kinds: dict[tuple[str | None, ...], _ArrayKind] = {}

    def expand_groups(self, element: Element) -> None:
        """Put each group's terms where it is referred to, so that nothing else need know of groups."""
        for reference in list(element.iter("{*}referenceableParamGroupRef")):
            group = self.groups.get(reference.get("ref", ""))
            if group is None:
                self.warn(f'the parameter group "{reference.get("ref")}" is not defined', reference)
            tag = str(reference.tag).replace("referenceableParamGroupRef", "cvParam")
            for attributes in group or ():
                reference.addprevious(reference.makeelement(tag, attributes))

    def spectra(self, element: Element, values: Values) -> list[Spectrum]:
        self.expand_groups(element)
        parts = _Parts().collect(element)
        terms = parts.terms
        ids: Sequence[Any] = values(element, "id")
        if "nativeID" in element.attrib or not all(ids):  # mzML 1.0 has that, beside an id of its own.
            named = zip(values(element, "nativeID"), ids, values(element, "index"), strict=True)
            ids = [native or own or f"index={index}" for native, own, index in named]
        numbers = wholes("scanNumber", values(element, "scanNumber"))
        lengths = [each or 0 for each in wholes("defaultArrayLength", values(element, "defaultArrayLength"))]
        arrays = self.arrays(parts.arrays, values, lengths)
        levels = _levels(element, parts, values)
        if levels is None and arrays[0] and MZ not in arrays[0]:
            self.warn("a spectrum that is not a mass spectrum (UV, say) is not stored", element)
            return []
        levels = levels or [2 if parts.precursor_terms else 1 if MS1_SPECTRUM in terms else None] * len(ids)
        if self.is_draft and None in levels:
            raise ValueError("it is a draft from before mzML 1.0, and states no MS level; convert the raw file again")
        self.check_lengths(arrays, lengths, element)
        columns: _Columns = {
            "native_id": ids,
            "scan_number": [number or scan_number(own) for number, own in zip(numbers, ids, strict=True)],
            "ms_level": levels,
            "rt_s": self.seconds(terms.get(SCAN_TIME, terms.get(ELUTION_TIME)), values),
            "title": values(terms[TITLE], "value") if TITLE in terms else _UNKNOWN,
            "polarity": repeat(1 if POSITIVE in terms else -1 if NEGATIVE in terms else None),
            "centroided": repeat(True if CENTROID in terms else False if PROFILE in terms else None),
            "compensation_voltage": _numbers(terms.get(FAIMS_VOLTAGE), values),
            "injection_ms": _numbers(terms.get(INJECTION_TIME), values),
            "is_calibration": repeat(CALIBRATION in terms or None),
            "arrays": arrays,
        }
        for holder in (terms, parts.precursor_terms):
            if (mobility := holder.get(INVERSE_MOBILITY, holder.get(DRIFT_TIME))) is not None:
                columns["mobility"] = _numbers(mobility, values)
                self.mobility_unit = self.mobility_unit or mobility.get("unitName")
        if parts.precursor is not None:
            columns["parent_native_id"] = values(parts.precursor, "spectrumRef")
            columns |= _precursors(parts.precursor_terms, values, len(ids))
        return list(map(Spectrum, *[columns.get(name, _UNKNOWN) for name in Spectrum.__slots__]))

    def arrays(self, elements: list[Element], values: Values, lengths: list[int]) -> list[_Arrays]:
        found: list[_Arrays] = [{} for _ in lengths]
        for array in elements:
            children = list(array)
            if not children or local_name(children[-1]) != "binary":
                raise ValueError("an array has no <binary> element")
            key = tuple([term.get("accession") for term in children[:-1]])
            name, encoding = self.array_kinds.get(key) or self.array_kind(children[:-1], key, values)
            if name is None:
                self.warn("an array of text, or one with no name, is not stored", array)
                continue
            own_lengths = lengths
            if array.get("arrayLength"):
                stated = zip(values(array, "arrayLength"), lengths, strict=True)
                own_lengths = [int(own) if own else declared for own, declared in stated]
            for arrays, own in zip(found, decode_all(values(children[-1], TEXT), encoding, own_lengths), strict=True):
                arrays[name] = own
        return found

    def array_kind(self, terms: list[Element], key: tuple[str | None, ...], values: Values) -> _ArrayKind:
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
                stated, *others = set(values(term, "value"))
                if others:
                    raise NotPlainError("arrays of several names")
                name, unit, reusable = stated or label, term.get("unitName"), False
                name = MOBILITY if name.lower().startswith("ion mobility") else name.removesuffix(" array")
        if name == MOBILITY:
            self.mobility_unit = self.mobility_unit or unit
        kind = _ArrayKind(None if _TEXT_ARRAY in key else name, encoding)
        if reusable:
            self.array_kinds[key] = kind
        return kind

    def check_lengths(self, every: list[_Arrays], lengths: list[int], element: Element) -> None:
        for arrays, declared in zip(every, lengths, strict=True):
            mz, intensity = len(arrays.setdefault(MZ, _NO_PEAKS)), len(arrays.setdefault(INTENSITY, _NO_PEAKS))
            if mz != intensity:
                raise ValueError(f"it has {mz:,} m/z values but {intensity:,} intensities")
            if declared != mz and not self.is_draft:
                self.warn("a spectrum holds another number of peaks than it declares", element)

    def seconds(self, time: Element | None, values: Values) -> Iterable[float | None]:
        if time is None:
            return _UNKNOWN
        accession, name = time.get("unitAccession"), time.get("unitName")
        factor = SECONDS.get(accession or "") or SECONDS.get((name or "").lower().removesuffix("s"))
        if factor is None and (accession or name) and name != "s":
            raise ValueError(f'its time is in "{name or accession}", which is not a known unit of time')
        if not (accession or name):
            self.warn("a scan time has no unit, and was taken as seconds", time)
        return [None if value is None else value * (factor or 1.0) for value in _numbers(time, values)]


def _levels(element: Element, parts: _Parts, values: Values) -> Sequence[int | None] | None:
    """As stated. The drafts have an attribute for them."""
    if (term := parts.terms.get(MS_LEVEL)) is not None:
        return wholes(term.get("name", "a term"), values(term, "value"))
    return wholes("msLevel", values(element, "msLevel")) if element.get("msLevel") else None


def _precursors(terms: Terms, values: Values, count: int) -> _Columns:
    mz_terms = terms.get(SELECTED_MZ, terms.get(SELECTED_MZ_1_0)), terms.get(ISOLATION_TARGET)
    numbers = [_numbers(term, values) for term in (*mz_terms, terms.get(ISOLATION_BELOW), terms.get(ISOLATION_ABOVE))]
    mz, low, high = [], [], []
    for _, selected, target, below, above in zip(range(count), *numbers, strict=False):
        has_window = target and below is not None and above is not None
        mz.append(selected or target)
        low.append(target - below if has_window else None)
        high.append(target + above if has_window else None)
    columns: _Columns = {"precursor_mz": mz, "isolation_low_mz": low, "isolation_high_mz": high}
    if (charge := terms.get(CHARGE)) is not None:
        charges = wholes(charge.get("name", "a term"), values(charge, "value"))
        columns["precursor_charge"] = [each or None for each in charges]
    energies = _numbers(terms.get(COLLISION_ENERGY), values)
    return columns | {"dissociation": repeat(dissociation_of(terms)), "collision_energy": energies}


def _numbers(term: Element | None, values: Values) -> Iterable[float | None]:
    return _UNKNOWN if term is None else reals(term.get("name", "a term"), values(term, "value"))
