"""Ordered bijective interpolated warping (Prince and Marcotte 2006), as published."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from mspire_py.align.matrices import Matrix, coarsened, on_common_bins
from mspire_py.align.path import Band, Path, Steps, anchors, best_path
from mspire_py.model.arrays import Floats, Ints
from mspire_py.model.errors import MspireError
from mspire_py.model.warp import Warp, rising
from mspire_py.signals.compiled import kernel, summing_kernel

Score = Literal["corr", "cov", "prod", "euc"]
PUBLISHED_GAPS = {"corr": (0.3, 2.4), "cov": (0.0, 11.7), "prod": (0.0, 7.8), "euc": (0.9, 1.8)}
# A larger matrix is solved on a coarse grid first, and then in a band about that path.
MOST_CELLS = 30_000_000
_COARSE_ROWS = 2500
_BAND_COARSE_CELLS = 12
_ROWS_IN_BLOCK = 256


@dataclass(frozen=True)
class ObiSettings:
    score: Score = "corr"
    gap_init: float | None = None
    gap_elongation: float | None = None
    diagonal: float = 2.0
    free_ends: bool = False
    normalise: bool = True
    anchors: int | None = None
    """None for all."""
    bin_mz: float = 1.0
    step_s: float | None = None

    def __post_init__(self) -> None:
        if self.score not in PUBLISHED_GAPS:
            raise MspireError(f'there is no score "{self.score}". Choose from {", ".join(PUBLISHED_GAPS)}.')
        if not (self.bin_mz > 0 and (self.step_s is None or self.step_s > 0) and min(self.steps[:3]) >= 0):
            raise MspireError("the bin and the step must be above 0, and penalties and weights cannot be negative.")

    @property
    def steps(self) -> Steps:
        init, elongation = PUBLISHED_GAPS[self.score]
        return Steps(
            init if self.gap_init is None else self.gap_init,
            elongation if self.gap_elongation is None else self.gap_elongation,
            self.diagonal,
            self.free_ends,
        )


def similarities(rows: Floats, columns: Floats, score: Score) -> Floats:
    """Every spectrum against every other, by one single-precision matrix product. Distances are negated."""
    centre, unit = score in ("corr", "cov"), score == "corr"
    # Squares of large intensities would overflow single precision.
    scale = 1.0 if unit else 2.0 ** -np.ceil(np.log2(max(rows.max(initial=1), columns.max(initial=1))))
    (first, first_norm), (second, second_norm) = (_prepared(each, centre, unit, scale) for each in (rows, columns))
    product: Floats = first @ second.T
    if score == "euc":
        product *= -2
        product += first_norm[:, None]
        product += second_norm
        np.sqrt(np.maximum(product, 0, out=product), out=product)
    if not unit:
        product *= np.float32(-1 / scale if score == "euc" else 1 / scale**2 / (max(rows.shape[1], 1) if centre else 1))
    return product


@kernel
def _prepared(values: Floats, centre: bool, unit: bool, scale: float) -> tuple[Floats, Floats]:
    """Rows, centred and of unit length if asked, and their squared lengths. An empty spectrum resembles nothing."""
    result, squares = np.empty(values.shape, np.float32), np.zeros(len(values), np.float32)
    for index in range(len(values) if values.shape[1] else 0):
        row, out = values[index], result[index]
        mean, variance = _moments(row)
        shift, square = (mean, variance * len(row)) if centre else (0.0, (variance + mean**2) * len(row))
        factor = (1 / np.sqrt(square) if square > 1e-12 * mean**2 * len(row) and square > 0 else 0.0) if unit else scale
        for at in range(len(row)):
            out[at] = (row[at] - np.float32(shift)) * np.float32(factor)
        squares[index] = square * factor**2
    return result, squares


@summing_kernel
def _moments(values: Floats) -> tuple[float, float]:
    total = squares = 0.0
    for at in range(len(values)):
        total += values[at]
        squares += np.float64(values[at]) ** 2
    mean = total / len(values)
    return mean, max(squares / len(values) - mean**2, 0.0)


def _normalise(scores: Floats, sample: Floats) -> None:
    mean, variance = _moments(sample.reshape(-1))
    scores -= np.float32(mean)
    scores *= np.float32(1 / np.sqrt(variance) if variance else 1)


def score_band(run: Matrix, reference: Matrix, settings: ObiSettings) -> Band:
    rows, columns = on_common_bins(run, reference)
    if len(rows) * len(columns) <= MOST_CELLS:
        scores = similarities(rows, columns, settings.score)
        if settings.normalise:
            _normalise(scores, scores)
        return Band.whole(scores)
    factor = -(-max(len(rows), len(columns)) // _COARSE_ROWS)
    coarse = similarities(coarsened(rows, factor), coarsened(columns, factor), settings.score)
    if settings.normalise:
        _normalise(coarse, coarse)
    first, last = _about(best_path(Band.whole(coarse), settings.steps), factor, len(rows), len(columns))
    offsets = np.r_[0, np.cumsum(last - first)]
    cells = np.empty(offsets[-1], np.float32)
    for top in range(0, len(rows), _ROWS_IN_BLOCK):
        bottom = min(top + _ROWS_IN_BLOCK, len(rows))
        block = similarities(rows[top:bottom], columns[first[top] : last[bottom - 1]], settings.score)
        for row in range(top, bottom):
            cells[offsets[row] : offsets[row + 1]] = block[row - top, first[row] - first[top] : last[row] - first[top]]
    if settings.normalise:
        _normalise(cells, similarities(rows[::factor], columns[::factor], settings.score))
    return Band(cells, first, offsets, len(columns))


def _about(coarse: Path, factor: int, rows: int, columns: int) -> tuple[Ints, Ints]:
    """For each fine row, the first column of the band and the one after its last."""
    coarse_row = np.arange(rows) // factor
    before = np.searchsorted(coarse.rows, coarse_row - _BAND_COARSE_CELLS).clip(0, len(coarse.rows) - 1)
    after = (np.searchsorted(coarse.rows, coarse_row + _BAND_COARSE_CELLS, side="right") - 1).clip(0)
    first = np.maximum((coarse.columns[before] - _BAND_COARSE_CELLS) * factor, 0)
    return first, np.minimum((coarse.columns[after] + _BAND_COARSE_CELLS + 1) * factor, columns)


def warp_along(path: Path, chosen: Ints, run_s: Floats, reference_s: Floats) -> Warp:
    """PCHIP through the anchors, held at every time of either run so that it serves in both directions."""
    from scipy.interpolate import PchipInterpolator

    x, y = run_s[path.rows[chosen]], reference_s[path.columns[chosen]]
    if len(x) < 2:
        return Warp(np.r_[x, x + 1], np.r_[y, y + 1], np.full(2, np.nan))
    times = np.union1d(run_s[(run_s >= x[0]) & (run_s <= x[-1])], np.interp(reference_s, y, x))
    return rising(times, PchipInterpolator(x, y)(times), np.full(len(times), np.nan))


def obiwarp(run: Matrix, reference: Matrix, settings: ObiSettings) -> tuple[Warp, Path]:
    """From the run's time to the reference's."""
    path = best_path(score_band(run, reference, settings), settings.steps)
    return warp_along(path, anchors(path, settings.anchors), run.rt_s, reference.rt_s), path
