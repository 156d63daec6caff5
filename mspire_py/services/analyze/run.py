"""From files to a report: ingest, then every step that the data allows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from mspire_py.model.analysis import Analysis
from mspire_py.model.errors import BadFileError, EstimateWithheldError, MspireError
from mspire_py.model.wording import NOUNS, counted, listed, percent
from mspire_py.services.fir.choose_score import find_subject
from mspire_py.services.fir.proteins import protein_fir
from mspire_py.services.fir.psms import FirSettings, fir
from mspire_py.services.fir.rescore import RescoreSettings, rescore
from mspire_py.services.ingest.run import DEFAULT_EXPERIMENT, OnProgress, ingest
from mspire_py.services.ingest.save import OnConflict
from mspire_py.services.ingest.stage import Reading
from mspire_py.services.provenance.lookup import (
    ALIGN_KIND,
    CALIBRATE_KIND,
    MATCH_KIND,
    PROTEIN_KIND,
    QUANT_KIND,
    RIVALS_KIND,
    TRANSFER_KIND,
)
from mspire_py.services.provenance.messages import log
from mspire_py.services.report.run import earlier_tables, report
from mspire_py.services.sbv.compare_searches import alternative_searches, compare_searches
from mspire_py.services.sbv.run import SbvSettings, sbv
from mspire_py.store import catalog
from mspire_py.store.calibrations import profile_scans
from mspire_py.store.engine import Store
from mspire_py.store.runs import run_facts


@dataclass(frozen=True)
class Analyzed:
    experiment: str
    report: Path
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
) -> Analyzed:
    if (out.exists() and not out.is_dir()) or out.suffix.lower() in (".html", ".htm"):
        raise MspireError(f"{out} is a file. Give --out a folder.")
    if settings.threshold == 1:
        log.warning("a threshold of 1 is 100%, and accepts everything. For 1%, give 0.01.")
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
    earlier_tables(store, out / "report.html", out)
    _mention_earlier_files(store, experiment, {row["file"] for row in ingested.rows})
    withheld = run_steps(store, experiment, settings, rescoring=rescoring, workers=workers)
    problems = list(map(str, ingested.errors))
    page = report(store, [experiment], out, settings.threshold, withheld=withheld, problems=problems, full_lists=True)
    log.info(f'the experiment "{experiment}" is in {store}, and its report is {page}')
    return Analyzed(experiment, page, ingested.errors)


def run_steps(
    store: Store, name: str, settings: FirSettings, *, rescoring: bool = False, workers: int | None = None
) -> dict[str, str]:
    """Every step that the data allows. Returns, by kind, why others were withheld."""
    withheld: dict[str, str] = {}
    threshold = settings.threshold
    with store.reading() as connection:
        subject = find_subject(connection, name)
        runs = run_facts(connection, subject.id)
        lone_spectra = len(profile_scans(connection, [run.id for run in runs if run.ms1_count == 1]))
    with_surveys, with_features = sum(run.ms1_count > 1 for run in runs), sum(run.has_features for run in runs)

    def attempt(kind: str, compute: Callable[[], Analysis]) -> Analysis | None:
        try:
            return compute()
        except EstimateWithheldError as error:
            log.warning(withheld.setdefault(kind, str(error)))
            return None

    q_values = attempt(
        "fir",
        lambda: rescore(store, name, RescoreSettings(**vars(settings))) if rescoring else fir(store, name, settings),
    )
    proteins = q_values and attempt(PROTEIN_KIND, lambda: protein_fir(store, [name], threshold=threshold))
    if q_values:
        levels = q_values.summary["levels"] + (proteins.summary["levels"][1:] if proteins else [])
        log.info(
            f"{listed(counted(each['accepted'], NOUNS[each['level']]) for each in levels)} at a FIR of "
            f"{percent(threshold)}"
        )
    if any(search.psm_count > search.decoy_count for search in subject.searches):
        attempt(
            "sbv",
            lambda: sbv(store, name, SbvSettings(threshold=threshold, score=None if q_values else settings.score)),
        )
    if alternative_searches(subject.searches):
        attempt(RIVALS_KIND, lambda: compare_searches(store, name, SbvSettings(threshold=threshold)))

    from mspire_py.services.align.run import AlignSettings, align
    from mspire_py.services.quant.run import QuantSettings, quant
    from mspire_py.services.transfer.run import TransferSettings, transfer

    if (
        with_surveys > 1
        and attempt(ALIGN_KIND, lambda: align(store, name, AlignSettings(), workers=workers))
        and q_values
    ):
        attempt(TRANSFER_KIND, lambda: transfer(store, name, TransferSettings(threshold, threshold), workers))
    matched = None
    if with_features > 1:
        from mspire_py.services.match.run import MatchSettings, match

        matched = attempt(MATCH_KIND, lambda: match(store, [name], MatchSettings((), threshold, threshold), workers))
    if lone_spectra > 1:
        from mspire_py.services.calibrate.run import Tuning, calibrate

        attempt(CALIBRATE_KIND, lambda: calibrate(store, name, Tuning()))
    if proteins or (matched and not subject.searches):
        attempt(QUANT_KIND, lambda: quant(store, [name], QuantSettings(threshold)))
    if with_surveys < 2:
        withheld[ALIGN_KIND] = withheld[TRANSFER_KIND] = "this takes the spectra of two or more runs"
    return withheld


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


def _mention_earlier_files(store: Store, experiment: str, given: set[str | None]) -> None:
    with store.reading() as connection:
        files = catalog.stored_files(connection, experiment)
    if earlier := [file.name for file in files if file.name not in given]:
        log.info(f'"{experiment}" already held {listed(earlier, 4)}, which the report covers too')
