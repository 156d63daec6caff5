"""Chooses the searches that compete, so that each spectrum of each run counts once."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from mspire_py.model.analysis import Analysis
from mspire_py.model.errors import EstimateWithheldError, MspireError
from mspire_py.model.names import without_rank
from mspire_py.model.scores import FIXED_LABELS, PREFERRED, PROBABILITIES, RESCORINGS, known_score, score_position
from mspire_py.model.tags import DECOY_TAGS
from mspire_py.model.wording import listed
from mspire_py.services.fir.program_claim import claim_of
from mspire_py.services.provenance.messages import Code, Remarks
from mspire_py.services.provenance.watched import search_contents
from mspire_py.store.catalog import StoredSearch
from mspire_py.store.experiment_data import ExperimentData

Lineup = dict[str, list[StoredSearch]]
"""The searches that compete, by run."""
_OF_A_RESCORER = re.compile(r"percolator|mokapot|^MS:1001491$", re.IGNORECASE)
PERCOLATOR_OUTPUT = "Percolator output"
STRAYS = 0.03
"""The share of the other kind that a target or a decoy search may have."""


class Rule(NamedTuple):
    pool: bool = False
    """Take all of a run's searches."""
    targets_alone: bool = False


def asked_for(searches: list[StoredSearch], ids: Sequence[int], experiment: str) -> list[StoredSearch]:
    if missing := set(ids) - {search.id for search in searches}:
        raise MspireError(f'the experiment "{experiment}" has no search {min(missing)}. See mspire list searches.')
    with_hits = [search for search in searches if search.psm_count and (not ids or search.id in ids)]
    if not with_hits:
        raise EstimateWithheldError(
            f'the experiment "{experiment}" has no search results. Ingest pepXML, SQT or PIN files.'
        )
    return with_hits


def line_up(searches: list[StoredSearch], score: str | None, rule: Rule) -> Lineup:
    """For each run that can have one, a search with targets and decoys, or a pair."""
    scored = [search for search in searches if score is None or score_position(score, search.score_names) is not None]
    if (score and known_score(score) in PROBABILITIES) or all(each.declared.is_filtered for each in scored):
        scored = _with_cut_lists(scored)
    lineup = {}
    for run, group in groupby(scored, lambda search: search.run):
        members = list(group)
        if chosen := members * _will_do(members, rule) if rule.pool else _best_of(members, rule):
            lineup[run] = chosen
    return lineup


def _with_cut_lists(searches: list[StoredSearch]) -> list[StoredSearch]:
    """A list that was cut short may have no decoy left. Those of other runs show that the pipeline keeps decoys."""
    keeping = {(each.engine, each.format, each.database) for each in searches if each.kind == "concatenated"}
    paired = {each.run for each in searches if each.kind != "target"}
    return [
        replace(each, kind="concatenated")
        if each.run not in paired and (each.engine, each.format, each.database) in keeping
        else each
        for each in searches
    ]


def _will_do(searches: list[StoredSearch], rule: Rule) -> bool:
    kinds = {search.kind for search in searches}
    return "concatenated" in kinds or kinds == {"target", "decoy"} or (rule.targets_alone and "target" in kinds)


def _best_of(searches: list[StoredSearch], rule: Rule) -> list[StoredSearch]:
    """The searches in one file count as one, and so do MSFragger's files for each rank.

    More hits, then more scores, then the name decide: never ingest order.
    """
    by_file: dict[str, list[StoredSearch]] = {}
    for search in searches:
        by_file.setdefault(without_rank(search.file), []).append(search)
    files = list(by_file.values())
    decoys = [each for each in files if all(search.kind == "decoy" for search in each)]
    # Beside a decoy search, one with a stray decoy or two is the target search.
    targets = [each for each in files if all(search.decoy_count < STRAYS * search.psm_count for search in each)]
    pairs = [a + b for a in targets for b in decoys if _same_engine(a[0], b[0]) and _same_channel(a[0], b[0])]
    options = pairs + [each for each in files if _will_do(each, rule)]

    def merit(option: list[StoredSearch]) -> tuple[bool, int, int, int, list[str]]:
        hits, formats = sum(search.psm_count for search in option), len({search.format for search in option})
        return (
            apart(option[0], option[-1]),
            formats,
            -hits,
            -len(option[0].score_names),
            [each.file for each in option],
        )

    chosen: list[StoredSearch] = []
    for option in sorted(options, key=merit):
        # A search that was split by scan range, or by the channels of a label, is put together again.
        if all(_same_engine(a, b) and (apart(a, b) or not _same_channel(a, b)) for a in chosen for b in option):
            chosen += option
    return [search for search in searches if search in chosen]


def apart(first: StoredSearch, second: StoredSearch) -> bool:
    if first.first_scan is None or first.last_scan is None or second.first_scan is None or second.last_scan is None:
        return False
    return first.format == second.format and (
        first.last_scan < second.first_scan or second.last_scan < first.first_scan
    )


def _same_channel(first: StoredSearch, second: StoredSearch) -> bool:
    return first.parameters.get(FIXED_LABELS) == second.parameters.get(FIXED_LABELS)


def _same_engine(first: StoredSearch, second: StoredSearch) -> bool:
    return not first.engine or not second.engine or first.engine.lower() == second.engine.lower()


