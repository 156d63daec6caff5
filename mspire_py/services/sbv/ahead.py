"""Judging the hits takes only their q-values, so another process can do it while the runs are aligned.

A thread would gain half as much, since both sides fetch rows and so keep handing the interpreter back and forth.
"""

from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import NamedTuple

from mspire_py.model import roles
from mspire_py.model.analysis import Analysis
from mspire_py.services.parallel.processes import default_workers, worker_pool
from mspire_py.services.provenance.lookup import current
from mspire_py.services.provenance.messages import Remarks, log
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.sbv.examine import Examined, examine
from mspire_py.services.sbv.settings import SbvSettings

# Fewer are judged sooner than a process starts. More would add much to the memory that alignment and transfer hold.
_HITS_WORTH_A_PROCESS = range(50_000, 500_000)


class Begun(NamedTuple):
    settings: SbvSettings
    q_values: Analysis
    job: Future[tuple[Examined, Remarks]]

    def take(self, settings: SbvSettings, parent: Analysis | None, remarks: Remarks) -> Examined | None:
        """None if it is of something else, or failed. The step then does the work, and says what is wrong."""
        if (settings, parent) != (self.settings, self.q_values) or self.job.exception():
            return None
        examined, kept_back = self.job.result()
        remarks.take_over(kept_back)
        return examined


@contextmanager
def validating_ahead(scope: Scope, settings: SbvSettings, q_values: Analysis) -> Iterator[Begun | None]:
    """The caller's other threads must be idle, since the process may be forked."""
    hit_count = sum(search.psm_count for search in scope.experiment.searches)
    has_spare_core = (scope.workers or default_workers()) > 1
    if not has_spare_core or hit_count not in _HITS_WORTH_A_PROCESS or current(scope, roles.VALIDATION):
        yield None
        return
    with worker_pool(1, gives_way=True, in_processes=True) as spare:
        job = spare.submit(_examine_silently, scope.aside(), settings, q_values)
        scope.store.expect_waits_for(job)
        yield Begun(settings, q_values, job)


def _examine_silently(scope: Scope, settings: SbvSettings, q_values: Analysis) -> tuple[Examined, Remarks]:
    log.disabled = True  # It would take the main process for another program, and tell of waiting for it.
    remarks = Remarks(silent=True)
    return examine(scope, settings, q_values, remarks), remarks
