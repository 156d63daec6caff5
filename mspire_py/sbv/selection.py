"""The FIR of hits that were picked from a ranked list by something else, as the donors of transfers are.

An ion is transferred because another run missed it. So it is weak, and weak true peptides are often indicators:
(a - c) / (b - c) would take them all for false. But false hits crowd at the low scores, where weak true ones do not.
"""

import numpy as np

from mspire_py.model.arrays import Floats, Ints
from mspire_py.sbv.fit import MODEL_DOUBT, Fit, bounded
from mspire_py.sbv.verdicts import Interval

# How far a picked hit's log odds may differ from those of its score: of being false, and of being a true indicator.
_FALSE_DOUBT, _INDICATOR_DOUBT = 1.2, 0.7
_FALSE_STEPS, _INDICATOR_STEPS = np.linspace(-4, 4, 65), np.linspace(-4, 4, 81)


def _shifted(share: Floats, log_odds: Floats) -> Floats:
    raised = share * np.exp(log_odds)
    return np.asarray(raised / (raised + 1 - share))


def of_picked(fit: Fit, members: Ints, entry: Ints, sets: int) -> Interval:
    """`members` are places in the list, and may repeat. `entry` is the first of the nested sets that holds each."""
    stretches, stretch = np.unique(fit.stretch[members], return_inverse=True)
    is_telling, peptide = fit.telling_kinds(fit.stretch[members]), fit.hits.peptide[members]
    is_indicator, times = is_telling[fit.kinds.of_hit[members]], np.bincount(peptide)[peptide]

    def totals(values: Floats) -> Floats:
        """By set and stretch."""
        cells = np.bincount(entry * len(stretches) + stretch, values, (sets + 1) * len(stretches))
        return np.asarray(np.cumsum(cells.reshape(sets + 1, -1), axis=0)[:sets])

    error, false, true = fit.parts
    e = _shifted(error[stretches], _FALSE_DOUBT * _FALSE_STEPS[:, None, None])
    c = _shifted(true[stretches][:, is_telling].sum(axis=1), _INDICATOR_DOUBT * _INDICATOR_STEPS[:, None])
    share = (e * false[is_telling].sum() + (1 - e) * c).clip(1e-9, 1 - 1e-9)
    # A peptide is one piece of evidence, to however many runs it goes.
    evidence = np.log(share) @ totals(is_indicator / times).T + np.log1p(-share) @ totals(~is_indicator / times).T
    evidence -= (_FALSE_STEPS[:, None, None] ** 2 + _INDICATOR_STEPS[:, None] ** 2) / 2
    belief = np.cumsum(np.exp(evidence - evidence.max(axis=(0, 1))).sum(axis=1), axis=0)

    rng, errors = np.random.default_rng(fit.seed), fit.ramp.parts(fit.draws)[0][:, stretches]
    levels, counts = rng.random(len(errors)), totals(np.ones(len(members)))
    accepted, repeats = np.maximum(counts.sum(axis=1), 1e-9), times.mean()
    found = np.empty((3, sets))
    for at, (own, count) in enumerate(zip(belief.T, counts, strict=True)):
        shifts = _FALSE_DOUBT * _FALSE_STEPS[np.searchsorted(own, levels * own[-1])]
        expected = _shifted(errors, shifts[:, None]) @ count
        drawn = rng.gamma(expected / repeats + 0.5) * repeats * rng.lognormal(0, MODEL_DOUBT, len(errors))
        found[:, at] = np.median(expected), *np.quantile(drawn, [0.025, 0.975])
    return bounded(found[0] / accepted, np.floor(found[1]) / accepted, np.ceil(found[2]) / accepted, accepted)