def preferred_score(
    searches: list[StoredSearch], rule: Rule, *, emptied: Collection[str] = (), uncut: bool = False
) -> str | None:
    """The best known score that every usable run has.

    A rescoring may leave out the runs that also have a search with no hits: it was cut to nothing there.
    `uncut` is for methods that need the poor hits too, and puts the engine's own scores before such lists.
    """
    whole = line_up(searches, None, rule)
    if (
        not uncut
        and line_up([each for each in searches if each.format == PERCOLATOR_OUTPUT], "score", rule).keys()
        == whole.keys()
    ):
        return "score"
    declared = {each.declared.ranked_by for members in whole.values() for each in members}
    own = declared.pop() if len(declared) == 1 else None
    if own and not uncut:
        return own
    for score in sorted(PREFERRED, key=lambda each: uncut and each in PROBABILITIES):
        lineup = line_up(searches, score.name, rule)
        if lineup and whole.keys() - lineup.keys() <= set(emptied if score in RESCORINGS else ()):
            return score.name
    return "score" if all(each.format == PERCOLATOR_OUTPUT for each in searches) else own


def warn_of_unused_rescoring(searches: list[StoredSearch], score: str, remarks: Remarks) -> None:
    """For a score that was not asked for."""
    if (
        score == "score"
        or known_score(score) in RESCORINGS
        or all(each.declared.ranked_by == score for each in searches)
    ):
        return
    rescored = [
        each
        for each in searches
        if each.format == PERCOLATOR_OUTPUT or any(known_score(name) in RESCORINGS for name in each.score_names)
    ]
    unknown = [name for each in searches for name in each.score_names if _OF_A_RESCORER.search(name)]
    if rescored:
        why = (
            "some run lacks it, or lacks its decoys"
            if any(each.decoy_count for each in rescored)
            else "it lists no decoy. The decoys may have been filtered out, so no error rate can be counted from it"
        )
        remarks.warn(
            f"the rescoring in {listed(dict.fromkeys(each.file for each in rescored), 4)} is not used, since {why}. "
            f"The hits are ranked by {score}; --score chooses another."
        )
    elif unknown and not _OF_A_RESCORER.search(score):
        remarks.warn(
            f"{listed(dict.fromkeys(unknown), 4)} may be a rescoring, and is not used. The hits are ranked by {score}; "
            "--score chooses another."
        )


def refuse_without_decoys(searches: list[StoredSearch]) -> EstimateWithheldError:
    targets, decoys = (
        sorted({search.run for search in searches if search.kind == kind}) for kind in ("target", "decoy")
    )
    if not decoys and claim_of(searches):
        return EstimateWithheldError(
            f"no decoys in {listed(dict.fromkeys(search.file for search in searches), 4)}. Ingest the decoys too; "
            "without them, mspire fir with no options takes the program's own error rates."
        )
    if not decoys:
        files = listed(dict.fromkeys(each.file for each in searches), 4)
        problem = f"no decoys in {files}, so no error rate can be estimated."
        remedy = (
            "ingest again with --replace --decoy-tag TAG. If there are none, search against a FASTA from mspire decoys."
        )
        return EstimateWithheldError(
            f"{problem} The tags looked for, in any case: {' '.join(DECOY_TAGS)}. If yours is another, {remedy}",
            brief=f"{problem} If they have an unusual tag, {remedy}",
        )
    if not targets:
        return EstimateWithheldError(f"every hit of {listed(decoys)} is a decoy. Ingest the target search too.")
    if set(targets) & set(decoys):
        return EstimateWithheldError(
            "the target and decoy searches come from different engines, so they cannot compete."
        )
    return EstimateWithheldError(
        f"no run has both targets and decoys: {listed(targets, 4)} has only targets, "
        f"and {listed(decoys, 4)} only decoys. "
        "If they are separate searches of one run, ingest the two again with --replace --run NAME."
    )


def remark_on(lineup: Lineup, searches: list[StoredSearch], score: str, remarks: Remarks) -> None:
    used = [search for chosen in lineup.values() for search in chosen]
    used_ids = {search.id for search in used}
    if passed_over := [search for search in searches if search.run in lineup and search.id not in used_ids]:
        names = listed(f"{search.file} (search {search.id})" for search in passed_over)
        remarks.note(f"a run counts once, so these are left out: {names}. Choose with --search ID.")
    if left_out := sorted({search.run for search in searches} - set(lineup)):
        remarks.warn(
            f"these runs get no q-values, since they lack targets, decoys or the score {score}: {listed(left_out)}",
            Code.RUNS_WITHOUT_Q_VALUES,
        )
    if paired := [run for run, chosen in lineup.items() if any(search.kind == "decoy" for search in chosen)]:
        remarks.note(f"separate target and decoy searches compete scan by scan in {listed(paired)}")
    if len(engines := sorted({search.engine.lower() for search in used if search.engine})) > 1:
        remarks.warn(
            f"{score} from several engines ({listed(engines)}) is ranked as one. The FIR holds for the whole, "
            "not for each run."
        )


def kept_choice(chosen: Sequence[int], analysis: Analysis, data: ExperimentData) -> list[int]:
    """The searches that were chosen for an analysis, and the usual ones of runs that have been searched since."""
    files = analysis.inputs.get("search_files", []) if chosen else []
    newest = max(chosen, default=0)  # A file that was read afresh has new ids.
    kept = [
        each for each in data.searches if each.id in chosen or (each.id > newest and [each.file, each.run] in files)
    ]
    if not kept:
        return []
    known, runs = analysis.watched[data.name, "searches"], {each.run for each in kept}
    later = [
        each
        for each in data.searches
        if each.psm_count and each.run not in runs and known.keys().isdisjoint(search_contents(data, [each]))
    ]
    return sorted(each.id for members in (kept, *line_up(later, None, Rule()).values()) for each in members)
