"""Whether runs hold the same things, whatever their clocks."""

import zlib
from collections.abc import Sequence

import numpy as np

from mspire_py.align.landmarks import Landmarks
from mspire_py.align.matrices import Matrix, at_times, coarsened, on_common_bins
from mspire_py.align.obiwarp import similarities
from mspire_py.align.path import Band, Steps, best_path
from mspire_py.align.standards import IonTimes
from mspire_py.model.arrays import Floats
from mspire_py.model.warp import Warp

_SKETCH_SIZE = 1 << 15
_COARSE_ROWS = 400
_DECOY_SHIFTS_MZ = (-6, 6, 12)
_CLEAR_LEAD = 1.5


def sketch(marks: Landmarks | None, ions: IonTimes | None) -> Floats:
    """A run as a vector: of its landmarks' m/z, and of its peptides."""
    parts = np.zeros((2, _SKETCH_SIZE), np.float32)
    if marks:
        place = marks.mz / 0.5 if marks.tolerance.mz else np.log(marks.mz) / 4e-5
        for bins, share in ((place.astype(int), 1 - place % 1), (place.astype(int) + 1, place % 1)):
            np.add.at(parts[0], bins % _SKETCH_SIZE, share * np.sqrt(marks.height))
    if ions:
        parts[1, [zlib.crc32(ion.encode()) % _SKETCH_SIZE for ion in ions.ion]] = 1
    return np.asarray(parts / np.maximum(np.linalg.norm(parts, axis=1, keepdims=True), 1e-12))


def similarity_of(sketches: Sequence[Floats]) -> Floats:
    stacked = np.stack(sketches, axis=1)
    return np.asarray(np.maximum(*(each @ each.T for each in stacked)), float)


def tempered(matrix: Matrix) -> Matrix:
    """Square roots, less each bin's constant background and its flickering."""
    values = np.sqrt(np.maximum(matrix.values, 0))
    return matrix._replace(values=np.maximum(values - 1.5 * np.median(values, axis=0), 0))


def share_signal(run: Matrix, reference: Matrix) -> bool:
    """Whether their best path clearly beats those that they have with shifted masses, or with time reversed."""
    coarse = (
        each._replace(values=coarsened(each.values, -(-len(each.rt_s) // _COARSE_ROWS))) for each in (run, reference)
    )
    rows, columns = on_common_bins(*map(tempered, coarse))
    if rows.shape[1] < 2:
        return False

    def total(others: Floats) -> float:
        scores = similarities(rows, others, "corr")
        return best_path(
            Band.whole(scores - scores.mean(axis=0) - scores.mean(axis=1)[:, None] + scores.mean()),
            Steps(0.0, 0.02, free_ends=True),
        ).total

    shifted = (np.roll(columns, round(each / run.bin_mz) % rows.shape[1] or 1, axis=1) for each in _DECOY_SHIFTS_MZ)
    return total(columns) > _CLEAR_LEAD * max(1e-6, total(columns[::-1]), *map(total, shifted))


def signal_correlation(run: Matrix, reference: Matrix, warp: Warp) -> float | None:
    """Of all the cells that both cover once the run is warped: likeness in composition, apart from chromatography."""
    times = warp.inverse()(reference.rt_s)
    inside = (times >= run.rt_s[0]) & (times <= run.rt_s[-1])
    first, second = on_common_bins(
        run._replace(values=at_times(run, times[inside])), reference._replace(values=reference.values[inside])
    )
    return float(similarities(first.reshape(1, -1), second.reshape(1, -1), "corr")[0, 0]) if first.size > 1 else None
