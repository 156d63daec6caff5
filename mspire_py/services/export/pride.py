"""`mspire export pride`: a folder to deposit, with a list of what only the user can add."""

import hashlib
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mspire_py.formats import sdrf_writer
from mspire_py.formats.destination import draft_of
from mspire_py.formats.sdrf_writer import Row
from mspire_py.formats.search_settings import tolerances
from mspire_py.formats.table_writer import write_text
from mspire_py.model import roles
from mspire_py.model.errors import MspireError
from mspire_py.model.query_filters import HitFilter, ScanFilter
from mspire_py.model.wording import counted, listed, percent
from mspire_py.services.export.hits import export_hits
from mspire_py.services.export.run import export_fasta, export_spectra
from mspire_py.services.export.sdrf import sdrf_rows
from mspire_py.services.provenance.messages import log, quietly, without_repeats
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.provenance.staleness import stale_warning
from mspire_py.services.report.experiment_results import ExperimentResults
from mspire_py.services.report.inputs import results_of
from mspire_py.services.report.methods_section import methods_of
from mspire_py.store import export_records

TO_SUPPLY = "TO-SUPPLY.txt"


@without_repeats()
def export_pride(scope: Scope, out: Path) -> list[Path]:
    """The folder appears whole or not at all."""
    store, data = scope.store, scope.experiment
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise MspireError(f"{out} is there already, and a deposit must hold nothing else. Give a new folder.")
    if not data.searches:
        raise MspireError(f'"{data.name}" has no search results, and a deposit is made of those. Ingest them first.')
    (results,), rows = results_of(scope), sdrf_rows(scope, ".mzML")
    has_q_values = roles.Q_VALUES in results.found
    if stale := next(filter(None, (stale_warning(results.scope, each) for each in results.found.values())), None):
        raise MspireError(f"the files of the deposit would contradict each other, since {stale}")
    if (psms := results.level("psm")) and not psms["accepted"]:
        raise MspireError(
            f"no PSM is accepted at a FIR of {percent(results.threshold)}, so there are no results to deposit. "
            "mspire fir says which --threshold can be reached; analyze at that one first."
        )
    with _new_folder(out) as folder, quietly():
        # The first has every hit that competed, so that the error rate can be worked out again.
        for kind, max_q in (("mzid", 1), ("mztab", results.thresholds.psm)):
            export_hits(
                store, data.name, kind, folder, HitFilter(max_q=max_q if has_q_values else None), beside_mzml=True
            )
        if any(run.spectra_file for run in data.runs):
            export_spectra(store, data.name, "mzml", folder, ScanFilter())
        if data.databases:
            export_fasta(store, data.name, folder, HitFilter())
        write_text(sdrf_writer.write(rows), folder / "sdrf.tsv")
        write_text([" ".join(methods_of(results)), "\n"], folder / "methods.txt")
        write_text(list(map(_checksum, sorted(folder.iterdir()))), folder / "checksum.txt")
        lacking = list(_lacking(results, rows))
        write_text(
            ["Before you submit this folder, supply:\n\n", *(f"- {each}\n" for each in lacking)], folder / TO_SUPPLY
        )
    log.info(f"wrote {out}. {out / TO_SUPPLY} lists {counted(len(lacking), 'thing')} that you must still supply")
    return sorted(out.iterdir())


@contextmanager
def _new_folder(out: Path) -> Iterator[Path]:
    (draft := draft_of(out.resolve())).mkdir(parents=True)
    try:
        yield draft
        if out.exists():
            for each in draft.iterdir():
                each.replace(out / each.name)
        else:
            draft.replace(out)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _checksum(path: Path) -> str:
    """SHA-1, as PRIDE's submission tool has it."""
    with path.open("rb") as file:
        return f"{path.name}\t{hashlib.file_digest(file, 'sha1').hexdigest()}\n"


def _lacking(results: ExperimentResults, rows: list[Row]) -> Iterator[str]:
    data = results.scope.experiment
    yield f"The raw file of each run: {listed([run.name for run in data.runs], len(data.runs))}."
    if any(
        not name.lower().endswith((".raw", ".d", ".wiff", ".wiff2"))
        for row in rows
        for name in row["comment[data file]"]
    ):
        yield "The raw files' names, in the column comment[data file] of sdrf.tsv."
    yield from (
        f'{name} in sdrf.tsv, where it says "{sdrf_writer.UNKNOWN}".' for name in sdrf_writer.unknown_columns(rows)
    )
    if undescribed := [run.name for run in data.runs if run.name not in data.design]:
        yield (
            f"Which of {listed(undescribed, 4)} are fractions or repeated injections. No sample sheet says, so "
            "sdrf.tsv has each as a sample of its own."
        )
    if bare := [run.name for run in data.runs if run.has_hits and not run.spectra_file]:
        yield f"The peak files of {listed(bare, len(bare))}, which the results refer to. Ingest them, and export again."
    with results.store.reading() as connection:
        unlinked = export_records.unlinked_queries(
            connection, [each.id for each in data.searches if each.run not in bare]
        )
    if unlinked:
        yield f"The spectra of {counted(unlinked, 'search result')}, which the peak files lack. Ingest those searched."
    if not data.databases:
        yield "The FASTA that was searched. Ingest it and export again, and the proteins will have their sequences."
    if roles.Q_VALUES not in results.found:
        yield "An error rate. None could be computed, so the results state no threshold. See mspire fir."
    if not all(tolerances(each.parameters)[0] for each in data.searches):
        yield "The search's tolerances, which its files do not state. Add its parameter file."
    yield "How the samples were prepared and measured: methods.txt has only the data analysis."
    yield "A title, a description, keywords and contacts, which the submission tool asks for."
    yield "Checksums of the files that you add or change, sdrf.tsv too. The submission tool can compute them."
