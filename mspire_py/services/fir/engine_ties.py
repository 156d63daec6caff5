"""Finds the hits that the engine could not tell from a winner, where a pipeline's rescoring kept only one of them."""

from collections.abc import Iterator

import numpy as np

from mspire_py.fir.competition import Ties, ties_with_winners, winners
from mspire_py.model.hit_columns import HitColumns
from mspire_py.model.scores import PREFERRED, RESCORINGS, known_score, score_position
from mspire_py.model.spectrum_keys import spectrum_keys
from mspire_py.services.fir.choose_score import Ranking
from mspire_py.store import fir_results
from mspire_py.store.catalog import StoredSearch
from mspire_py.store.engine import Connection
from mspire_py.store.experiment_data import ExperimentData


def engine_ties(connection: Connection, subject: ExperimentData, ranking: Ranking, won: HitColumns) -> Ties:
    """Sought in every search of each run, whether it competes or not, by that search's own score."""
    ties = Ties()
    if ranking.score != "score" and known_score(ranking.score) not in RESCORINGS:
        return ties
    for search in (each for each in subject.searches if each.run in ranking.lineup):
        if (score := _engine_score(search)) and fir_results.has_runners_up(connection, search.id):
            ties += _ties_in(connection, search, *score, ranking.lineup[search.run], won)
    return ties


def _engine_score(search: StoredSearch) -> tuple[int, int] | None:
    """Its position, and the sign that makes higher better."""
    for score in (each for each in PREFERRED if each not in RESCORINGS):
        if (position := score_position(score.name, search.score_names)) is not None:
            return position, 1 if score.higher_is_better else -1
    return None


def _ties_in(
    connection: Connection, search: StoredSearch, position: int, sign: int, chosen: list[StoredSearch], won: HitColumns
) -> Iterator[tuple[int, ...]]:
    titles: dict[str, int] = {}
    queries = [fir_results.query_keys(connection, each.id, titles) for each in (search, *chosen)]
    own_keys, *keys = spectrum_keys(queries, one_engine=all(each.engine == search.engine for each in chosen)).keys
    hits = fir_results.hit_columns(connection, search, [position], own_keys)
    score = sign * hits.scores[:, 0]
    # The rows of each spectrum's best hits. A hit's number is its row.
    tied: dict[int, list[int]] = {}
    for _, row, _, best in ties_with_winners(hits, score, winners(hits.spectrum, score, hits.is_decoy, hits.rank)):
        tied.setdefault(int(hits.spectrum[best]), [best]).append(row)
    for each, its_keys in zip(chosen, keys, strict=True) if tied else ():
        theirs = fir_results.hit_columns(connection, each, [], its_keys).take(won.psm[won.search_id == each.id])
        theirs = theirs.take(np.flatnonzero(np.isin(theirs.spectrum, list(tied))))
        for psm, key, peptide in zip(
            theirs.psm.tolist(), theirs.spectrum.tolist(), theirs.peptide.to_pylist(), strict=True
        ):
            peptides = {row: hits.peptide[row].as_py() for row in tied[key]}
            if peptide in peptides.values():
                yield from ((search.id, row, each.id, psm) for row, other in peptides.items() if other != peptide)
