"""The ranked hits that are judged, and what another method claims of them."""

from typing import NamedTuple

import numpy as np

from mspire_py.fir import sequest_cutoffs
from mspire_py.fir.competition import q_values
from mspire_py.model.analysis import Analysis
from mspire_py.model.arrays import Floats, Ints
from mspire_py.model.errors import EstimateWithheldError
from mspire_py.services.fir import sequest_filter
from mspire_py.services.provenance import steps
from mspire_py.services.sbv.validator_set import Ranked, ValidatorSet
from mspire_py.store import fir_results, transfers
from mspire_py.store.engine import Connection


class Listing(NamedTuple):
    ranked: Ranked
    claim: Floats | None = None
    """For each of `rows`: its q-value, or 1 if it fails a filter."""
    members: Ints | None = None
    """The places in the ranking of what is judged, if not each hit once."""

    @property
    def rows(self) -> Ints:
        return self.ranked.rows if self.members is None else self.ranked.rows[self.members]


def _listing(validators: ValidatorSet, rows: Ints, score: Floats, claim: Floats) -> Listing:
    ranked = validators.ranked(rows, score, claim)
    return Listing(ranked, claim[ranked.at])


def of_hits(connection: Connection, validators: ValidatorSet, parent: Analysis | None) -> Listing:
    loaded, level = validators.annotated.loaded, validators.level
    if parent is None:
        return Listing(validators.ranked(loaded.winners, loaded.score[loaded.winners]))
    if parent.kind == steps.FILTER.kind:
        passed = sequest_cutoffs.accepted_by(
            sequest_filter.filter_columns(loaded), sequest_filter.stored_cutoffs(parent)
        )
        return of_filter(validators, passed)
    stored = fir_results.stored_results(connection, parent.id, "peptide" if level == "peptide" else "psm")
    if level == "peptide" and not len(stored.psm):
        raise EstimateWithheldError(
            f"analysis {parent.id} has no q-values for peptides. Rank them with --score instead."
        )
    rows, claim = loaded.rows_of(stored.search_id, stored.psm), stored.q_value
    score = stored.score * (1 if parent.parameters["higher_is_better"] else -1)
    if level == "ion" and (is_decoy := loaded.hits.is_decoy[rows]).any():  # The decoys' claim, counted likewise.
        order = np.argsort(-score, kind="stable")
        best = order[np.unique((2 * validators.item_of(rows) + is_decoy)[order], return_index=True)[1]]
        rows, score = rows[best], score[best]
        claim = q_values(score, is_decoy[best], parent.parameters["decoy_ratio"] or 1)
    return _listing(validators, rows, score, claim)


def of_filter(validators: ValidatorSet, passed: Ints) -> Listing:
    loaded = validators.annotated.loaded
    others = loaded.winners[~np.isin(loaded.hits.spectrum[loaded.winners], loaded.hits.spectrum[passed])]
    rows = np.concatenate([passed, others])
    return _listing(validators, rows, loaded.score[rows], (np.arange(len(rows)) >= len(passed)).astype(float))


def of_imported_ions(validators: ValidatorSet) -> Listing:
    score = validators.annotated.loaded.score
    return _listing(validators, np.arange(len(score)), score, -score)


def of_transfers(connection: Connection, validators: ValidatorSet, parent: Analysis, moved: Analysis) -> Listing:
    """Each transfer to a sample is its donor's hit, among all the PSMs."""
    samples = [row["run_id"] for row in moved.summary["runs"] if row["role"] != "blank"]
    search_id, psm, q, score = transfers.transfer_donors(connection, moved.id, samples)
    if not len(q):
        raise EstimateWithheldError(f"analysis {moved.id} has no transfers to judge.")
    loaded, ranked = validators.annotated.loaded, of_hits(connection, validators, parent).ranked
    place = np.zeros(len(loaded.score), int)
    place[ranked.rows] = np.arange(len(ranked.rows))
    order = np.lexsort((-score, q))
    return Listing(ranked, q[order], place[loaded.rows_of(search_id.astype(int), psm.astype(int))][order])
