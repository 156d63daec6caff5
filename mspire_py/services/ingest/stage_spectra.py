"""Lays spectra out as rows of scans and blocks of peaks."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass
from operator import attrgetter
from pathlib import Path
from typing import Any, get_args

import numpy as np
import orjson

from mspire_py.formats.source import Source
from mspire_py.model.arrays import Floats
from mspire_py.model.precursors import MOST_GATHERED, Precursors
from mspire_py.model.records import INTENSITY, MZ, Acquisition, Spectrum
from mspire_py.model.run_kinds import DIA, is_data_independent
from mspire_py.store import peak_codec
from mspire_py.store.staged import Chunk, SetAside, StagedSpectra

_SCANS_AT_ONCE, _PEAKS_AT_ONCE = 4096, 4 * peak_codec.PEAKS_IN_BLOCK
_DESCRIBED = tuple(name for name in Spectrum.__slots__ if name != "arrays")
_describe = attrgetter(*_DESCRIBED)
_OF_FRAGMENT_SCANS = ("scan_number", "rt_s", "precursor_mz", "intensity_sum", "isolation_low_mz", "isolation_high_mz")
_NO_PEAKS = np.empty(0, np.float32)


@dataclass
class PackedScans:
    """Spectra that follow each other. Their blocks count from 0."""

    columns: dict[str, Any]
    blocks: Sequence[bytes]
    with_bad_intensities: list[str]


@np.errstate(invalid="ignore", over="ignore")
def packed(spectra: list[Spectrum], folder: Path | None = None) -> PackedScans:
    counts = np.array([len(each.arrays.setdefault(MZ, _NO_PEAKS)) for each in spectra])
    sums, block, slot = np.zeros(len(spectra)), np.zeros(len(spectra), int), np.zeros(len(spectra), int)
    blocks: list[bytes] = []
    for rows in _blocks(spectra, counts.tolist()):
        arrays = [spectra[row].arrays for row in rows]
        sums[rows] = _sums([each.setdefault(INTENSITY, _NO_PEAKS) for each in arrays])
        block[rows], slot[rows] = len(blocks), range(len(rows))
        blocks.append(peak_codec.encode(arrays))
    bad = np.flatnonzero(~np.isfinite(sums)).tolist()
    for row in bad:
        sums[row] = np.nan_to_num(spectra[row].arrays[INTENSITY], posinf=0, neginf=0).sum(dtype=float)
    columns: dict[str, Any] = dict(zip(_DESCRIBED, zip(*map(_describe, spectra), strict=True), strict=True))
    columns["attributes"] = [orjson.dumps(each).decode() if each else None for each in columns["attributes"]]
    known = {name: _compact(name, each) for name, each in columns.items() if each.count(None) < len(each)}
    known |= {"peak_count": counts, "intensity_sum": sums, "block": block, "slot": slot}
    return PackedScans(known, SetAside(folder, blocks) if folder else blocks, [spectra[row].native_id for row in bad])


def _compact(name: str, values: Sequence[Any]) -> Any:
    """Numbers as an array, which is quicker to send and to store. Only real numbers can show a gap in one."""
    kind = get_args(Spectrum.__annotations__[name])[:1]
    if kind == (float,) or (kind in ((int,), (bool,)) and None not in values):
        return np.array(values, *kind)
    return values


def _blocks(spectra: list[Spectrum], counts: list[int]) -> Iterator[list[int]]:
    """A block holds one MS level, so that a chromatogram never unpacks fragment spectra."""
    by_level: dict[int | None, list[int]] = defaultdict(list)
    for row, each in enumerate(spectra):
        by_level[each.ms_level].append(row)
    for rows in by_level.values():
        start = peaks = 0
        for end, row in enumerate(rows, 1):
            peaks += counts[row]
            if end == len(rows) or end - start == peak_codec.SCANS_IN_BLOCK or peaks >= peak_codec.PEAKS_IN_BLOCK:
                yield rows[start:end]
                start, peaks = end, 0


def _sums(intensities: list[Any]) -> Floats:
    lengths = np.array(list(map(len, intensities)))
    sums, starts = np.zeros(len(lengths)), (np.cumsum(lengths) - lengths)[lengths > 0]
    sums[lengths > 0] = np.add.reduceat(np.concatenate(intensities, dtype=float), starts)
    return sums


def _all_packed(records: Iterable[Spectrum | PackedScans | Acquisition]) -> Iterator[PackedScans | Acquisition]:
    waiting: list[Spectrum] = []
    peaks = 0
    for record in records:
        if isinstance(record, Spectrum):
            waiting.append(record)
            peaks += len(record.arrays.get(MZ, ()))
        if waiting and (record is not waiting[-1] or len(waiting) >= _SCANS_AT_ONCE or peaks >= _PEAKS_AT_ONCE):
            yield packed(waiting)
            waiting, peaks = [], 0
        if not isinstance(record, Spectrum):
            yield record
    if waiting:
        yield packed(waiting)


def stage_spectra(
    source: Source, records: Iterable[Spectrum | PackedScans | Acquisition], emit: Callable[[Chunk], None], run: str
) -> StagedSpectra:
    acquisition, fragment_scans = Acquisition(), np.empty((0, len(_OF_FRAGMENT_SCANS)))
    scan_count = block_count = ms1_count = peak_count = 0
    first_s = last_s = np.nan
    for scans in _all_packed(records):
        if isinstance(scans, Acquisition):
            acquisition = scans
            continue
        for native_id in scans.with_bad_intensities:
            source.warn("a spectrum has intensities that are not numbers; its sum leaves them out", native_id)
        columns, count = scans.columns, len(scans.columns["block"])
        emit(
            Chunk(
                "peak_blocks", 0, {"block": range(block_count, block_count + len(scans.blocks)), "data": scans.blocks}
            )
        )
        placed = {"position": range(scan_count, scan_count + count), "block": columns["block"] + block_count}
        emit(Chunk("scans", 0, columns | placed))
        levels, times = (np.array(columns.get(name, [None] * count), float) for name in ("ms_level", "rt_s"))
        if len(fragment_scans) < MOST_GATHERED:
            own = np.array([columns.get(name, [None] * count) for name in _OF_FRAGMENT_SCANS], float).T
            fragment_scans = np.r_[fragment_scans, own[levels == 2]][:MOST_GATHERED]
        scan_count, block_count = scan_count + count, block_count + len(scans.blocks)
        ms1_count, peak_count = ms1_count + int((levels == 1).sum()), peak_count + int(columns["peak_count"].sum())
        first_s, last_s = np.fmin.reduce(times, initial=first_s), np.fmax.reduce(times, initial=last_s)
    if not scan_count:
        raise source.error(None, "it holds no mass spectra", "Chromatograms alone are not read; leave the file out.")
    summary = {"scan_count": scan_count, "ms1_count": ms1_count, "peak_count": peak_count} | asdict(acquisition)
    summary |= {"first_rt_s": float(first_s), "last_rt_s": float(last_s)} if first_s <= last_s else {}
    kinds = [DIA] if is_data_independent(*fragment_scans.T[4:]) else []
    return StagedSpectra(run, summary, Precursors.stretch_of(fragment_scans[:, :4]), kinds)
