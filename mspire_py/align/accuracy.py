"""Judges a run's warp by time standards that played no part in making it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mspire_py.align import standards
from mspire_py.align.multiple_runs import Placement
from mspire_py.align.pairwise import RunOutline, ions_to_fit

_MOST_RESIDUALS = 150


def accuracy_of(
    outlines: Sequence[RunOutline], index: int, reference: int, placed: dict[int, Placement]
) -> dict[str, Any]:
    """Against the reference, or failing standards there against its partner, and never from ions that made the warp."""
    own, (warp, via, link) = outlines[index], placed[index]
    assert via is not None and link
    step, from_signal = placed[index], True
    while step.via is not None and step.link:
        from_signal, step = from_signal and step.link.method != "identifications", placed[step.via]
    for other in dict.fromkeys([reference, via] if from_signal else [via]):
        x, y = standards.time_standards(own.standards, outlines[other].standards)
        if len(x) < standards.LEAST_STANDARDS:
            continue
        if link.method == "identifications":
            after = standards.held_out_residuals(
                *ions_to_fit(own, outlines[other]), own.standards, outlines[other].standards
            )
        else:
            after = warp(x) - placed[other].warp(y)
        if not np.isnan(after).any():
            (aad_before, ssr_before), (aad_after, ssr_after) = standards.errors(x - y), standards.errors(after)
            return {
                "judged_against": outlines[other].facts.name,
                "standards": len(x),
                "aad_before_s": aad_before,
                "aad_after_s": aad_after,
                "ssr_before": ssr_before,
                "ssr_after": ssr_after,
                "residuals": np.array([x, after])[:, :: -(-len(x) // _MOST_RESIDUALS)].round(2).tolist(),
            }
    return {}
