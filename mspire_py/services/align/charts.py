"""The matrices behind OBI-Warp and signal maps, drawn for pairs of aligned runs."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from mspire_py.align import signal_maps
from mspire_py.align.matrices import coarsened, on_common_bins
from mspire_py.align.obiwarp import obiwarp, similarities
from mspire_py.align.pairwise import signal_window
from mspire_py.model.analysis import Analysis
from mspire_py.report import align_charts
from mspire_py.report.chart import Chart, Image
from mspire_py.services.align.diagnostics import AlignedPair, aligned_pairs
from mspire_py.services.provenance.messages import log
from mspire_py.store.engine import Store

_PIXELS, _MOST_PICTURES = 700, 6


def similarity_charts(store: Store, analysis: Analysis, runs: Sequence[str]) -> list[Chart]:
    charts = []
    for pair in _pictured(store, analysis, runs):
        run, partner, obi = pair.aligner.matrix(0), pair.aligner.matrix(1), pair.aligner.obi
        rows, columns = (coarsened(each, -(-len(each) // _PIXELS)) for each in on_common_bins(run, partner))
        image = Image(
            similarities(rows, columns, obi.score).T,
            (run.rt_s[0], run.rt_s[-1]),
            (partner.rt_s[0], partner.rt_s[-1]),
            f"Similarity of spectra ({obi.score})",
        )
        path = obiwarp(run, partner, obi)[1]
        charts.append(
            align_charts.matrix_chart(
                pair.run,
                pair.partner,
                image,
                ("OBI-Warp's path", run.rt_s[path.rows], partner.rt_s[path.columns]),
                pair.warp,
                pair.standards,
            )
        )
    return charts


def signal_map_charts(store: Store, analysis: Analysis, runs: Sequence[str]) -> list[Chart]:
    charts = []
    for pair in _pictured(store, analysis, runs):
        run, partner = pair.aligner.surveys(0), pair.aligner.surveys(1)
        scores = signal_maps.scores(run, partner, signal_window(*pair.aligner.outlines.values()))
        path, through = signal_maps.best_alignment(scores), signal_maps.best_through(scores)
        # Scans need not be evenly spaced, and pixels are.
        rows, columns = (
            np.searchsorted(each.rt_s, np.linspace(each.rt_s[0], each.rt_s[-1], _PIXELS)).clip(0, len(each.rt_s) - 1)
            for each in (run, partner)
        )
        image = Image(
            through[np.ix_(rows, columns)].T / max(path.total, 1e-9),
            (run.rt_s[0], run.rt_s[-1]),
            (partner.rt_s[0], partner.rt_s[-1]),
            "Best score through the cell, over the best",
        )
        charts.append(
            align_charts.matrix_chart(
                pair.run,
                pair.partner,
                image,
                ("The signal map", run.rt_s[path.rows], partner.rt_s[path.columns]),
                pair.warp,
                pair.standards,
            )
        )
    return charts


def _pictured(store: Store, analysis: Analysis, runs: Sequence[str]) -> Iterator[AlignedPair]:
    if not runs and len(analysis.summary["runs"]) > _MOST_PICTURES + 1:
        log.info(f"the first {_MOST_PICTURES} runs are drawn. Choose others with --run.")
    return islice(aligned_pairs(store, analysis, runs), len(runs) or _MOST_PICTURES)
