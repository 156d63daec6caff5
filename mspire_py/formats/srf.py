"""Bioworks' SRF, versions 3.2, 3.3 and 3.3.1: spectra, hits, parameters, and an index that each record is held
against."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mspire_py.formats import notation, sequest_params
from mspire_py.formats.numbers import real
from mspire_py.formats.protein_names import named_protein
from mspire_py.formats.source import Source
from mspire_py.formats.text_hits import TextHit, batches_of
from mspire_py.model.masses import PROTON, mz_of
from mspire_py.model.records import INTENSITY, MZ, Acquisition, HitBatch, Query, Search, Spectrum
from mspire_py.model.wording import counted

# Its offsets have 32 bits.
_MOST_BYTES = 1 << 32
_RESULT_HEAD, _REFERENCE, _REFERENCE_TEXT, _INDEX_RECORD = 96, 88, 80, 24
# What Bioworks shows for a hit that has no next one.
_LAST_DELTA_CN = 1.1


class Layout(NamedTuple):
    release: str
    header: int
    database: int
    spectrum: struct.Struct
    """MH+, total current, peaks, charge and MS level."""
    hit: struct.Struct
    """MH+, Sf, Sp, XCorr, further proteins, Sp rank, ions matched and possible, the peptide, and its protein."""


_EARLY = struct.Struct("<dfIHH28x"), struct.Struct("<64xd20xfff18xIHHH8x100s80s")
_LATE = struct.Struct("<d8xfI2xHH26x"), struct.Struct("<64xd20xfff22xIH2xHH8x100s186s")
LAYOUTS = {
    2: Layout("3.2", 3260, 1698, *_EARLY),
    3: Layout("3.3", 3644, 2082, *_EARLY),
    5: Layout("3.3.1", 3644, 2082, *_LATE),
}


class Entry(NamedTuple):
    spectrum: int
    result: int
    references: int
    """These three are offsets."""
    first_scan: int
    last_scan: int
    charge: int


def recognise(head: bytes) -> bool:
    return len(head) > 448 and struct.unpack_from("<I", head)[0] in LAYOUTS and head[438:445] == b"Enzyme:"


def text_of(field: bytes) -> str:
    """What follows the first zero is left-over memory."""
    return field.partition(b"\0")[0].decode("cp1252", errors="replace").strip()


def spectrum_at(data: bytes, offset: int, layout: Layout) -> tuple[float, Spectrum, int]:
    """Its MH+, the spectrum, and where it ends."""
    mass, total, count, charge, level = layout.spectrum.unpack_from(data, offset)
    start, end = offset + layout.spectrum.size, offset + layout.spectrum.size + 8 * count
    if end > len(data) or not 0 < mass < 1e6 or not 0 < charge < 100:
        raise ValueError("a spectrum's mass, charge or length is impossible")
    mz, intensity = np.frombuffer(data, "<f4", 2 * count, start).reshape(-1, 2).T
    with np.errstate(invalid="ignore"):
        if not abs(intensity.sum(dtype=float) - total) <= 0.01 * total + 1:
            raise ValueError("a spectrum's intensities do not add up to its stated total")
    spectrum = Spectrum(
        "",
        None,
        level or 2,
        None,
        mz_of(mass - PROTON, charge),
        charge,
        centroided=True,
        arrays={MZ: mz, INTENSITY: intensity},
    )
    return mass, spectrum, end


class StoredHit(NamedTuple):
    mass: float
    sf: float
    sp: float
    xcorr: float
    further_proteins: int
    sprank: int
    matched_ions: int
    total_ions: int
    peptide: bytes
    protein: bytes


class _File:
    def __init__(self, source: Source) -> None:
        self.source, self.data = source, source.whole(_MOST_BYTES)
        self.layout = LAYOUTS[struct.unpack_from("<I", self.data)[0]]
        index, start, count = struct.unpack_from("<I4xI8xI", self.data, 92)
        if not count:
            raise source.error(None, "it holds no spectra, as an aborted search leaves it", "Run the search again.")
        if not any(struct.unpack_from("<f4xf76xII", self.data, 52)):
            raise source.error(
                None,
                "it is a merged SRF, which has no index to check its records by",
                "Ingest the files that were merged.",
            )
        heading = sequest_params.HEADING.encode()
        if not self.data.startswith(heading, start):
            start, index = self.data.rfind(heading), len(self.data) - _INDEX_RECORD * count
        if not self.layout.header <= start < index <= len(self.data) - _INDEX_RECORD * count:
            raise source.error(
                f"byte {len(self.data):,}",
                f"it lacks the parameters or the index of its {count:,} spectra, so it is cut short",
            )
        self.parameters = sequest_params.parse(text_of(self.data[start:index]).splitlines())
        self.entries = [
            Entry(*each) for each in struct.iter_unpack("<6I", self.data[index : index + _INDEX_RECORD * count])
        ]
        self.results_end = start

    def records(self) -> Iterator[tuple[Entry, float, Spectrum, list[tuple[StoredHit, list[bytes]]]]]:
        """Each record must end just where the index says that the next begins."""
        entries = self.entries
        spectrum_ends = [each.spectrum for each in entries[1:]] + [entries[0].result]
        result_ends = [each.result for each in entries[1:]] + [self.results_end]
        for number, (entry, spectrum_end, result_end) in enumerate(
            zip(entries, spectrum_ends, result_ends, strict=True), 1
        ):
            try:
                mass, spectrum, end = spectrum_at(self.data, entry.spectrum, self.layout)
                if (
                    end != spectrum_end
                    or spectrum.precursor_charge != entry.charge
                    or (number == 1 and entry.spectrum != self.layout.header)
                ):
                    raise ValueError("a spectrum does not agree with the index")
                hits = self._result(entry, result_end)
            except (ValueError, struct.error) as error:
                cause = error if isinstance(error, ValueError) else "the index points past the end"
                remedy = "The file is damaged, or has a layout that is not known. Export it from Bioworks as XML."
                raise self.source.error(f"record {number:,}, scan {entry.first_scan}", str(cause), remedy) from None
            yield entry, mass, spectrum, hits

    def _result(self, entry: Entry, end: int) -> list[tuple[StoredHit, list[bytes]]]:
        (count,), first, size = (
            struct.unpack_from("<H", self.data, entry.result + 36),
            entry.result + _RESULT_HEAD,
            self.layout.hit.size,
        )
        references = first + count * size
        if (
            end < references
            or (end - references) % _REFERENCE
            or entry.references not in ((0, references) if end == references else (references,))
        ):
            raise ValueError("a result does not agree with the index")
        hits = [
            (hit := StoredHit(*self.layout.hit.unpack_from(self.data, first + at * size)), [hit.protein])
            for at in range(count)
        ]
        for offset in range(references, end, _REFERENCE):
            owner, text = struct.unpack_from(f"<4xI{_REFERENCE_TEXT}s", self.data, offset)
            if not 1 <= owner <= count:
                raise ValueError("a further protein belongs to no hit")
            hits[owner - 1][1].append(text)
        return hits


def read_spectra(source: Source) -> Iterator[Spectrum | Acquisition]:
    """A scan that was searched at several charges is stored once, with none."""
    file, charges = _File(source), dict[tuple[int, int], set[int]]()
    for entry in file.entries:
        charges.setdefault((entry.first_scan, entry.last_scan), set()).add(entry.charge)
    for entry, _, spectrum, _ in file.records():
        if tried := charges.pop((entry.first_scan, entry.last_scan), None):
            spectrum.native_id, spectrum.scan_number = f"scan={entry.first_scan}", entry.first_scan
            spectrum.precursor_charge = entry.charge if len(tried) == 1 else None
            spectrum.attributes = {"last scan": str(entry.last_scan)} if entry.last_scan != entry.first_scan else None
            yield spectrum
    yield Acquisition(text_of(file.data[950:982]) or None)


def read_hits(source: Source) -> Iterator[HitBatch]:
    file = _File(source)
    masses = sequest_params.mass_model(file.parameters)
    masses.symbols |= sequest_params.stated_symbols(text_of(file.data[982:1438]))
    if file.layout.release != "3.2":
        source.warn(
            f"the layout of Bioworks {file.layout.release} has not been tried on a whole real file; "
            "compare some hits with Bioworks"
        )
    return batches_of(source, _hits(file), masses)


def _hits(file: _File) -> Iterator[TextHit]:
    """Those outside the precursor tolerance are dropped, as Bioworks does. Ranks and deltaCn are those of the rest."""
    database = text_of(file.data[file.layout.database :][:520]).removesuffix(".hdr") or None
    enzyme = sequest_params.enzyme_of(text_of(file.data[438:694]))
    search, dropped = (
        Search(None, "SEQUEST", f"Bioworks {file.layout.release}", database, enzyme, parameters=file.parameters),
        0,
    )
    for number, (entry, mass, spectrum, stored) in enumerate(file.records(), 1):
        query = Query(None, entry.first_scan, None, entry.charge, spectrum.precursor_mz, None)
        try:
            kept = sorted(
                (each for each in stored if abs(each[0].mass - mass) <= _tolerance(file.parameters, mass)),
                key=lambda each: -each[0].xcorr,
            )
            dropped += len(stored) - len(kept)
            for hit, proteins in kept:
                lower = next((other.xcorr for other, _ in kept if other.xcorr < hit.xcorr), None)
                delta_cn = (
                    1 - lower / kept[0][0].xcorr if lower is not None and kept[0][0].xcorr > 0 else _LAST_DELTA_CN
                )
                scores = {
                    name: f"{getattr(hit, name):.7g}"
                    for name in ("xcorr", "sp", "sprank", "sf", "matched_ions", "total_ions")
                }
                rank, written = (
                    1 + len({other.xcorr for other, _ in kept if other.xcorr > hit.xcorr}),
                    notation.parse(text_of(hit.peptide)),
                )
                named = dict(named_protein(text_of(each)) for each in proteins if text_of(each))
                yield TextHit(
                    search, query, rank, written, hit.mass, named, scores | {"deltacn": f"{delta_cn:.7g}"}, number
                )
        except ValueError as error:
            raise file.source.error(f"record {number:,}, scan {entry.first_scan}", str(error)) from None
    file.source.notes.append(f"{counted(dropped, 'hit')} outside the precursor tolerance are left out")


def _tolerance(parameters: dict[str, str], mass: float) -> float:
    tolerance, unit = (
        real("peptide_mass_tolerance", parameters.get("peptide_mass_tolerance")),
        parameters.get("peptide_mass_units", "0"),
    )
    if not tolerance or unit not in ("0", "1", "2"):
        raise ValueError("its parameters give no precursor tolerance")
    return tolerance * {"0": 1, "1": 1e-3, "2": 1e-6 * mass}[unit]
