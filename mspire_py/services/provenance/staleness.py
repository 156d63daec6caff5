"""Whether an analysis still follows from what the store holds.

It is stale if an input that it watches has changed, or if a parent is not current for its role, or is itself stale.
"""

from mspire_py.model import roles
from mspire_py.model.analysis import Analysis, Parent
from mspire_py.model.wording import listed
from mspire_py.services.provenance.messages import log
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.provenance.steps import STEPS
from mspire_py.services.provenance.watched import DESIGN


def staleness(scope: Scope, analysis: Analysis) -> str | None:
    """Why it is stale, or None if it is fresh."""
    reasons = (_of_parent(scope, analysis, each) for each in analysis.parents)
    return _changed_inputs(scope, analysis) or next(filter(None, reasons), None)


def _changed_inputs(scope: Scope, analysis: Analysis) -> str | None:
    changes: dict[str, dict[str, None]] = {"came after it": {}, "changed": {}, "went away": {}}
    for (experiment, name), then in analysis.watched.items():
        now = scope.contents(experiment, name)
        added, removed = (
            {one[key]: None for key in one if key not in other} for one, other in ((now, then), (then, now))
        )
        for item in added | removed:
            is_edit = name in DESIGN or (item in added and item in removed)
            changes["changed" if is_edit else "came after it" if item in added else "went away"][item] = None
    return "; ".join(f"{listed(items, 4)} {what}" for what, items in changes.items() if items) or None


def _of_parent(scope: Scope, analysis: Analysis, link: Parent) -> str | None:
    if link.role == roles.FEATURES:  # A run's features depend only on its spectra, which the child watches too.
        return None
    parent, shared = scope.analysis(link.id), {each.id for each in scope.of(*analysis.experiments).experiments}
    built_on = f"analysis {parent.id} ({parent.kind}), which it rests on,"
    for slot in scope.of(*parent.experiments).slots(link.role):
        if slot.experiment_id in shared and (current_id := scope.current_id(slot)) != parent.id:
            other = scope.analysis(current_id) if current_id else None
            # A joint matching may have served only some experiments of a pool.
            if other and (Parent(link.role, other.id) in analysis.parents or _same_rows(parent, other)):
                continue
            return f"{built_on} is not current" + (f"; analysis {other.id} ({other.kind}) is" if other else "")
    why = staleness(scope, parent)
    return f"{built_on} is stale: {why}" if why else None


def _same_rows(first: Analysis, second: Analysis) -> bool:
    """Whether they differ only in a setting that decides how they are summed up."""

    def making(analysis: Analysis) -> tuple[object, ...]:
        settings = analysis.settings | dict.fromkeys(STEPS[analysis.kind].summary_settings)
        return analysis.kind, analysis.version, analysis.inputs | {"settings": settings}, analysis.watched

    return bool(STEPS[first.kind].summary_settings) and making(first) == making(second)


def stale_warning(scope: Scope, analysis: Analysis) -> str | None:
    why = staleness(scope, analysis)
    return f"analysis {analysis.id} is stale: {why}. Run mspire {STEPS[analysis.kind].command} again." if why else None


def warn_if_stale(scope: Scope, analysis: Analysis) -> Analysis:
    if warning := stale_warning(scope, analysis):
        log.warning(warning)
    return analysis
