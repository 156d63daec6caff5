"""`mspire match`: groups the features of many runs into latent peptides, and carries identities along."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from mspire_py.match import identities, sampler
from mspire_py.match import run as matching
from mspire_py.match.axes import MZ, TIME
from mspire_py.match.run import Matching
from mspire_py.model.analysis import Analysis
from mspire_py.model.errors import EstimateWithheldError, MspireError
from mspire_py.model.runs import files_of
from mspire_py.model.thresholds import check_threshold
from mspire_py.model.wording import counted, listed
from mspire_py.services.match.detect import sets_for
from mspire_py.services.match.inputs import Loaded, Member, load
from mspire_py.services.match.save import PROBABILITIES, held_out_test, match_columns, summary_of
from mspire_py.services.parallel.executors import local_runner
from mspire_py.services.provenance import steps
from mspire_py.services.provenance.lookup import q_values_if_any, renew
from mspire_py.services.provenance.messages import Remarks, under_way
from mspire_py.services.provenance.record import Task
from mspire_py.services.provenance.scope import Scope
from mspire_py.store.bulk import save_rows
from mspire_py.store.engine import Store

_FRAGMENTS = "fragments"
_BUILT_IN = (MZ, TIME, "mobility", "intensity", "width_s")
_SPELLINGS = {"m/z": MZ, "rt": TIME, "rt_s": TIME, "im": "mobility", "products": _FRAGMENTS}


@dataclass(frozen=True)
class MatchSettings:
    use: Sequence[str] = ()
    """By default m/z and time, and mobility and fragments where two runs have them."""
    threshold: float = 0.01
    donor_q: float = 0.01
    hold_out: float = 0.2
    published: bool = False
    sweeps: int = 100
    seed: int = 0

    def __post_init__(self) -> None:
        check_threshold(self.threshold)
        check_threshold(self.donor_q)
        if not 0 <= self.hold_out <= 1 or self.sweeps < 10:
            raise MspireError("--hold-out is a share from 0 to 1, and --sweeps is at least 10.")


@dataclass(frozen=True, kw_only=True)
class ForeignSettings(MatchSettings):
    foreign: str


def match(scope: Scope, settings: MatchSettings) -> Analysis:
    members, parents = _members(scope)
    task = Task(scope, steps.MATCH, settings, [*parents, *_detections(scope, members)])
    if stored := task.stored_equal():
        return stored
    remarks, workers = task.remarks, scope.workers
    _name_those_left_out(scope, members, remarks)
    loaded, settings = _load(scope.store, members, settings, remarks)
    seed_group, held = identities.seeds_and_held_out(loaded.labels, loaded.features.mz, settings.hold_out)
    found = _matched(loaded, seed_group, settings, workers)
    may_give = np.array([[each.run.may_give_to(other.run) for other in members] for each in members])
    may_give &= found.family[:, None] == found.family
    ratio = min((each.parameters["decoy_ratio"] or 1.0 for each in parents), default=1.0)
    carried = identities.carry(found.groups, loaded.features.run, loaded.labels, may_give, ratio)
    summary = summary_of(members, loaded, found, carried, settings.threshold, remarks)
    summary |= held_out_test(loaded, found, seed_group, held, remarks)
    files = files_of(each.run for each in members)
    with task.record(asdict(settings), summary, files, seed=settings.seed) as (connection, analysis):
        for number, member in enumerate(members):
            columns = match_columns(members, loaded, found, carried, loaded.features.run == number)
            save_rows(
                connection, "feature_matches", columns, analysis_id=analysis.id, feature_set_id=member.features.id
            )
    return analysis


def foreign_test(scope: Scope, asked: ForeignSettings) -> Analysis:
    """The paper's decoy test.

    A run of another organism is added to the last run; whatever matches its features is wrong.
    """
    stranger = _foreign_member(scope, asked.foreign)
    members, parents = _members(scope, without=stranger.run.id)
    # The foreign run is in no watched input, so a stored test is never used again.
    task = Task(scope, steps.FOREIGN_TEST, asked, [*parents, *_detections(scope, members)])
    remarks, workers = task.remarks, scope.workers
    _name_those_left_out(scope, [*members, stranger], remarks)
    loaded, settings = _load(scope.store, [*members, stranger], asked, remarks)
    host, is_foreign = len(members) - 1, loaded.features.run == len(members)
    loaded.features.run[is_foreign], loaded.labels.ion[is_foreign] = host, -1
    groups = _matched(
        loaded, identities.seeds_and_held_out(loaded.labels, loaded.features.mz, 0)[0], settings, workers
    ).groups
    is_own, rows = (loaded.features.run == host) & ~is_foreign, []
    for least in PROBABILITIES:
        own, wrong = (int((groups.probability[each] >= least).sum()) for each in (is_own, is_foreign))
        rows.append(
            {
                "min_probability": least,
                "own_matches": own,
                "foreign_matches": wrong,
                "foreign_share": wrong / (own + wrong) if own + wrong else None,
            }
        )
    remarks.note(
        f"the {counted(int(is_foreign.sum()), 'feature')} of {stranger.run.name} were added to the "
        f"{is_own.sum():,} of {members[host].run.name}"
    )
    parameters, files = asdict(settings) | {"foreign": stranger.run.name}, files_of(each.run for each in members)
    return task.record_summary(parameters, {"rows": rows}, files, seed=settings.seed)


def _members(scope: Scope, without: int = 0) -> tuple[list[Member], list[Analysis]]:
    """The runs that have features, and the q-values of their searches."""
    members, parents = [], []
    for experiment in scope.experiments:
        own, runs = scope.of(experiment.name), [run for run in experiment.runs if run.id != without]
        sets, q_values = sets_for(own, runs), q_values_if_any(own, renew)
        having = [run for run in runs if run.id in sets and sets[run.id].feature_count]
        members += [Member(experiment.name, run, sets[run.id], q_values.id if q_values else None) for run in having]
        parents += [q_values] if q_values else []
    if len(members) < 2:
        raise EstimateWithheldError(
            f"matching needs two runs with features, and {listed(scope.names)} has {len(members)}. "
            "Ingest feature tables or mzML files."
        )
    return members, parents


def _detections(scope: Scope, members: list[Member]) -> list[Analysis]:
    return [scope.analysis(each.features.analysis_id) for each in members if each.features.analysis_id]


def _name_those_left_out(scope: Scope, members: list[Member], remarks: Remarks) -> None:
    having = {each.run.id for each in members}
    if lacking := [run.name for each in scope.experiments for run in each.runs if run.id not in having]:
        remarks.warn(f"these runs have no features, and are left out: {listed(lacking)}")


def _foreign_member(scope: Scope, name: str) -> Member:
    every = [(each, run) for each in scope.of().or_all().experiments for run in each.runs]
    found = [(each, run) for each, run in every if name in (run.name, f"{each.name}/{run.name}")]
    if len(found) != 1:
        raise MspireError(
            f'{"several runs are" if found else "no run is"} called "{name}". Give --foreign a run, or EXPERIMENT/RUN.'
        )
    experiment, run = found[0]
    if not (features := sets_for(scope.of(experiment.name), [run]).get(run.id)) or not features.feature_count:
        raise MspireError(f"{run.name} has no features to add.")
    return Member(experiment.name, run, features, None)


def _load(
    store: Store, members: list[Member], settings: MatchSettings, remarks: Remarks
) -> tuple[Loaded, MatchSettings]:
    """The settings come back with the dimensions that are used."""
    columns = {name.lower(): name for each in members for name in each.features.attribute_names}
    known = columns | _SPELLINGS | {name: name for name in (*_BUILT_IN, _FRAGMENTS)}
    settings = replace(settings, use=[name for name in settings.use if name.lower() != "charge"])  # It always counts.
    if unknown := [name for name in settings.use if name.lower() not in known]:
        raise MspireError(
            f'the features have no column "{unknown[0]}". '
            f"Choose from {listed([*_BUILT_IN, _FRAGMENTS, *columns.values()], 40)}."
        )
    use = list(dict.fromkeys(known[name.lower()] for name in settings.use)) or [MZ, TIME, "mobility", _FRAGMENTS]
    with store.reading() as connection:
        loaded = load(
            connection,
            members,
            [name for name in use if name not in (*_BUILT_IN, _FRAGMENTS)],
            settings.donor_q,
            fragments=_FRAGMENTS in use,
        )
    measured = {
        name: ~np.isnan(each) & (np.nanmax(each, initial=-np.inf) > np.nanmin(each, initial=np.inf))
        for name, each in loaded.numbers.items()
    }
    measured |= {_FRAGMENTS: np.diff(loaded.fragments.offsets) > 0} if loaded.fragments else {}
    sparse = [name for name in use if name in measured and len(np.unique(loaded.features.run[measured[name]])) < 2]
    if sparse and settings.use:
        raise MspireError(f"fewer than two runs have values of {sparse[0]} that vary. Leave it out of --use.")
    use = sorted(
        (name for name in use if name not in sparse),
        key=lambda name: (name != MZ, name != TIME, name == _FRAGMENTS, name in measured and not measured[name].all()),
    )
    if use[0] == _FRAGMENTS or (use[0] in measured and not measured[use[0]].all()):
        raise MspireError(
            "matching needs one number that every feature has, to find candidates by. Add mz or time to --use."
        )
    if loaded.unchecked:
        remarks.note(
            f"the tables of {listed(loaded.unchecked)} have no decoys, so their identities are taken as true, "
            "and q-values count only wrong matches"
        )
    return loaded, replace(settings, use=use)


def _matched(loaded: Loaded, seed_group: Any, settings: MatchSettings, workers: int | None) -> Matching:
    method = matching.Method(
        tuple(name for name in settings.use if name != _FRAGMENTS), settings.published, settings.sweeps, settings.seed
    )
    if sampler.awaits_compiling():
        under_way("match, whose first use takes half a minute to compile")
    with local_runner(workers) as runner:
        return matching.match(
            loaded.features,
            loaded.numbers,
            loaded.fragments if _FRAGMENTS in settings.use else None,
            seed_group,
            method,
            runner.results,
        )
