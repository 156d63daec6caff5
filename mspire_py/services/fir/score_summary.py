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
    passed, run = q <= parameters["threshold"], run_of_search.astype(np.min_scalar_type(len(names)))[won.search_id]

    def counts(at: int) -> dict[str, int]:
        rows = np.flatnonzero(run == at)
        targets = rows[passed[rows] & ~won.is_decoy[rows]]
        return {
            "spectra": len(rows),
            "accepted_psms": len(targets),
            "accepted_decoys": int(passed[rows].sum()) - len(targets),
            "peptides_in_them": len(pc.unique(peptide.take(targets))),
        }

    peptide = won.peptide.chunk(0) if won.peptide.num_chunks == 1 else won.peptide.combine_chunks()
    return {
        "histogram": curves.score_histogram(score, won.is_decoy, higher_is_better=higher),
        "decoy_fit": curves.decoy_fit(score, won.is_decoy, 1 if higher else -1),
        "runs": [{"run": name} | counts(at) for at, name in enumerate(names)],
    }
