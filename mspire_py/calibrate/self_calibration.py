"""Self-calibrated warping of a profile spectrum's m/z axis (He et al. 2011).

The paper gives its lengths in points of a coarse axis. Here they are scaled by the reference's peak width.
"""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from scipy.interpolate import CubicSpline
from scipy.signal import find_peaks, peak_widths, savgol_coeffs

from mspire_py.calibrate import self_calibration as science
from mspire_py.model.arrays import Bools, Floats, Ints
from mspire_py.model.masses import ISOTOPE_SPACING
from mspire_py.model.mz_warp import MzWarp
from mspire_py.model.wording import counted
from mspire_py.signals.compiled import summing_kernel

LEAST_POINTS = 100
LEAST_PEAKS = 8
_SMOOTHING = np.convolve(savgol_coeffs(9, 5), savgol_coeffs(9, 3))
# The paper's peaks are taken to be this many points wide at half height.
_PAPER_WIDTH = 6.0
_SEGMENT, _MARGIN, _SEARCH = 50, 10, 30
_JUDGED_PEAKS, _OPENING_PEAKS = 50, 10
_OUTLYING = _CLEAR_OF_NOISE = 4.0
_ISOTOPE_STEPS = np.outer([1, -1], ISOTOPE_SPACING / np.arange(1, 4)).ravel()
_MOST_SLIPS = 8


@dataclass(frozen=True)
class Tuning:
    peak_share: float = 0.2
    weighting: float = 0.3
    """Of the newest shift, in the predictor's moving average."""
    window: float = 3.0
    """How far the corrector looks from the prediction, in the paper's points."""
    floor: float = 0.8
    smooth: bool = True


class Profile(NamedTuple):
    mz: Floats
    intensity: Floats

    @classmethod
    def of(cls, mz: Floats, intensity: Floats) -> "Profile":
        known = np.isfinite(mz + intensity)
        mz, first = (
            np.unique(mz[known].astype(float), return_index=True)
            if not (np.diff(mz[known]) > 0).all()
            else (mz[known].astype(float), slice(None))
        )
        return cls(mz, intensity[known][first].astype(float))

    def at(self, mz: Floats) -> Floats:
        return np.asarray(np.interp(mz, self.mz, self.intensity, left=0, right=0))


class Fit(NamedTuple):
    warp: MzWarp | None
    """None if too few peaks are found."""
    mz: Floats
    shift: Floats
    """Of each calibration peak that passed the corrector and the floor."""
    used: Bools


