"""Evens out the samples' loading, but for those that seem to be blanks."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mspire_py.model.arrays import Bools, Floats
from mspire_py.model.wording import listed, percent
from mspire_py.quant import lfq
from mspire_py.services.provenance.messages import Code, Remarks
from mspire_py.services.quant.samples import Sample

# Shares of the usual sample's intensity and of its ions.
_BLANK_LOADING, _BLANK_IONS = 0.15, 0.5
BLANK_NAME = re.compile(r"(?<![a-z])(blank|blk|wash|buffer)(?![a-z])", re.IGNORECASE)


class Normalised(NamedTuple):
    logs: Floats
    """Of the areas, less each sample's loading."""
    loadings: Floats
    is_likely_blank: Bools


def normalised(area: Floats, samples: Sequence[Sample], normalise: bool, remarks: Remarks) -> Normalised:
    with np.errstate(divide="ignore"):
        logs = np.where(area > 0, np.log(area), np.nan)
    measured = (area > 0).any(axis=0)
    loadings = lfq.loadings(logs) if measured.sum() > 1 else np.zeros(len(samples))
    is_blank = _likely_blanks(loadings, (area > 0).sum(axis=0), samples, remarks)
    if not normalise or (measured & ~is_blank).sum() < 2:
        loadings = np.zeros(len(samples))
    elif is_blank.any():
        loadings[~is_blank] = lfq.loadings(logs[:, ~is_blank])
    loadings[is_blank] = np.nan
    if alone := [samples[at].name for at in np.flatnonzero(measured & np.isnan(loadings) & ~is_blank).tolist()]:
        remarks.warn(
            f"these share fewer than {lfq.LEAST_SHARED} ions with other samples, and are not normalised: "
            f"{listed(alone)}"
        )
    if unmeasured := [samples[at].name for at in np.flatnonzero(~measured).tolist()]:
        remarks.note(f"these have no peak areas, only spectral counts: {listed(unmeasured)}")
    return Normalised(logs - np.nan_to_num(loadings), loadings, is_blank)


def _likely_blanks(loadings: Floats, ions: Floats, samples: Sequence[Sample], remarks: Remarks) -> Bools:
    """Carry-over is a faint copy of a sample, which scaling would turn into a full one.

    A faint sample with most of the usual ions is only lightly loaded, unless its name says otherwise.
    """
    found = np.zeros(len(samples), bool)
    for at in np.flatnonzero(~np.isnan(loadings)).tolist():
        others = (np.arange(len(samples)) != at) & ~np.isnan(loadings)
        # The upper quartile, since half of a folder may be blanks.
        share = np.exp(loadings[at] - np.quantile(loadings[others], 0.75)) if others.any() else 1.0
        if share < _BLANK_LOADING and (
            ions[at] < _BLANK_IONS * np.quantile(ions[others], 0.75) or BLANK_NAME.search(samples[at].name)
        ):
            found[at] = True
            remarks.warn(
                f"{samples[at].name} is likely a blank: its ions have {percent(share)} of the usual intensity, "
                "so it is not scaled up. If it is one, give it the role blank in the sample sheet.",
                Code.LIKELY_BLANK,
            )
    return found
