"""Lays spectra out as rows of scans and blocks of peaks."""

from collections.abc import Callable, Iterable
from dataclasses import asdict
from itertools import count
from math import inf, isfinite
from operator import attrgetter
from typing import Any

import numpy as np
import orjson

from mspire_py.formats.source import Source
from mspire_py.model.precursors import MOST_GATHERED, Precursors
from mspire_py.model.records import INTENSITY, MZ, Acquisition, Spectrum
from mspire_py.model.run_kinds import DIA, is_data_independent
from mspire_py.store import peak_codec
from mspire_py.store.staged import Chunk, StagedSpectra

_ROWS_IN_CHUNK = 10_000
_DESCRIBED = tuple(name for name in Spectrum.__slots__ if name != "arrays")
_COLUMNS = (*_DESCRIBED, "position", "peak_count", "intensity_sum", "block", "slot")
_describe = attrgetter(*_DESCRIBED)
_NO_PEAKS = np.empty(0, np.float32)


class _OpenBlock:
    def __init__(self, number: int) -> None:
        self.number = number
        self.scans: list[dict[str, Any]] = []
        self.peaks = 0

    def chunk(self) -> Chunk:
        return Chunk("peak_blocks", 0, {"block": [self.number], "data": [peak_codec.encode(self.scans)]})


@np.errstate(invalid="ignore", over="ignore")
def stage_spectra(
    source: Source, records: Iterable[Spectrum | Acquisition], emit: Callable[[Chunk], None], run: str
) -> StagedSpectra:
    acquisition, rows = Acquisition(), []
    # A block holds one MS level, so that a chromatogram never unpacks fragment spectra.
    blocks: dict[int | None, _OpenBlock] = {}
    numbers = count()
    fragment_scans: list[tuple[float | None, ...]] = []
    position = ms1_count = peak_count = 0
    first_s, last_s = inf, -inf
    for record in records:
        if isinstance(record, Acquisition):
            acquisition = record
            continue
        block = blocks.get(record.ms_level) or blocks.setdefault(record.ms_level, _OpenBlock(next(numbers)))
        peaks = len(record.arrays.setdefault(MZ, _NO_PEAKS))
        total = float(np.add.reduce(record.arrays.setdefault(INTENSITY, _NO_PEAKS), dtype=float))
        if not isfinite(total):
            source.warn("a spectrum has intensities that are not numbers; its sum leaves them out", record.native_id)
            total = float(np.nan_to_num(record.arrays[INTENSITY], posinf=0, neginf=0).sum(dtype=float))
        rows.append((*_describe(record), position, peaks, total, block.number, len(block.scans)))
        if record.ms_level == 2 and len(fragment_scans) < MOST_GATHERED:
            window = record.isolation_low_mz, record.isolation_high_mz
            fragment_scans.append((record.scan_number, record.rt_s, record.precursor_mz, total, *window))
        block.scans.append(record.arrays)
        block.peaks += peaks
        position, ms1_count, peak_count = position + 1, ms1_count + (record.ms_level == 1), peak_count + peaks
        if record.rt_s is not None:
            first_s, last_s = min(first_s, record.rt_s), max(last_s, record.rt_s)
        if len(block.scans) >= peak_codec.SCANS_IN_BLOCK or block.peaks >= peak_codec.PEAKS_IN_BLOCK:
            emit(blocks.pop(record.ms_level).chunk())
        if len(rows) >= _ROWS_IN_CHUNK:
            emit(_scan_chunk(rows))
            rows = []
    if not position:
        raise source.error(None, "it holds no mass spectra", "Chromatograms alone are not read; leave the file out.")
    for block in blocks.values():
        emit(block.chunk())
    if rows:
        emit(_scan_chunk(rows))
    times = {"first_rt_s": first_s, "last_rt_s": last_s} if first_s <= last_s else {}
    counts = {"scan_count": position, "ms1_count": ms1_count, "peak_count": peak_count}
    precursors = Precursors.stretch_of([each[:4] for each in fragment_scans])
    kinds = [DIA] * is_data_independent(*np.array(fragment_scans, float).reshape(-1, 6).T[4:])
    return StagedSpectra(run, asdict(acquisition) | times | counts, precursors, kinds)


def _scan_chunk(rows: list[tuple[Any, ...]]) -> Chunk:
    columns: dict[str, Any] = dict(zip(_COLUMNS, zip(*rows, strict=True), strict=True))
    return Chunk(
        "scans",
        0,
        columns | {"attributes": [orjson.dumps(each).decode() if each else None for each in columns["attributes"]]},
    )
