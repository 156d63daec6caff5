"""Settles the score that ranks hits, and which way it points."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mspire_py.fir.diagnostics import DECISIVE, separation
from mspire_py.model.errors import EstimateWithheldError, MspireError
from mspire_py.model.hit_columns import HitColumns
from mspire_py.model.scores import known_score, score_position
from mspire_py.model.wording import listed
from mspire_py.services import search_choice
from mspire_py.services.notes import Remarks
from mspire_py.services.search_choice import Lineup
from mspire_py.store.catalog import StoredSearch
from mspire_py.store.competition import hit_columns
from mspire_py.store.engine import Connection


class Ranking(NamedTuple):
    score: str
    higher_is_better: bool
    lineup: Lineup


def settle_ranking(
    connection: Connection,
    searches: list[StoredSearch],
    score: str | None,
    higher_is_better: bool | None,
    remarks: Remarks,
    *,
    pool: bool,
) -> Ranking:
    usable = search_choice.line_up(searches, None, pool=pool)
    if not usable:
        raise search_choice.refuse_without_decoys(searches)
    why = "as asked" if score else "the best that the engine gives"
    score = score or search_choice.preferred_score(searches, pool=pool)
    if score is None:
        score, why = (
            _most_telling(connection, usable),
            "which separates targets from decoys best, as none is a known one",
        )
    lineup = search_choice.line_up(searches, score, pool=pool)
    if not lineup:
        names = dict.fromkeys(name for chosen in usable.values() for search in chosen for name in search.score_names)
        raise MspireError(f'no search with decoys has the score "{score}". The scores are: {listed(names, 40)}.')
    first = next(iter(lineup.values()))[0]
    score = first.score_names[score_position(score, first.score_names) or 0]
    if higher_is_better is None and (known := known_score(score)):
        higher_is_better = known.higher_is_better
    if higher_is_better is None:
        higher_is_better, why = _direction(connection, lineup, score), f"{why}; the direction is read from the data"
    remarks.note(f"ranked by {score} ({'higher' if higher_is_better else 'lower'} is better), {why}")
    search_choice.remark_on(lineup, searches, score, remarks)
    return Ranking(score, higher_is_better, lineup)


def hits_by_run(connection: Connection, lineup: Lineup, scores: list[str]) -> Iterator[tuple[str, list[HitColumns]]]:
    """The hits of each run's searches, with these scores as columns."""
    for run, searches in lineup.items():
        titles: dict[str, int] = {}
        positions = ([score_position(name, search.score_names) or 0 for name in scores] for search in searches)
        yield run, [hit_columns(connection, search, at, titles) for search, at in zip(searches, positions, strict=True)]


def _separations(connection: Connection, lineup: Lineup, scores: list[str]) -> list[float]:
    hits = HitColumns.joined([part for _, parts in hits_by_run(connection, lineup, scores) for part in parts])
    return [separation(column, hits.is_decoy) for column in hits.scores.T]


def _most_telling(connection: Connection, lineup: Lineup) -> str:
    searches = [search for chosen in lineup.values() for search in chosen]
    shared = [name for name in searches[0].score_names if all(name in search.score_names for search in searches)]
    if len({search.engine for search in searches}) > 1 or not shared:
        engines = listed(dict.fromkeys(f"{search.engine or search.format} in {search.run}" for search in searches), 4)
        raise EstimateWithheldError(
            f"the runs have no ranking score in common ({engines}). Choose one with --score, or searches with --search."
        )
    strength = np.abs(_separations(connection, lineup, shared))
    if strength.max() < DECISIVE:
        raise EstimateWithheldError(
            f"none of these scores is a known one, or tells targets from decoys: {listed(shared, 40)}. "
            "Name one with --score."
        )
    return shared[int(strength.argmax())]


def _direction(connection: Connection, lineup: Lineup, score: str) -> bool:
    (strength,) = _separations(connection, lineup, [score])
    if abs(strength) < DECISIVE:
        raise EstimateWithheldError(
            f"the data does not show which way {score} points. Pass --higher-is-better or --lower-is-better."
        )
    return strength > 0
