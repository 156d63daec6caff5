"""mzData 1.05."""

from collections.abc import Iterator

from mspire_py.formats.binary_arrays import Encoding, decode
from mspire_py.formats.numbers import real, whole
from mspire_py.formats.source import Source
from mspire_py.formats.xml_stream import Element, elements, local_name, place_of, root_name
from mspire_py.model.records import INTENSITY, MZ, Acquisition, Spectrum

_ARRAYS = {"mzArrayBinary": MZ, "intenArrayBinary": INTENSITY}
_NAMES = {"PSI:1000037": "polarity", "PSI:1000038": "timeinminutes", "PSI:1000039": "timeinseconds"}
_NAMES |= {"PSI:1000040": "masstochargeratio", "PSI:1000041": "chargestate"}


def recognise(head: str) -> bool:
    return root_name(head) == "mzData"


def read(source: Source) -> Iterator[Spectrum | Acquisition]:
    acquisition = Acquisition()
    for name, element in elements(source, ("spectrum", "instrumentName")):
        if name == "instrumentName":
            acquisition.instrument = (element.text or "").strip() or None
            continue
        try:
            spectrum = _spectrum(source, element)
        except ValueError as error:
            raise source.error(f"{place_of(element)}, spectrum {element.get('id')}", str(error)) from None
        yield spectrum
    yield acquisition


def _spectrum(source: Source, element: Element) -> Spectrum:
    number = whole("its id", element.get("id"))
    spectrum, terms = Spectrum(f"spectrum={number}", number), dict[str, list[str]]()
    precursor = element.find(".//{*}precursor")
    for holder in (element.find(".//{*}spectrumSettings"), precursor):
        for term in () if holder is None else holder.iter("{*}cvParam", "{*}userParam"):
            name = term.get("name", "")
            known = name.lower() if name.lower() in _NAMES.values() else _NAMES.get(term.get("accession", ""), name)
            terms.setdefault(known, []).append(term.get("value", ""))

    def take(name: str) -> float | None:
        return real(name, terms.pop(name, [""])[0])

    minutes, seconds, spectrum.precursor_mz = take("timeinminutes"), take("timeinseconds"), take("masstochargeratio")
    spectrum.rt_s = seconds if minutes is None else 60 * minutes
    spectrum.polarity = {"p": 1, "+": 1, "n": -1, "-": -1}.get(terms.pop("polarity", [""])[0][:1].lower())
    if len(terms.get("chargestate", ())) == 1:
        spectrum.precursor_charge = whole("the charge", terms.pop("chargestate")[0]) or None
    spectrum.attributes = {name: "; ".join(values) for name, values in terms.items()} or None
    if (instrument := element.find(".//{*}spectrumInstrument")) is not None:
        spectrum.ms_level = whole("msLevel", instrument.get("msLevel")) or None
    if (kind := element.find(".//{*}acqSpecification")) is not None:
        spectrum.centroided = {"discrete": True, "continuous": False}.get(kind.get("spectrumType", ""))
    for child in element:
        data, name = child.find("{*}data"), _ARRAYS.get(local_name(child)) or child.findtext("{*}arrayName") or ""
        if data is not None and name:
            if (precision := data.get("precision", "32")) not in ("32", "64"):
                raise ValueError(f"its peaks have {precision} bits, where mzData has 32 or 64")
            declared = whole("length", data.get("length")) or 0
            encoding = Encoding(f"{'>' if data.get('endian') == 'big' else '<'}f{int(precision) // 8}")
            spectrum.arrays[name] = decode(data.text, encoding, declared)
            if len(spectrum.arrays[name]) != declared and name == MZ:
                source.warn("a spectrum holds another number of peaks than it declares", place_of(element))
    if len(spectrum.arrays.get(MZ, ())) != len(spectrum.arrays.get(INTENSITY, ())):
        raise ValueError("its m/z values and intensities differ in number")
    return spectrum
