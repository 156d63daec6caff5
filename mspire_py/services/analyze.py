"""From files to a report: ingest, then every step that the data allows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from mspire_py.model.analysis import Analysis
from mspire_py.model.errors import BadFileError, EstimateWithheldError, MspireError
from mspire_py.model.wording import NOUNS, counted, listed, percent
from mspire_py.report.page import Findings
from mspire_py.services.fir import FirSettings, fir
from mspire_py.services.ingest import DEFAULT_EXPERIMENT, OnProgress, ingest
from mspire_py.services.notes import log
from mspire_py.services.protein_fir import protein_fir
from mspire_py.services.ranking import find_subject
from mspire_py.services.report import FILE_NAMES, write_report
from mspire_py.services.rescore import RescoreSettings, rescore
from mspire_py.services.saving import OnConflict
from mspire_py.services.sbv import SbvSettings, sbv
from mspire_py.services.staging import Reading
from mspire_py.store import catalog
from mspire_py.store.engine import Store
from mspire_py.store.identifications import run_facts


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
    rescoring: bool = False,
    simulated: bool = False,
) -> Analyzed:
    if out.exists() and not out.is_dir():
        raise MspireError(f"{out} is a file. Give --out a folder.")
    experiment = experiment or _named_after(store, paths)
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
    _guard_inputs(store, experiment, out, {row["file"] for row in ingested.rows})
    findings = Findings(experiment, simulated, problems=[f"left out: {error}" for error in ingested.errors])

    def attempt(step: str, compute: Callable[[], Analysis]) -> Analysis | None:
        try:
            return compute()
        except EstimateWithheldError as error:
            log.warning(findings.withheld.setdefault(step, str(error)))
            return None

    findings.fir = attempt(
        "fir",
        lambda: (
            rescore(store, experiment, RescoreSettings(**vars(settings)))
            if rescoring
            else fir(store, experiment, settings)
        ),
    )
    if findings.fir:
        findings.proteins = attempt("proteins", lambda: protein_fir(store, [experiment], threshold=settings.threshold))
        levels = findings.fir.summary["levels"] + (findings.proteins.summary["levels"][1:] if findings.proteins else [])
        log.info(
            f"{listed(counted(each['accepted'], NOUNS[each['level']]) for each in levels)} at a FIR of "
            f"{percent(settings.threshold)}"
        )
    if _has_hits(store, experiment):
        bias = SbvSettings(threshold=settings.threshold, score=None if findings.fir else settings.score)
        findings.sbv = attempt("sbv", lambda: sbv(store, experiment, bias))
    _across_runs(store, findings, settings.threshold, workers, attempt)
    report = write_report(store, findings, out)
    log.info(f'the experiment "{experiment}" is in {store}, and its report is {report}')
    return Analyzed(experiment, report, findings.fir, ingested.errors)


def _across_runs(
    store: Store,
    findings: Findings,
    threshold: float,
    workers: int | None,
    attempt: Callable[[str, Callable[[], Analysis]], Analysis | None],
) -> None:
    from mspire_py.services.align import AlignSettings, align
    from mspire_py.services.quant import QuantSettings, quant
    from mspire_py.services.transfer import TransferSettings, transfer

    name = findings.experiment
    with store.reading() as connection:
        with_surveys = sum(
            run.ms1_count > 0 for run in run_facts(connection, catalog.one_experiment(connection, name).id)
        )
    if with_surveys > 1:
        findings.alignment = attempt("alignment", lambda: align(store, name, AlignSettings(), workers=workers))
    if findings.alignment and findings.fir:
        findings.transfer = attempt(
            "transfer", lambda: transfer(store, name, TransferSettings(threshold, threshold), workers)
        )
    if findings.proteins:
        findings.quant = attempt("quant", lambda: quant(store, [name], QuantSettings(threshold)))


def _has_hits(store: Store, experiment: str) -> bool:
    with store.reading() as connection:
        return any(search.psm_count > search.decoy_count for search in find_subject(connection, experiment).searches)


def _named_after(store: Store, paths: Sequence[Path]) -> str:
    """The folder's name, with as much of its path as keeps it from being pooled with another folder."""
    if len(paths) != 1 or not paths[0].is_dir() or not (folder := paths[0].resolve()).name:
        return DEFAULT_EXPERIMENT
    if not store.exists():
        return folder.name
    with store.reading() as connection:
        for depth in range(1, len(folder.parts)):
            name = "/".join(folder.parts[-depth:])
            held = catalog.stored_files(connection, name)
            here = (
                Path(file.path).is_relative_to(folder) or (folder / file.name).resolve() == Path(file.path)
                for file in held
            )
            if not held or any(here):
                break
    return name


def _guard_inputs(store: Store, experiment: str, out: Path, given: set[str | None]) -> None:
    with store.reading() as connection:
        files = catalog.stored_files(connection, experiment)
    if clash := [
        file.path for file in files if Path(file.path).parent == out.resolve() and Path(file.path).name in FILE_NAMES
    ]:
        raise MspireError(f"the report would overwrite {clash[0]}, which is one of its inputs. Give another --out.")
    if earlier := [file.name for file in files if file.name not in given]:
        log.info(f'"{experiment}" already held {listed(earlier, 4)}, which the report covers too')
