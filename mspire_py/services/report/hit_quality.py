"""Mass errors, charges and missed cleavages, from an even sample of each run's accepted hits."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from mspire_py.fasta.enzymes import cleavage_pattern, enzyme_of_search
from mspire_py.fir import quality
from mspire_py.model.analysis import Analysis
from mspire_py.model.array_tables import joined, take
from mspire_py.model.arrays import Floats, Ints
from mspire_py.store.catalog import StoredSearch
from mspire_py.store.engine import Store
from mspire_py.store.report_samples import SampledHits, sampled_winners

_ACCEPTED_IN_RUN, _OTHERS_IN_RUN = 1500, 500
_LOOSEST_Q, _POOR_Q = 0.1, 0.1


@dataclass
class Quality:
    max_q: float
    """The threshold, or if that accepts nothing, the lowest that does."""
    ppm: Floats
    charge: Ints
    missed_cleavages: Ints
    enzymes: list[str]
    mass_errors: dict[str, quality.MassErrors]
    without_decoys: dict[str, list[str]]
    """These two are by run."""


def quality_of(store: Store, analysis: Analysis, searches: Sequence[StoredSearch]) -> Quality:
    level, counts = analysis.summary["levels"][0], {row["run"]: row for row in analysis.summary["overview"]["runs"]}
    max_q = level["threshold"] if level["accepted"] else min(level["lowest_q"] or 1, _LOOSEST_Q)
    ppm, charge, missed, errors, lacking = [], [], [], {}, {}
    enzymes: dict[str, None] = {}
    for run, members in groupby(searches, lambda search: search.run):
        own, row = list(members), counts[run]
        shares = (
            _ACCEPTED_IN_RUN / max(row["accepted_psms"], 1),
            _OTHERS_IN_RUN / max(row["spectra"] - row["accepted_psms"], 1),
        )
        with store.reading() as connection:
            hits: SampledHits = joined(
                [
                    sampled_winners(connection, analysis.id, each.id, max_q, shares, average=each.average_masses)
                    for each in own
                ]
            )
        good, poor = (
            take(hits, (hits.q_value <= max_q) & ~hits.is_decoy),
            take(hits, hits.q_value > max(max_q, _POOR_Q)),
        )
        ppm.append(quality.ppm_errors(good.precursor_mz, good.charge, good.peptide_mass))
        if found := quality.mass_errors(ppm[-1], good.rt_s):
            errors[run] = found
        lacking[run] = quality.kinds_without_decoys(poor.proforma, poor.charge, poor.is_decoy)
        charge.append(np.abs(good.charge[~np.isnan(good.charge)]).astype(int))
        if enzyme := enzyme_of_search(own[0].enzyme):
            cuts, enzymes[enzyme] = cleavage_pattern(enzyme).finditer, None
            missed += [sum(0 < cut.end() < len(each) for cut in cuts(each)) for each in good.peptide]
    known = np.concatenate(ppm)
    return Quality(
        max_q, known[np.isfinite(known)], np.concatenate(charge), np.array(missed, int), list(enzymes), errors, lacking
    )
