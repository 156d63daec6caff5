"""From files to a report: ingest, then every step that the data allows."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from mspire_py.model.analysis import Analysis
from mspire_py.model.errors import BadFileError, EstimateWithheldError, MspireError
from mspire_py.model.wording import counted, percent
from mspire_py.services.fir import FirSettings, fir
from mspire_py.services.ingest import DEFAULT_EXPERIMENT, OnProgress, ingest
from mspire_py.services.notes import log
from mspire_py.services.report import write_report
from mspire_py.services.saving import OnConflict
from mspire_py.services.staging import Reading
from mspire_py.store.engine import Store


@dataclass(frozen=True)
class Analyzed:
    experiment: str
    report: Path
    fir: Analysis | None
    errors: list[BadFileError]
    """The files that were refused. The report leaves them out, and says so."""


def analyze(
    store: Store,
    experiment: str | None,
    paths: Sequence[Path],
    out: Path,
    reading: Reading = Reading(),  # noqa: B008
    settings: FirSettings = FirSettings(),  # noqa: B008
    *,
    design: Path | None = None,
    on_conflict: OnConflict = "refuse",
    workers: int | None = None,
    on_progress: OnProgress | None = None,
    simulated: bool = False,
) -> Analyzed:
    if out.exists() and not out.is_dir():
        raise MspireError(f"{out} is a file. Give --out a folder.")
    # Two folders analysed in turn must not be pooled unasked.
    experiment = (
        experiment or (paths[0].resolve().name if len(paths) == 1 and paths[0].is_dir() else "") or DEFAULT_EXPERIMENT
    )
    ingested = ingest(
        store,
        experiment,
        paths,
        reading,
        design=design,
        on_conflict=on_conflict,
        workers=workers,
        ignore=[out],
        on_progress=on_progress,
    )
    if not ingested.rows:
        raise MspireError("no file could be read, so there is nothing to analyze.")
    analysis = withheld = None
    try:
        analysis = fir(store, experiment, settings)
        psms, peptides = (level["accepted"] for level in analysis.summary["levels"])
        log.info(f"{counted(psms, 'PSM')} and {counted(peptides, 'peptide')} at a FIR of {percent(settings.threshold)}")
    except EstimateWithheldError as error:
        log.warning(withheld := str(error))
    problems = [f"left out: {error}" for error in ingested.errors]
    report = write_report(store, experiment, out, analysis, withheld=withheld, problems=problems, simulated=simulated)
    log.info(f'the experiment "{experiment}" is in {store}, and its report is {report}')
    return Analyzed(experiment, report, analysis, ingested.errors)
