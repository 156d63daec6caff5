"""Sample bias validation of an experiment's identifications."""

from collections.abc import Sequence
from dataclasses import replace

from mspire_py.model import roles
from mspire_py.model.analysis import Analysis
from mspire_py.services.provenance import steps
from mspire_py.services.provenance.lookup import ensure, find
from mspire_py.services.provenance.messages import quietly
from mspire_py.services.provenance.record import Task
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.sbv.ahead import Begun
from mspire_py.services.sbv.examine import Examined, examine
from mspire_py.services.sbv.settings import SbvSettings as SbvSettings
from mspire_py.services.sbv.validators import ValidatorChoice as ValidatorChoice


def sbv(
    scope: Scope, settings: SbvSettings, transfer_threshold: float | None = None, begun: Begun | None = None
) -> Analysis:
    """With a threshold for them, the current transfers are judged too, by the same fit, as an analysis of their own."""
    fills = [roles.VALIDATION, *([roles.TRANSFER_VALIDATION] if settings.transfers else [])]
    found, examined = _validate(scope, settings, fills, begun=begun)
    if transfer_threshold and any(row.get("fir") is not None for row in found.summary["curve"]):
        of_transfers = replace(settings, transfers=True, threshold=transfer_threshold)
        with quietly():
            _validate(scope, of_transfers, [roles.TRANSFER_VALIDATION], earlier=examined)
    return found


def _validate(
    scope: Scope,
    settings: SbvSettings,
    fills: Sequence[str],
    *,
    begun: Begun | None = None,
    earlier: Examined | None = None,
) -> tuple[Analysis, Examined | None]:
    moved = ensure(scope, roles.TRANSFERS, settings.analysis) if settings.transfers else None
    parent = scope.analysis(moved.parent_ids(roles.Q_VALUES)[0]) if moved else _parent(scope, settings)
    task = Task(scope, steps.SBV, settings, [parent, moved], fills=fills)
    if not settings.reads_files and (stored := task.stored_equal()):
        return stored, None
    examined = begun.take(settings, parent, task.remarks) if begun else None
    examined = examined or examine(scope, settings, parent, task.remarks, moved, earlier)
    used = examined.validators.annotated.loaded.ranking.used
    found = task.record_summary(
        settings.parameters(), examined.summary, examined.file_ids, seed=settings.seed, used=used
    )
    return found, examined


def _parent(scope: Scope, settings: SbvSettings) -> Analysis | None:
    """The analysis whose hits are judged; None if they are ranked by a score alone."""
    if settings.score:
        return None
    has_decoys = any(search.kind != "target" for search in scope.experiment.searches)
    return (ensure if has_decoys else find)(scope, roles.Q_VALUES, settings.analysis)
