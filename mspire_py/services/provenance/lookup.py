"""Gives a command the analysis for a role: `find` only reads, `ensure` computes a missing one, `renew` a stale one."""

from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any

from mspire_py.model import roles
from mspire_py.model.analysis import Analysis
from mspire_py.model.errors import EstimateWithheldError, MspireError
from mspire_py.model.wording import listed
from mspire_py.services.provenance.messages import log
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.provenance.staleness import staleness, warn_if_stale
from mspire_py.services.provenance.steps import ALIGN, FILTER, FIR, STEPS, Step, steps_for
from mspire_py.store import former_methods


def current(scope: Scope, role: str) -> Analysis | None:
    """Of just the scope's experiments; or a matching that covers them, alone or with others."""
    slots, names = scope.slots(role), set(scope.names)
    held = map(scope.analysis, reversed(scope.holders(slots[0])))
    return next((each for each in held if names <= set(each.experiments)), None)


def former(scope: Scope, role: str) -> Analysis | None:
    """The record of the current analysis that went with a removed or replaced file, until another is made."""
    if len(scope.experiments) > 1:
        return None
    with scope.store.reading() as connection:
        return former_methods.recall(connection, scope.experiment.id, role)


def find(scope: Scope, role: str, analysis_id: int | None = None) -> Analysis | None:
    """The given analysis, or the current one. A warning says if it is stale."""
    found = current(scope, role) if analysis_id is None else _given(scope, role, analysis_id)
    return warn_if_stale(scope, found) if found else None


def _given(scope: Scope, role: str, analysis_id: int) -> Analysis:
    found, steps = scope.analysis(analysis_id), steps_for(role) + ([FILTER] if role == roles.Q_VALUES else [])
    if STEPS[found.kind] not in steps:
        commands = " or ".join(f"mspire {step.command}" for step in steps)
        raise MspireError(f"analysis {found.id} has no {role}: it is not from {commands}. See mspire list analyses.")
    if scope.names and set(scope.names).isdisjoint(found.experiments):
        raise MspireError(
            f"analysis {found.id} has no {role} for {listed(scope.names)}: it is of {listed(found.experiments)}. "
            "See mspire list analyses."
        )
    return found


def ensure(scope: Scope, role: str, analysis_id: int | None = None) -> Analysis:
    """As `find`, but a missing one is computed with its defaults."""
    return find(scope, role, analysis_id) or _run_missing(scope, steps_for(role)[0])


def renew(
    scope: Scope, role: str, suits: Callable[[Analysis], bool] = bool, default: Step | None = None, **changes: Any
) -> Analysis:
    """For a step that must not mix old results with new.

    A result that is stale, or does not suit, is made again by its own method, with these changes to its settings.
    """
    if not (found := current(scope, role)):
        return _run_missing(scope, default or steps_for(role)[0], **changes)
    step, why = STEPS[found.kind], staleness(scope, found)
    if not why and suits(found):
        return found
    problem = f"is stale: {why}" if why else "was made at other thresholds"
    log.info(f"analysis {found.id} {problem}. So mspire {step.command} runs again, by the same method.")
    own = scope.of(*found.experiments)
    return step.run(own, replace(kept_settings(own, found), **changes))


def _run_missing(scope: Scope, step: Step, **settings: Any) -> Analysis:
    if scope.store.is_read_only:
        raise EstimateWithheldError(f"mspire {step.command} has not been run for {listed(scope.names)}.")
    if step in (FIR, ALIGN) and (gone := former(scope, step.provides[0])):
        step = STEPS[gone.kind]
        log.info(f"analysis {gone.id} went with its data. So mspire {step.command} runs again, by the same method.")
        return step.run(scope, replace(kept_settings(scope, gone), **settings))
    names = listed(f'"{each.name}"' for each in scope.experiments)
    log.info(f"mspire {step.command} has not been run yet for {names}, so it runs now")
    return step.run(scope, step.settings_class(**settings))


def kept_settings(scope: Scope, analysis: Analysis) -> Any:
    """The settings that make an analysis again, for the data as it is now."""
    settings = STEPS[analysis.kind].settings_class
    if hasattr(settings, "kept"):
        return settings.kept(analysis, scope)
    return settings(
        **{each.name: analysis.settings[each.name] for each in fields(settings) if each.name in analysis.settings}
    )


def q_values_if_any(scope: Scope, get: Callable[[Scope, str], Analysis] = ensure) -> Analysis | None:
    """For a step that can do without them."""
    if not any(search.decoy_count for search in scope.experiment.searches):
        return None
    try:
        return get(scope, roles.Q_VALUES)
    except MspireError as error:
        log.info(f"going on without q-values: {error}")
        return None


def q_values_by_experiment(scope: Scope, analysis_id: int | None, *, required: bool) -> dict[str, Analysis]:
    """The given analysis, or each experiment's current one. Among several, one that can have none is left out."""
    if analysis_id is not None or (required and len(scope.experiments) == 1):
        given = ensure(scope, roles.Q_VALUES, analysis_id)
        return {given.experiments[0]: given}
    found = {}
    for each in scope.experiments:
        try:
            if own := (ensure if required and each.searches else find)(scope.of(each.name), roles.Q_VALUES):
                found[each.name] = own
        except EstimateWithheldError as error:
            log.warning(f'"{each.name}" is left out: {error}')
    return found
