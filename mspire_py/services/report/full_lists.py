"""The accepted PSMs, peptides and transfers beside a report. Other processes write them while the page is made."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from mspire_py.formats.table_writer import write_for_spreadsheets
from mspire_py.model import roles
from mspire_py.model.query_filters import HitFilter
from mspire_py.model.table import Table
from mspire_py.services.parallel.processes import default_workers, worker_pool
from mspire_py.services.query import identifications
from mspire_py.services.report.experiment_results import ExperimentResults
from mspire_py.services.transfer.tables import transfer_table

FULL_LISTS = ("psms", "peptides", "transfers")
_PSMS_WORTH_A_PROCESS = 5000


@contextmanager
def writing_full_lists(results: ExperimentResults, folder: Path) -> Iterator[list[str]]:
    """Gives the names of the tables, which are whole once the block ends."""
    makers: dict[str, Callable[[], Table]] = {}
    if q_values := results.found.get(roles.Q_VALUES):
        accepted = results.scope, HitFilter(max_q=results.threshold, decoys=False), q_values.id
        makers["psms"] = partial(identifications.psms, *accepted)
        makers["peptides"] = partial(identifications.peptides, *accepted)
    if moved := results.found.get(roles.TRANSFERS):
        makers["transfers"] = partial(transfer_table, results.store, moved, (), moved.parameters["threshold"])
    jobs = [partial(_write, make, folder / f"{name}.tsv") for name, make in makers.items()]
    psms, workers = results.level("psm"), min(results.scope.workers or default_workers(), len(jobs))
    if workers > 1 and psms and psms["accepted"] >= _PSMS_WORTH_A_PROCESS:
        with worker_pool(workers, gives_way=True) as pool:
            under_way = list(map(pool.submit, jobs))
            yield list(makers)
            for each in under_way:
                each.result()
    else:
        for job in jobs:
            job()
        yield list(makers)


def _write(make: Callable[[], Table], path: Path) -> None:
    write_for_spreadsheets(make(), "\t", path)
