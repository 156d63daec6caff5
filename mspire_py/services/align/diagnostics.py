"""A closer look at pairs of runs: the OBI-Warp paper's measures, its sweep of gap penalties, and its figures."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from mspire_py.align import standards
from mspire_py.align.obiwarp import ObiSettings, obiwarp, score_band, warp_along
from mspire_py.align.pairwise import RunAligner
from mspire_py.align.path import anchors, best_path
from mspire_py.align.similarity import signal_correlation
from mspire_py.align.standards import Standards
from mspire_py.model.analysis import Analysis
from mspire_py.model.errors import EstimateWithheldError
from mspire_py.model.table import Table
from mspire_py.model.warp import Warp
from mspire_py.services.align.inputs import StoredSignals, outline_of
from mspire_py.services.align.run import AlignSettings
from mspire_py.services.align.tables import rows_of_runs
from mspire_py.services.provenance.lookup import q_values_if_any
from mspire_py.services.provenance.messages import log
from mspire_py.services.provenance.scope import Scope
from mspire_py.store import warps
from mspire_py.store.engine import Store

# The paper's range, on a coarser grid.
_PENALTIES = (0.0, 0.3, 0.9, 1.8, 2.4, 3.9, 7.8, 11.7, 14.7)
_SIMILARITY_COLUMNS = {"run": str, "aligned_with": str, "path_score": float, "correlation_before": float}
_SIMILARITY_COLUMNS |= {"correlation_after": float, "difference_s": float, "variability": float}
_SWEEP_COLUMNS = {
    "score": str,
    "gap_init": float,
    "gap_elongation": float,
    "pairs": int,
    "standards": int,
    "aad_s": float,
    "ssr": float,
}


class AlignedPair(NamedTuple):
    """In the aligner, run 0 is the run and run 1 its partner."""

    run: str
    partner: str
    aligner: RunAligner
    warp: Warp
    standards: Standards


def aligned_pairs(
    store: Store, analysis: Analysis, runs: Sequence[str], obi: ObiSettings | None = None
) -> Iterator[AlignedPair]:
    """Each aligned run with the run that it was aligned with, if both have survey scans."""
    scope = Scope.reading(store, analysis.experiment)
    facts, q_values = {each.name: each for each in scope.experiment.runs}, q_values_if_any(scope)
    with store.reading() as connection:
        stored = warps.stored_warps(connection, analysis)
    outline = cache(lambda name: outline_of(store, facts[name], q_values))
    for row in rows_of_runs(store, analysis, runs):
        if (
            row["status"] == "aligned"
            and (own := outline(row["run"])).marks
            and (other := outline(row["aligned_with"])).marks
        ):
            aligner = RunAligner.of(
                StoredSignals(store), [own, other], "obiwarp", obi or AlignSettings.of(analysis).obi
            )
            warp = stored[row["run"]].then(stored[row["aligned_with"]].inverse())
            yield AlignedPair(
                row["run"], row["aligned_with"], aligner, warp, standards.time_standards(own.standards, other.standards)
            )


def similarity_table(store: Store, analysis: Analysis, runs: Sequence[str] = ()) -> Table:
    rows = []
    for pair in aligned_pairs(store, analysis, runs):
        run, partner = pair.aligner.matrix(0), pair.aligner.matrix(1)
        path = obiwarp(run, partner, pair.aligner.obi)[1]
        correlations = (signal_correlation(run, partner, each) for each in (Warp.identity(), pair.warp))
        rows.append(
            (
                pair.run,
                pair.partner,
                path.total / len(path.rows),
                *correlations,
                *standards.chromatographic_measures(pair.warp, (run.rt_s[0], run.rt_s[-1])),
            )
        )
    return Table(list(_SIMILARITY_COLUMNS.items()), rows)


def gap_sweep(store: Store, analysis: Analysis, runs: Sequence[str], obi: ObiSettings) -> Table:
    """OBI-Warp at each pair of gap penalties, judged by the time standards of all the pairs of runs. Best first."""
    residuals: dict[tuple[float, float], list[Any]] = {gaps: [] for gaps in product(_PENALTIES, _PENALTIES)}
    for pair in aligned_pairs(store, analysis, runs, obi):
        if len(pair.standards.run_s) >= standards.LEAST_STANDARDS:
            run, partner = pair.aligner.matrix(0), pair.aligner.matrix(1)
            band = score_band(run, partner, obi)
            for (init, elongation), found in residuals.items():
                path = best_path(band, replace(obi, gap_init=init, gap_elongation=elongation).steps)
                found.append(
                    warp_along(path, anchors(path, obi.anchors), run.rt_s, partner.rt_s)(pair.standards.run_s)
                    - pair.standards.reference_s
                )
    if not residuals[0, 0]:
        raise EstimateWithheldError(
            f"a sweep needs two runs with survey scans that share {standards.LEAST_STANDARDS} confident peptide "
            "ions, and there are none."
        )
    log.info("the best penalties were chosen on these standards, so their error is a little flattering")
    rows = [
        (obi.score, *gaps, len(found), sum(map(len, found)), *standards.errors(np.concatenate(found)))
        for gaps, found in residuals.items()
    ]
    return Table(list(_SWEEP_COLUMNS.items()), sorted(rows, key=lambda row: row[-1]))
