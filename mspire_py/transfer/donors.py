"""Chooses the donors that may reach each run, and the tolerances within which they are sought."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mspire_py.model.array_tables import joined, take
from mspire_py.model.arrays import Ints
from mspire_py.model.runs import RunFacts
from mspire_py.model.warp import Warp
from mspire_py.signals.surveys import gather
from mspire_py.transfer.error_rate import donor_risks
from mspire_py.transfer.identified_peaks import IdentifiedPeaks, Measured, RunCharacteristics, mass_deviations
from mspire_py.transfer.ms1 import LEAST_ANCHORS, Donors, Receiver, Tolerances, surest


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


def donors_for(
    run: SurveyedRun, runs: Sequence[SurveyedRun], warps: Mapping[str, Warp], donors: Donors
) -> tuple[Receiver, Donors]:
    """The run, as yet without its spectra, and the surest donor of each ion that may reach it."""
    giving = np.array(
        [each is not run and each.facts.name in warps and each.facts.may_give_to(run.facts) for each in runs]
    )
    warp = warps.get(run.facts.name, Warp.identity())
    receiver = Receiver(gather([]), run.characteristics, warp, run.own, run.own_ion, run.identified)
    return receiver, surest(take(donors, giving[donors.run]), run.characteristics.width_s)


def usual_tolerances(measured: Sequence[Tolerances | None]) -> Tolerances | None:
    """For a run that shares too few ions to measure its own. They are widened, since they fit it less well."""
    if not any(measured):
        return None
    usual = Tolerances(*np.median([each for each in measured if each], axis=0))
    return usual._replace(mass=2 * usual.mass, log_height=2 * usual.log_height)


def with_borrowed_characteristics(receiver: Receiver, aligned: Sequence[SurveyedRun]) -> Receiver:
    """A run with few peaks of its own takes the peak width and mass error of the run with most."""
    if len(receiver.own_ion) >= LEAST_ANCHORS:
        return receiver
    richest = max(aligned, key=lambda each: len(each.own_ion))
    return receiver._replace(characteristics=richest.characteristics._replace(floor=receiver.characteristics.floor))
