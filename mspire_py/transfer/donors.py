"""Chooses the donors that may reach each run, and the tolerances within which they are sought."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mspire_py.model.array_tables import joined, take
from mspire_py.model.arrays import Floats, Ints, run_starts
from mspire_py.model.runs import RunFacts
from mspire_py.model.warp import Warp
from mspire_py.signals.surveys import gather
from mspire_py.transfer.error_rate import donor_risks
from mspire_py.transfer.identified_peaks import IdentifiedPeaks, Measured, RunCharacteristics, mass_deviations
from mspire_py.transfer.ms1 import LEAST_ANCHORS, Donors, Receiver, Tolerances


class SurveyedRun(NamedTuple):
    """What is kept of a run between finding its own peaks and receiving others'."""

    facts: RunFacts
    own: IdentifiedPeaks
    characteristics: RunCharacteristics
    own_ion: Ints
    identified: Ints
    lost: dict[str, int]


def with_ion_numbers(
    surveyed: Sequence[tuple[RunFacts, Measured, Any]],
) -> list[SurveyedRun]:
    """Ions get numbers. I and L weigh the same, so they name one peak."""
    numbers: dict[str, int] = {}

    def coded(ions: Sequence[str]) -> Ints:
        return np.array([numbers.setdefault(ion.replace("I", "L"), len(numbers)) for ion in ions], int)

    return [
        SurveyedRun(run, own, characteristics, coded(own.hit.ion.tolist()), coded(ions), lost)
        for run, (own, characteristics, lost), ions in surveyed
    ]


def all_donors(runs: Sequence[SurveyedRun], warps: Mapping[str, Warp], sign: int, decoy_ratio: float) -> Donors:
    """Every identified peak. `sign` makes a higher score the better."""
    parts, scores, errors = [], [], []
    for index, run in enumerate(runs):
        hit, mz, peak, crowding = run.own
        warp, count = warps.get(run.facts.name, Warp.identity()), len(run.own_ion)
        heights = np.log(peak.height)
        places = run.own_ion, np.full(count, index), np.arange(count)
        times = warp(peak.rt_s), warp.uncertainty_at(peak.rt_s)
        sizes = heights - (np.median(heights) if count else 0), np.log(peak.width_s / run.characteristics.width_s)
        parts.append(
            Donors(*places, hit.is_decoy, crowding, crowding, mz, np.abs(hit.charge), *times, *sizes, peak.mobility)
        )
        scores.append(sign * hit.score)
        errors.append(mass_deviations(run.own, run.characteristics))
    donors = joined(parts)
    false_name = donor_risks(np.concatenate(scores), np.concatenate(errors), donors.is_decoy, decoy_ratio)
    return donors._replace(risk=donors.risk + false_name)


class DonorPool:
    """Runs with the same place in the design have the same donors, but for their own. So those are ranked only once."""

    def __init__(self, runs: Sequence[SurveyedRun], warps: Mapping[str, Warp], donors: Donors) -> None:
        self.runs, self.warps, self.donors = runs, warps, donors
        self._ranked: dict[tuple[object, ...], _Ranked] = {}

    def donors_for(self, number: int) -> tuple[Receiver, Donors]:
        """The run, as yet without its spectra, and the surest donor of each ion that may reach it."""
        run = self.runs[number]
        if (place := (run.facts.fraction, run.facts.transfer_group, run.facts.is_blank)) not in self._ranked:
            giving = np.array(
                [each.facts.name in self.warps and each.facts.may_give_to(run.facts) for each in self.runs]
            )
            self._ranked[place] = _Ranked(self.donors, np.flatnonzero(giving[self.donors.run]))
        warp = self.warps.get(run.facts.name, Warp.identity())
        receiver = Receiver(gather([]), run.characteristics, warp, run.own, run.own_ion, run.identified)
        return receiver, self._ranked[place].surest(number, run.characteristics.width_s)


class _Ranked:
    """Some rows of the donors, which are in the order of their runs."""

    def __init__(self, donors: Donors, rows: Ints) -> None:
        self.donors, self.rows, self.runs = donors, rows, donors.run[rows]
        by_risk = rows[np.lexsort((donors.risk[rows], donors.ion[rows]))]
        is_best = run_starts(donors.ion[by_risk])
        self.best, ion = by_risk[is_best], np.cumsum(is_best) - 1
        # The best of another run stands in, where the best is the receiver's own.
        of_others = np.flatnonzero(donors.run[by_risk] != donors.run[self.best][ion])
        of_others = of_others[run_starts(ion[of_others])]
        self.second = np.full(len(self.best), -1)
        self.second[ion[of_others]] = by_risk[of_others]
        # Ions lie far apart on one line, so that a search finds the donors near a time.
        self.apart_s = 4 * float(np.abs(donors.rt_s[rows]).max(initial=0)) + 1
        by_place = rows[np.lexsort((donors.rt_s[rows], donors.ion[rows]))]
        self.places, self.sums = self._place(by_place), np.r_[0, np.cumsum(donors.rt_s[by_place])]

    def _place(self, rows: Ints) -> Floats:
        return np.asarray(self.donors.ion[rows] * self.apart_s + self.donors.rt_s[rows])

    def surest(self, receiver: int, together_s: float) -> Donors:
        """One for each ion from another run, at the mean time of those that agree with it."""
        chosen = np.where(self.donors.run[self.best] == receiver, self.second, self.best)
        chosen = chosen[chosen >= 0]
        reach = np.array([[-1], [1]]) * min(together_s, self.apart_s / 2)
        low, high = self._place(chosen) + reach
        own = self.rows[slice(*np.searchsorted(self.runs, [receiver, receiver + 1]))]
        own = own[np.argsort(self._place(own))]
        count, total = _within(self.places, self.sums, low, high)
        own_count, own_total = _within(self._place(own), np.r_[0, np.cumsum(self.donors.rt_s[own])], low, high)
        return take(self.donors, chosen)._replace(rt_s=(total - own_total) / (count - own_count))


def _within(places: Floats, sums: Floats, low: Floats, high: Floats) -> tuple[Ints, Floats]:
    first, last = np.searchsorted(places, low), np.searchsorted(places, high, side="right")
    return last - first, sums[last] - sums[first]


def usual_tolerances(measured: Sequence[Tolerances | None]) -> Tolerances | None:
    """For a run that shares too few ions to measure its own. They are widened, since they fit it less well."""
    if not any(measured):
        return None
    usual = Tolerances(*np.median([each for each in measured if each], axis=0))
    return usual._replace(mass=2 * usual.mass, log_height=2 * usual.log_height)


def with_borrowed_characteristics(receiver: Receiver, aligned: Iterable[SurveyedRun]) -> Receiver:
    """A run with few peaks of its own takes the peak width and mass error of the run with most."""
    if len(receiver.own_ion) >= LEAST_ANCHORS:
        return receiver
    richest = max(aligned, key=lambda each: len(each.own_ion))
    return receiver._replace(characteristics=richest.characteristics._replace(floor=receiver.characteristics.floor))
