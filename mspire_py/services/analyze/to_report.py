"""The second half of `analyze`: from an experiment's stored files to its results and their report."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from mspire_py.model import roles
from mspire_py.model.errors import BadFileError
from mspire_py.model.runs import RunFacts
from mspire_py.model.thresholds import Thresholds
from mspire_py.services.align.inputs import surveying_ahead
from mspire_py.services.analyze.closing import closing_lines
from mspire_py.services.analyze.first_use import wait_for_landmarks
from mspire_py.services.analyze.flags import MethodFlags
from mspire_py.services.analyze.methods import Methods, current_results
from mspire_py.services.analyze.pipeline import run_steps
from mspire_py.services.parallel.executors import ClusterStore
from mspire_py.services.parallel.processes import keep_freed_memory
from mspire_py.services.provenance.lookup import current
from mspire_py.services.provenance.messages import log, tell, under_way
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.provenance.staleness import staleness
from mspire_py.services.report.run import earlier_tables, publish_report
from mspire_py.store.remembered import remembering


@contextmanager
def sharing_reads(scope: Scope) -> Iterator[None]:
    """Among the steps. Alignment's begin at once, since storing hits and computing q-values leave a core idle."""
    keep_freed_memory()
    with remembering(scope.store.engine), surveying_ahead(scope.store, _to_be_aligned(scope), wait_for_landmarks):
        yield


def compute(scope: Scope, out: Path, thresholds: Thresholds, flags: MethodFlags) -> dict[str, str]:
    """Returns why results were withheld. A folder that cannot take the report is refused before the work."""
    earlier_tables(scope.store, out / "report.html", out)
    return run_steps(scope, thresholds, Methods(scope, current_results(scope), flags))


def report(
    scope: Scope, out: Path, thresholds: Thresholds, withheld: dict[str, str], refused: Sequence[BadFileError]
) -> Path:
    problems = list(map(str, refused))
    under_way("report")
    done = publish_report(
        scope, out, thresholds.psm, thresholds.protein, withheld=withheld, problems=problems, full_lists=True
    )
    if not scope.is_pinned:
        _warn_if_overtaken(scope)
    tell(closing_lines(done, scope.store))
    return done.path


def _to_be_aligned(scope: Scope) -> list[RunFacts]:
    """Here, and for the first time."""
    runs = [run for run in scope.experiment.runs if run.ms1_count > 1]
    is_local = scope.workers != 1 and not isinstance(scope.store, ClusterStore)
    return runs if is_local and len(runs) > 1 and not current(scope, roles.WARPS) else []


def _warn_if_overtaken(scope: Scope) -> None:
    """What a colleague did meanwhile is not in the report, and the next query will show it."""
    now = Scope.reading(scope.store, scope.names)
    for role in (roles.Q_VALUES, roles.GROUPS, roles.WARPS, roles.QUANTITIES):
        if (own := current(scope, role)) and not staleness(scope, own):
            displaced = now.current_id(now.slots(role)[0]) != own.id
            if why := "other results have become current" if displaced else staleness(now, own):
                log.warning(f"someone changed the experiment meanwhile ({why}). The report is of it as it was before.")
                return
