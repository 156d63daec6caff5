"""Looks for samples that sit with another condition than the sheet gives them."""

from itertools import permutations
from typing import Any

import numpy as np

from mspire_py.model.arrays import Floats
from mspire_py.model.records import REFERENCE
from mspire_py.quant.likeness import misplaced_samples
from mspire_py.quant.plexes import Plexes, opposed_plexes
from mspire_py.services.provenance.messages import Code, Remarks

_MOST_HEAVY_CHANNELS = 3


def look_for_swaps(
    proteins: dict[str, Any], samples: list[dict[str, Any]], plexes: Plexes | None, remarks: Remarks
) -> None:
    """A sample's row gains `sits_with`."""
    column = {row["run"]: at for at, row in enumerate(samples)}
    logs = np.full((int(proteins["item"].max(initial=0)) + 1, len(samples)), np.nan)
    cells = proteins["item"].astype(int), [column[name] for name in proteins["sample"]]
    logs[cells] = np.log(proteins["intensity"])
    # A protein that is withheld, or has only PSMs, is not absent; nor is one that a whole plex lacks.
    is_unknown = np.full(logs.shape, bool(plexes))
    is_unknown[cells] = True
    conditions = [None if row["likely_blank"] or row.get("role") == REFERENCE else row["condition"] for row in samples]
    if plexes and max(map(len, plexes.members)) <= _MOST_HEAVY_CHANNELS:
        _look_for_swapped_labels(logs, samples, conditions, plexes, remarks)
        return
    for at, like in misplaced_samples(plexes.centred(logs) if plexes else logs, conditions, is_unknown):
        own, other = samples[at], samples[like]
        own["sits_with"] = (
            f"it is more like {other['run']}, of condition {other['condition']}, than like any replicate of its own "
            f"condition {own['condition']}. Check the sample sheet for a swap; a strong batch or donor effect looks "
            "the same"
        )
        remarks.warn(f"{own['run']} may be swapped: {own['sits_with']}", Code.POSSIBLE_SWAP)


def _look_for_swapped_labels(
    logs: Floats, samples: list[dict[str, Any]], conditions: list[str | None], plexes: Plexes, remarks: Remarks
) -> None:
    by_pair: dict[tuple[str, str], list[tuple[int, int]]] = {}
    for members in plexes.members:
        for first, second in permutations(members.tolist(), 2):
            if (a := conditions[first]) and (b := conditions[second]) and a < b:
                by_pair.setdefault((a, b), []).append((first, second))
    for (a, b), pairs in by_pair.items():
        for at in opposed_plexes(np.column_stack([logs[:, first] - logs[:, second] for first, second in pairs])):
            own = samples[pairs[at][0]]
            own["sits_with"] = (
                f"the ratios of {a} to {b} in {own['plex']} run against those of the other runs. "
                "Check that the sheet declares each swap of the labels"
            )
            remarks.warn(f"{own['plex']} may be swapped: {own['sits_with']}", Code.POSSIBLE_SWAP)
