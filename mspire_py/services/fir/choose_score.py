"""Settles the score that ranks hits, and which way it points."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any, NamedTuple

from mspire_py.fir.choose_score import most_accepting
from mspire_py.fir.diagnostics import DECISIVE, separation
from mspire_py.model.analysis import Analysis
from mspire_py.model.errors import EstimateWithheldError, MspireError
from mspire_py.model.hit_columns import HitColumns
from mspire_py.model.run_kinds import CROSS_LINKS, OPEN_SEARCH
from mspire_py.model.scores import RESCORINGS, known_score, score_position
from mspire_py.model.wording import listed
from mspire_py.services.fir import choose_searches
from mspire_py.services.fir.choose_searches import Lineup
from mspire_py.services.fir.load_hits_by_run import hits_by_run, look_for_twins
from mspire_py.services.provenance.messages import Code, Remarks, remark_on_kinds
from mspire_py.store.catalog import StoredSearch
from mspire_py.store.engine import Connection
from mspire_py.store.experiment_data import ExperimentData


class Ranking(NamedTuple):
    score: str
    higher_is_better: bool
    lineup: Lineup

    @property
    def sign(self) -> int:
        return 1 if self.higher_is_better else -1

    @property
    def searches(self) -> list[StoredSearch]:
        return [search for chosen in self.lineup.values() for search in chosen]

    @property
    def file_ids(self) -> set[int]:
        return {search.source_file_id for search in self.searches}

    @property
    def used(self) -> dict[str, Any]:
        """What an analysis records, so that `ranking_of` can give this again."""
        return {
            "searches": [search.id for search in self.searches],
            "search_files": [[search.file, search.run] for search in self.searches],
            "ranked_by": [self.score, self.higher_is_better],
        }


def ranking_of(analysis: Analysis, subject: ExperimentData) -> Ranking:
    """The searches that an analysis used, and the engine's score that it started from."""
    used = (search for search in subject.searches if search.id in analysis.inputs["searches"])
    score, higher_is_better = analysis.inputs["ranked_by"]
    return Ranking(score, higher_is_better, {run: list(group) for run, group in groupby(used, lambda each: each.run)})


def settle_ranking(
    connection: Connection,
    subject: ExperimentData,
    search_ids: Sequence[int],
    score: str | None,
    higher_is_better: bool | None,
    remarks: Remarks,
    *,
    decoys_optional: bool = False,
    quiet: bool = False,
    uncut: bool = False,
) -> Ranking:
    """`quiet` is for callers that rank by something else, and use this only to choose the searches."""
    searches = choose_searches.asked_for(subject.searches, search_ids, subject.name)
    rule = choose_searches.Rule(pool=bool(search_ids))
    if decoys_optional and not choose_searches.line_up(searches, None, rule):
        rule = rule._replace(targets_alone=True)
    usable = choose_searches.line_up(searches, None, rule)
    if not usable:
        raise choose_searches.refuse_without_decoys(searches)
    why, code = ("as asked", Code.SCORE_ASKED) if score else ("the best that the engine gives", None)
    emptied, is_asked = {each.run for each in subject.searches if not each.psm_count}, bool(score)
    score = score or choose_searches.preferred_score(searches, rule, emptied=emptied, uncut=uncut)
    if score is None:
        score, is_higher = _most_accepting(connection, usable)
        higher_is_better = is_higher if higher_is_better is None else higher_is_better
        why = "which accepts the most, as none is a known one"
    elif not is_asked and (score == "score" or known_score(score) in RESCORINGS):
        why = "the pipeline's own rescoring"
    if not (is_asked or uncut or quiet):
        choose_searches.warn_of_unused_rescoring(searches, score, remarks)
    lineup = choose_searches.line_up(searches, score, rule)
    if not lineup:
        names = dict.fromkeys(name for chosen in usable.values() for search in chosen for name in search.score_names)
        raise MspireError(f'no usable search has the score "{score}". The scores are: {listed(names, 40)}.')
    first = next(iter(lineup.values()))[0]
    score = first.score_names[score_position(score, first.score_names) or 0]
    if higher_is_better is None and (score, first.format) == ("score", choose_searches.PERCOLATOR_OUTPUT):
        higher_is_better = True
    if higher_is_better is None and score == first.declared.ranked_by:
        higher_is_better = first.declared.higher_is_better
    if higher_is_better is None and (known := known_score(score)):
        strength = _separation(connection, lineup, score) if known.sign_varies else 0
        higher_is_better = strength > 0 if abs(strength) >= DECISIVE else known.higher_is_better
    if higher_is_better is None:
        higher_is_better, why = _direction(connection, lineup, score), f"{why}; the direction is read from the data"
    if not quiet:
        remarks.note(f"ranked by {score} ({'higher' if higher_is_better else 'lower'} is better), {why}", code)
    choose_searches.remark_on(lineup, searches, score, remarks)
    look_for_twins(connection, lineup, remarks)
    remark_on_kinds((run for run in subject.runs if run.name in lineup), [CROSS_LINKS, OPEN_SEARCH], remarks)
    return Ranking(score, higher_is_better, lineup)


def _separation(connection: Connection, lineup: Lineup, score: str) -> float:
    hits = HitColumns.joined(list(hits_by_run(connection, lineup, [score], Remarks(silent=True))))
    return separation(hits.scores[:, 0], hits.is_decoy)


def _most_accepting(connection: Connection, lineup: Lineup) -> tuple[str, bool]:
    """The score, and whether higher is better."""
    searches = [search for chosen in lineup.values() for search in chosen]
    shared = [name for name in searches[0].score_names if all(name in search.score_names for search in searches)]
    if len({search.engine for search in searches}) > 1 or not shared:
        engines = listed(dict.fromkeys(f"{search.engine or search.format} in {search.run}" for search in searches), 4)
        raise EstimateWithheldError(
            f"the runs have no ranking score in common ({engines}). Choose one with --score, or searches with --search."
        )
    parts, spectra = [], 0
    for hits in hits_by_run(connection, lineup, shared, Remarks(silent=True)):
        parts.append(hits._replace(spectrum=hits.spectrum + spectra))
        spectra += int(hits.spectrum.max()) + 1
    if (best := most_accepting(HitColumns.joined(parts))) is None:
        raise EstimateWithheldError(
            f"none of these scores is a known one, or tells targets from decoys: {listed(shared, 40)}. "
            "Name one with --score."
        )
    return shared[best[0]], best[1]


def _direction(connection: Connection, lineup: Lineup, score: str) -> bool:
    strength = _separation(connection, lineup, score)
    if abs(strength) < DECISIVE:
        raise EstimateWithheldError(
            f"the data does not show which way {score} points. Pass --higher-is-better or --lower-is-better."
        )
    return strength > 0
