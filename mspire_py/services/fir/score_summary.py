"""What a report needs of an analysis's winners. It is kept in the summary, so that they need not be read again."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow.compute as pc

from mspire_py.fir import curves
from mspire_py.model.arrays import Floats
from mspire_py.model.hit_columns import HitColumns
from mspire_py.store.catalog import StoredSearch


def overview_of(
    won: HitColumns, q: Floats, parameters: dict[str, Any], searches: Sequence[StoredSearch]
) -> dict[str, Any]:
    score, higher = won.scores[:, 0], parameters["higher_is_better"]
    names = list(dict.fromkeys(search.run for search in searches))
    run_of_search = np.zeros(max(search.id for search in searches) + 1, np.int32)
    run_of_search[[search.id for search in searches]] = [names.index(search.run) for search in searches]
    run, passed = run_of_search[won.search_id], q <= parameters["threshold"]
    targets = np.flatnonzero(passed & ~won.is_decoy)
    targets = targets[np.argsort(run[targets], kind="stable")]
    spectra, accepted, decoys = (
        np.bincount(each, minlength=len(names)).tolist() for each in (run, run[targets], run[passed & won.is_decoy])
    )
    peptides, starts = won.peptide.take(targets), np.cumsum([0, *accepted])
    return {
        "histogram": curves.score_histogram(score, won.is_decoy, higher_is_better=higher),
        "decoy_fit": curves.decoy_fit(score if higher else -score, won.is_decoy),
        "runs": [
            {
                "run": name,
                "spectra": spectra[at],
                "accepted_psms": accepted[at],
                "accepted_decoys": decoys[at],
                "peptides_in_them": len(pc.unique(peptides[starts[at] : starts[at + 1]])),
            }
            for at, name in enumerate(names)
        ],
    }
