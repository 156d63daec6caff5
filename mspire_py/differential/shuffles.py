"""The calls that are made when the conditions are dealt out at random: a check that needs no known truth."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mspire_py.differential.contrasts import Model
from mspire_py.differential.design import Design
from mspire_py.model.arrays import Floats

LEAST_SHUFFLES = 5
_TRIES = 20


def shuffled_calls(model: Model, weights: Floats, least: float, max_q: float, count: int, seed: int) -> list[int]:
    """For each of up to `count` other labellings. Empty if the design allows too few."""
    designs = [each for _, each in zip(range(count), _relabellings(model.design, weights, count, seed), strict=False)]
    if len(designs) < min(count, LEAST_SHUFFLES):
        return []
    tests = (replace(model, design=each).contrast(weights, least, with_bounds=False) for each in designs)
    return [int((each.q_value <= max_q).sum()) for each in tests]


def _relabellings(design: Design, weights: Floats, count: int, seed: int) -> Iterator[Design]:
    """Each once, and neither the true one nor its mirror."""
    rng, true = np.random.default_rng(seed), weights[design.condition]
    tried = {tuple(true), tuple(-true)}
    for _ in range(_TRIES * count):
        shuffled = design.shuffled(np.flatnonzero(weights), rng)
        if tuple(own := weights[shuffled.condition]) not in tried:
            tried |= {tuple(own), tuple(-own)}
            yield shuffled
