"""Reads the hits that compete, a run at a time, and checks that each spectrum will count once."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from mspire_py.model.errors import EstimateWithheldError
from mspire_py.model.hit_columns import HitColumns
from mspire_py.model.scores import score_position
from mspire_py.model.spectrum_keys import spectrum_keys
from mspire_py.model.wording import counted, listed, percent
from mspire_py.services.fir.choose_searches import PERCOLATOR_OUTPUT, STRAYS, Lineup
from mspire_py.services.provenance.messages import Remarks
from mspire_py.store import fir_results
from mspire_py.store.engine import Connection

_SAMPLED_QUERIES = 200
_LEAST_PAIRED = 0.8
_FEW_SPLIT = 0.05


def hits_by_run(connection: Connection, lineup: Lineup, scores: list[str], remarks: Remarks) -> Iterator[HitColumns]:
    """The hits of each run's searches, with these scores as columns."""
    for run, searches in lineup.items():
        titles: dict[str, int] = {}
        queries = [fir_results.query_keys(connection, search.id, titles) for search in searches]
        one_engine = len({(search.engine, search.format) for search in searches}) == 1
        keys, split, co_isolated = spectrum_keys(queries, one_engine=one_engine)
        if co_isolated:
            remarks.note(
                f"in {run}, {counted(co_isolated, 'further precursor')} of shared spectra compete on their own"
            )
        if split > _FEW_SPLIT:
            remarks.warn(
                f"in {run}, {percent(split)} of the scan numbers go with several times or far-apart precursors. "
                "Each counts as a spectrum of its own, but the search may merge several runs."
            )
        positions = ([score_position(name, search.score_names) for name in scores] for search in searches)
        parts = [fir_results.hit_columns(connection, *each) for each in zip(searches, positions, keys, strict=True)]
        if searches[0].format not in (PERCOLATOR_OUTPUT, "mokapot"):  # Their targets and decoys have competed already.
            _check_pairing(run, parts, remarks)
        yield HitColumns.joined(parts)


def _check_pairing(run: str, parts: list[HitColumns], remarks: Remarks) -> None:
    """A target that meets no decoy wins by default, which would make the FIR too low."""
    targets = [part.spectrum for part in parts if part.is_decoy.mean() < STRAYS]
    decoys = [part.spectrum for part in parts if part.is_decoy.mean() > 1 - STRAYS]
    if not targets or not decoys:
        return
    share = np.isin(np.unique(np.concatenate(targets)), np.concatenate(decoys)).mean()
    if share == 0:
        raise EstimateWithheldError(
            f"the target and decoy searches of {run} have no scan in common. Are they of the same spectra?"
        )
    if share < _LEAST_PAIRED:
        remarks.warn(
            f"only {percent(share)} of the target search's scans in {run} are in its decoy search, "
            "so the FIR may be too low"
        )


def look_for_twins(connection: Connection, lineup: Lineup, remarks: Remarks) -> None:
    """One run under two names would count twice."""
    owners: dict[tuple[int, float], str] = {}
    twins = []
    for run, searches in lineup.items():
        sample = fir_results.opening_queries(connection, searches[0].id, _SAMPLED_QUERIES)
        shared = Counter(owners[key] for key in sample if key in owners).most_common(1)
        if shared and shared[0][1] > len(sample) / 2 and len({mz for _, mz in sample}) >= 20:
            twins.append(f"{shared[0][0]} and {run}")
        owners |= dict.fromkeys(sample - owners.keys(), run)
    if twins:
        remarks.warn(
            f"these runs have the same scans and precursors, and each counts: {listed(twins, 4)}. If a pair is "
            "one run, the counts are doubled and the FIR is too low; ingest one again with --replace --run NAME."
        )