def smoothed(intensity: Floats) -> Floats:
    return np.convolve(np.pad(intensity, len(_SMOOTHING) // 2, "edge"), _SMOOTHING, "valid")


def scale_of(spectrum: Profile) -> float:
    """How many of its points stand for one of the paper's."""
    values = smoothed(spectrum.intensity)
    with warnings.catch_warnings(action="ignore"):  # Of flat stretches, which have no prominence.
        apexes, found = find_peaks(values, prominence=1e-300, wlen=max(len(values) // 20, 3))
    top = np.argsort(found["prominences"])[-_JUDGED_PEAKS // 2 :]
    if not len(top):
        return 1.0
    widths = peak_widths(
        values, apexes[top], 0.5, tuple(found[name][top] for name in ("prominences", "left_bases", "right_bases"))
    )[0]
    return max(1.0, float(np.median(widths)) / _PAPER_WIDTH)


def prepared(spectrum: Profile, scale: float, *, smooth: bool = True) -> Profile:
    """Smoothed, and less a spline through the lowest point of each segment."""
    values = smoothed(spectrum.intensity) if smooth else spectrum.intensity
    size = min(round(_SEGMENT * scale), len(values) // 2)
    segments = np.pad(values, (0, -len(values) % size), constant_values=np.inf).reshape(-1, size)
    lowest = segments.argmin(axis=1) + size * np.arange(len(segments))
    # Knots stand mid-segment: two minima side by side would make the spline swing.
    baseline = CubicSpline(size * (np.arange(len(segments)) + 0.5), values[lowest], bc_type="natural")
    return Profile(spectrum.mz, values - baseline(np.arange(len(values))))


class Reference:
    """A prepared spectrum and its calibration peaks."""

    def __init__(self, spectrum: Profile, scale: float, tuning: Tuning) -> None:
        self.spectrum, self.scale, self.tuning = spectrum, scale, tuning
        values, margin = spectrum.intensity, round(_MARGIN * scale)
        # At the paper's width of peak, a wiggle on a flank is no peak of its own.
        broad = np.convolve(values, np.hanning(2 * round(1.5 * scale) + 1), "same") if scale > 1.5 else values
        apexes, valleys = find_peaks(broad)[0], np.r_[0, find_peaks(-broad)[0], len(values) - 1]
        apexes = apexes[np.argsort(-values[apexes], kind="stable")[: round(tuning.peak_share * len(apexes))]]
        # Where real peaks are few, most of that share is noise.
        low_noise, middle = np.quantile(values, [0.16, 0.5])
        clear = values[apexes] > max(middle + _CLEAR_OF_NOISE * (middle - low_noise), 0)
        apexes = apexes[clear | ((np.arange(len(apexes)) < _JUDGED_PEAKS) & (values[apexes] > 0))]
        self.highest, self.apexes = apexes[:_JUDGED_PEAKS], np.sort(apexes)
        after = np.searchsorted(valleys, self.apexes).clip(1)
        low, high = (
            np.maximum(valleys[after - 1], self.apexes - 3 * margin),
            np.minimum(valleys[after], self.apexes + 3 * margin),
        )
        self.windows = np.column_stack([low - margin, high + margin + 1]).clip(0, len(values))

    def fit(self, spectrum: Profile) -> Fit:
        """`spectrum` is prepared, and may have an axis of its own."""
        axis, values, tuning = *self.spectrum, self.tuning
        test, reach = spectrum.at(axis), round(_SEARCH * self.scale)
        inside = (axis[self.apexes] > spectrum.mz[0]) & (axis[self.apexes] < spectrum.mz[-1])
        apexes, windows = self.apexes[inside], self.windows[inside]
        places = _aligned(
            values, test, windows, values[apexes], reach, tuning.window * self.scale, tuning.weighting, tuning.floor
        )
        apexes, places = apexes[~np.isnan(places)], places[~np.isnan(places)]
        mz, step = axis[apexes], np.gradient(axis)[apexes]
        shift, used = np.interp(apexes + places, np.arange(len(axis)), axis) - mz, np.ones(len(mz), bool)
        # Chance passes the floor now and then, but not for a good share of the peaks.
        if len(mz) < max(LEAST_PEAKS, 0.15 * inside.sum()):
            return Fit(None, mz, shift, ~used)
        for _ in range(3):
            # Least squares multiply by the square of these, so a peak weighs as the root of its height.
            cubic = Polynomial.fit(mz[used], shift[used], 3, w=values[apexes][used] ** 0.25)
            left = np.abs(shift - cubic(mz)) / step
            ends = float(mz[used][0]), float(mz[used][-1])
            fitted, kept = used, left <= max(_OUTLYING * 1.48 * float(np.median(left)), 1.0)
            used = kept if kept.sum() >= LEAST_PEAKS else used
        warp = MzWarp(*ends, tuple(map(float, cubic.coef)))
        slip = self._isotope_slip(spectrum, warp)
        warp = warp._replace(coefficients=(warp.coefficients[0] + slip, *warp.coefficients[1:]))
        return Fit(warp if warp.is_plausible(axis, reach) else None, mz, shift + slip, fitted)

    def _isotope_slip(self, spectrum: Profile, warp: MzWarp) -> float:
        """One resolved isotope looks like the next, so a warp may be off by some. Whole envelopes show how many."""
        axis, values = self.spectrum
        places, heights, slip = axis[self.apexes] + warp.shift(axis[self.apexes]), values[self.apexes], 0.0

        def overlap(shift: float) -> float:
            return float(heights @ spectrum.at(places + shift))

        for _ in range(_MOST_SLIPS):
            step = max(_ISOTOPE_STEPS, key=lambda step: overlap(slip + step))
            if not overlap(slip + step) > overlap(slip) > 1.25 * overlap(slip + step / 2):
                break
            slip += float(step)
        return slip

    def judge(self, spectrum: Profile, warp: MzWarp | None) -> tuple[float, Floats]:
        """The correlation, and how many points each of the highest peaks lies from its twin (the paper's equation
        5)."""
        axis, values = self.spectrum
        source = axis + warp.shift(axis) if warp else axis
        test, both = spectrum.at(source), (source >= spectrum.mz[0]) & (source <= spectrum.mz[-1])
        reach = round(_PAPER_WIDTH * self.scale)
        around = (self.highest[:, None] + np.arange(-reach, reach + 1)).clip(0, len(axis) - 1)
        here, there = values[around].argmax(axis=1), test[around].argmax(axis=1)
        distance = np.where(both[self.highest], np.abs(there - here), np.nan)
        if both.sum() < 3 or not (np.ptp(test[both]) and np.ptp(values[both])):
            return np.nan, distance * np.nan
        return float(np.corrcoef(values[both], test[both])[0, 1]), distance


@summing_kernel
def _correlations(reference: Floats, test: Floats, start: int, end: int, low: int, high: int) -> Floats:
    """For each shift from `low` to `high`; -1 where the window would leave the spectrum."""
    centred = reference[start:end] - reference[start:end].mean()
    found, norm = np.full(high - low + 1, -1.0), (centred**2).sum()
    for shift in range(max(low, -start), min(high, len(test) - end) + 1):
        stretch, dot, total, squares = test[start + shift : end + shift], 0.0, 0.0, 0.0
        for at in range(len(centred)):
            dot, total, squares = dot + centred[at] * stretch[at], total + stretch[at], squares + stretch[at] ** 2
        spread = (squares - total**2 / len(centred)) * norm
        found[shift - low] = dot / np.sqrt(spread) if spread > 1e-12 * squares * norm else -1.0
    return found


@summing_kernel
def _aligned(
    reference: Floats,
    test: Floats,
    windows: Ints,
    heights: Floats,
    reach: int,
    window: float,
    weighting: float,
    floor: float,
) -> Floats:
    """Each calibration peak's shift in points, or NaN.

    The paper does not say how its predictor starts. Here the highest peaks vote in the wide window, and the predictor
    runs both ways from the middle one.
    """
    shifts = np.full(len(windows), np.nan)
    if not len(windows):
        return shifts
    voters, votes = np.sort(np.argsort(-heights)[:_OPENING_PEAKS]), np.zeros(2 * reach + 1)
    for peak in voters:
        votes += np.maximum(_correlations(reference, test, windows[peak, 0], windows[peak, 1], -reach, reach), 0) ** 4
    middle = voters[len(voters) // 2]
    for direction in (1, -1):
        predicted = float(votes.argmax() - reach)
        for peak in range(middle - (direction < 0), len(windows) if direction > 0 else -1, direction):
            low, high = int(np.floor(predicted - window)) - 1, int(np.ceil(predicted + window)) + 1
            found = _correlations(reference, test, windows[peak, 0], windows[peak, 1], low, high)
            best = found.argmax()
            if 0 < best < len(found) - 1 and found[best] >= floor and min(found[best - 1], found[best + 1]) > -1:
                bend = found[best - 1] - 2 * found[best] + found[best + 1]
                shifts[peak] = low + best + (0.5 * (found[best - 1] - found[best + 1]) / bend if bend < 0 else 0.0)
                predicted += weighting * (shifts[peak] - predicted)
    return shifts


def why_unusable(spectrum: Profile) -> str | None:
    if len(spectrum.mz) < science.LEAST_POINTS:
        return f"it has only {counted(len(spectrum.mz), 'point')}"
    steps = np.diff(spectrum.mz)
    # Rounding makes a profile's steps a little uneven. Those of a peak list are as good as random.
    is_even = np.mean(np.abs(np.diff(steps)) <= 0.55 * np.maximum(steps[1:], steps[:-1])) > 0.8
    return None if is_even else "it is a list of peaks, and not a profile"


def most_central(every: Iterable[Profile], options: Iterable[Profile], axis: Floats) -> int:
    """Which of the options. Its mean correlation with every spectrum is its product with their sum."""

    def standardised(spectrum: Profile) -> Floats:
        values = spectrum.at(axis)
        return np.asarray((values - values.mean()) / (values.std() or 1))

    total = sum(map(standardised, every), np.zeros(len(axis)))
    return int(np.argmax([standardised(each) @ total for each in options]))
