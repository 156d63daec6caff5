"""A search engine's results, drawn rather than computed: wrong candidates score alike, whether target or decoy."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from mspire_py.model.masses import PROTON
from mspire_py.model.records import Hit, HitBatch, Query, Search
from mspire_py.simulate.ions import UNKNOWN
from mspire_py.simulate.proteome import OXIDATION, Proteome

_CANDIDATES = 40
_NULL_CENTRE, _NULL_SCALE = 0.55, 0.17


def simulate_search(
    run: str,
    queries: list[Query],
    truths: Sequence[int],
    quality: Sequence[float],
    proteome: Proteome,
    ranks: int,
    rng: np.random.Generator,
) -> HitBatch:
    """`truths` holds each query's candidate, and `quality` how far that candidate's xcorr rises above chance."""
    search = Search(
        run, "simulated", database="simulated.fasta", enzyme="trypsin", score_names=["xcorr", "deltacn", "expect"]
    )
    search.parameters["modifications"] = [{"site": "M", "shift": OXIDATION, "fixed": False}]
    hits, scores = [], []
    for number, (query, truth, lift) in enumerate(zip(queries, truths, quality, strict=True)):
        nearest = int(np.searchsorted(proteome.mass, ((query.precursor_mz or 0) - PROTON) * (query.charge or 0)))
        first = min(max(nearest - _CANDIDATES // 2, 0), len(proteome.mass) - _CANDIDATES)
        rivals = np.arange(first, first + _CANDIDATES)
        if truth != UNKNOWN and truth not in rivals:
            rivals[0] = truth
        xcorr = rng.gumbel(_NULL_CENTRE, _NULL_SCALE, _CANDIDATES).clip(0.01) + lift * (rivals == truth)
        order = np.argsort(-xcorr)
        for rank, (index, following) in enumerate(pairwise(order[: ranks + 1]), 1):
            form, proteins, before, after = proteome.candidates[rivals[index]]
            hits.append(Hit(number, rank, form, form.mass, before, after, proteins, None))
            expect = _CANDIDATES * -np.expm1(-np.exp(-(xcorr[index] - _NULL_CENTRE) / _NULL_SCALE))
            scores.append(
                (round(xcorr[index], 3), round(1 - xcorr[following] / xcorr[order[0]], 3), float(f"{expect:.3g}"))
            )
    return HitBatch(search, queries, hits, np.array(scores).reshape(-1, 3))
