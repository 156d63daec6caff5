"""mzML 1.0 and 1.1, and the drafts before them."""

import re
from collections.abc import Callable, Iterator
from copy import deepcopy
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache, partial
from typing import Generic, TypeVar

import numpy as np

from mspire_py.formats.mzml_spectra import SERIAL_NUMBER, Groups, SpectrumReader
from mspire_py.formats.pieces import FastPath, NotPlainError
from mspire_py.formats.source import Source
from mspire_py.formats.xml_shapes import RecordKind, records_in
from mspire_py.formats.xml_stream import TEXT, Element, elements_and_pieces, place_of, root_name
from mspire_py.model.records import Acquisition, Spectrum

_DRAFT = re.compile(r"""<mzML\b[^>]*(?:\sversion=["']|/mzML_)0\.""")
_Packed = TypeVar("_Packed")


_FIXED = ("cvRef", "accession", "name", "unitCvRef", "unitAccession", "unitName", "ref", "msLevel")
_OTHERS = ("referenceableParamGroup", "instrumentConfiguration", "run", "chromatogram", "offset")


@dataclass
class _Stretch(Generic[_Packed]):
    spectra: _Packed
    mobility_unit: str | None


def recognise(head: str) -> bool:
    return root_name(head) in ("mzML", "indexedmzML")


def read(source: Source) -> Iterator[Spectrum | Acquisition]:
    for record in read_packed(source, list):
        yield from record if isinstance(record, list) else [record]


def read_packed(
    source: Source, pack: Callable[[list[Spectrum]], _Packed]
) -> Iterator[Spectrum | _Packed | Acquisition]:
    """Each stretch of plain spectra comes as `pack` leaves it, which lets a helper process do that work too."""
    reader = SpectrumReader(
        _DRAFT.search(source.head) is not None, {}, lambda text, at: source.warn(text, place_of(at))
    )
    acquisition, chromatograms = Acquisition(), 0

    @cache
    def fast_path() -> FastPath[_Stretch[_Packed]]:
        return partial(_read_plain, reader.is_draft, dict(reader.groups), pack)

    for found in elements_and_pieces(source, ("spectrum", *_OTHERS), fast_path):
        if isinstance(found, _Stretch):
            reader.mobility_unit = reader.mobility_unit or found.mobility_unit
            yield found.spectra
            continue
        name, element = found
        if name == "spectrum":
            try:
                spectra = reader.spectra(element, lambda part, key: (part.text if key == TEXT else part.get(key),))
            except ValueError as error:
                raise source.error(f'{place_of(element)}, spectrum "{element.get("id")}"', str(error)) from None
            yield from spectra
        elif name == "referenceableParamGroup":
            reader.groups[element.get("id", "")] = [dict(term.attrib) for term in element.iter("{*}cvParam")]
            fast_path.cache_clear()
        elif name == "instrumentConfiguration" and acquisition.instrument is None:
            reader.expand_groups(element)
            acquisition.instrument = _model_name(element)
        elif name == "chromatogram":
            chromatograms += 1
        elif name == "run":
            acquisition.acquired_at = _timestamp(element.get("startTimeStamp"))
    if chromatograms > 2:  # Converters add a total and a base peak trace, which the scans can give again.
        source.notes.append(f"its {chromatograms:,} chromatograms are not stored")
    acquisition.mobility_unit = reader.mobility_unit
    yield acquisition


def _read_plain(
    is_draft: bool, groups: Groups, pack: Callable[[list[Spectrum]], _Packed], piece: bytes
) -> _Stretch[_Packed]:
    def hand_back(warning: str, _: Element) -> None:
        raise NotPlainError(warning)

    reader, by_row = SpectrumReader(is_draft, groups, hand_back), dict[int, Spectrum]()
    (records,) = records_in(piece, RecordKind("spectrum", _FIXED, _OTHERS, with_text="binary"))
    for number, shape in enumerate(records.shapes):
        rows = np.flatnonzero(records.shape_of == number)
        by_row.update(zip(rows.tolist(), reader.spectra(deepcopy(shape), partial(records.texts, rows)), strict=True))
    return _Stretch(pack([by_row[row] for row in range(len(by_row))]), reader.mobility_unit)


def _model_name(configuration: Element) -> str | None:
    terms = configuration.iterchildren("{*}cvParam")
    model = next((term for term in terms if term.get("accession") != SERIAL_NUMBER), None)
    if model is None:
        return None
    return model.get("value") or (None if model.get("name") == "instrument model" else model.get("name"))


def _timestamp(text: str | None) -> datetime | None:
    try:
        moment = datetime.fromisoformat(text or "")
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        return None
