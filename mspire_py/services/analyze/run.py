"""From files to a report: ingest, then every step that the data allows."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mspire_py.model import roles
from mspire_py.model.errors import BadFileError, MspireError, NameTakenError
from mspire_py.model.runs import RunFacts
from mspire_py.model.thresholds import Thresholds
from mspire_py.model.wording import listed
from mspire_py.services.align.inputs import surveying_ahead
from mspire_py.services.analyze.closing import closing_lines
from mspire_py.services.analyze.first_use import compile_ahead
from mspire_py.services.analyze.methods import MethodFlags, Methods, current_results
from mspire_py.services.analyze.pipeline import run_steps
from mspire_py.services.ingest import naming
from mspire_py.services.ingest.find_files import with_wildcards_expanded
from mspire_py.services.ingest.folder_kinds import what_it_seems
from mspire_py.services.ingest.run import DEFAULT_EXPERIMENT, Ingested, OnProgress, ingest, ingest_and_summarise
from mspire_py.services.ingest.save import OnConflict
from mspire_py.services.ingest.stage import Reading
from mspire_py.services.ingest.summary import summary_text
from mspire_py.services.parallel.executors import ClusterStore
from mspire_py.services.provenance.lookup import current
from mspire_py.services.provenance.messages import log, tell, under_way
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.provenance.staleness import staleness
from mspire_py.services.query.survey_scans import remembering_surveys
from mspire_py.services.report.run import earlier_tables, publish_report
from mspire_py.store import catalog
from mspire_py.store.engine import Store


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
    thresholds: Thresholds = Thresholds(),  # noqa: B008
    flags: MethodFlags = MethodFlags(),  # noqa: B008
    *,
    design: Path | None = None,
    on_conflict: OnConflict = "refuse",
    workers: int | None = None,
    on_progress: OnProgress | None = None,
) -> Analyzed:
    if (out.exists() and not out.is_dir()) or out.suffix.lower() in (".html", ".htm"):
        raise MspireError(f"{out} is a file. Give --out a folder.")
    if 1 in (thresholds.psm, thresholds.protein, thresholds.transfer):
        log.warning("a threshold of 1 is 100%, and accepts everything. For 1%, give 0.01.")
    compile_ahead()
    paths = with_wildcards_expanded(paths)
    options: dict[str, Any] = {"design": design, "on_conflict": on_conflict, "workers": workers, "ignore": [out]}
    for is_last in (False, False, True):
        name, origin = (experiment, None) if experiment else _named_after(store, paths)
        held = _stored_names(store, name)
        try:
            ingested = ingest(store, name, paths, reading, on_progress=on_progress, origin=origin, **options)
            break
        except NameTakenError:  # By someone who began at the same time. Nothing of ours is stored yet.
            if is_last or name == DEFAULT_EXPERIMENT:
                raise
    experiment = name
    _need_a_file(ingested, paths)
    summary = summary_text(store, experiment, ingested.skipped)
    _need_a_run(store, experiment, paths, summary)
    earlier_tables(store, out / "report.html", out)
    tell(summary)
    scope = Scope(store, [experiment], workers, only_files=held | ingested.stored_names)
    if others := [each.name for each in scope.experiment.files.values() if each.name not in ingested.stored_names]:
        tell(f'"{experiment}" already held {listed(others, 4)}, which the report covers too')

    with remembering_surveys(store), surveying_ahead(store, _to_be_aligned(scope)):
        withheld = run_steps(scope, thresholds, Methods(scope, current_results(scope), flags))
    problems = list(map(str, ingested.errors))
    under_way("report")
    done = publish_report(
        scope, out, thresholds.psm, thresholds.protein, withheld=withheld, problems=problems, full_lists=True
    )
    if not scope.is_pinned:
        _warn_if_overtaken(scope)
    tell(closing_lines(done, store))
    return Analyzed(experiment, done.path, ingested.errors)


def _to_be_aligned(scope: Scope) -> list[RunFacts]:
    """Here, and for the first time."""
    runs = [run for run in scope.experiment.runs if run.ms1_count > 1]
    is_local = scope.workers != 1 and not isinstance(scope.store, ClusterStore)
    return runs if is_local and len(runs) > 1 and not current(scope, roles.WARPS) else []


def plan(
    store: Store, experiment: str | None, paths: Sequence[Path], out: Path | None, reading: Reading, **options: Any
) -> Ingested:
    """`analyze --dry-run`. The options are those of `ingest`."""
    name = experiment or _named_after(store, paths)[0]

    def check(scratch: Store, ingested: Ingested) -> None:
        _need_a_file(ingested, paths)
        _need_a_run(scratch, name, paths, "")

    ignore = [out] if out else []
    return ingest_and_summarise(store, name, paths, reading, dry_run=True, check=check, ignore=ignore, **options)


def _need_a_file(ingested: Ingested, paths: Sequence[Path]) -> None:
    if not ingested.rows:
        raise MspireError(
            f"no file could be read, so there is nothing to analyze. {what_it_seems(paths) or ''}".strip()
        )


def _need_a_run(store: Store, experiment: str, paths: Sequence[Path], summary: str) -> None:
    if not Scope.reading(store, experiment).experiment.runs:
        if summary:
            tell(summary)
        problem = (
            f"{listed(paths)} gives no run: no spectra, search results, features or intensities are among its files."
        )
        raise MspireError(f"{problem} {what_it_seems(paths) or ''}".strip())


def _named_after(store: Store, paths: Sequence[Path]) -> tuple[str, str | None]:
    """With its origin."""
    if len(paths) != 1 or not paths[0].is_dir() or not (folder := paths[0].resolve()).name:
        return DEFAULT_EXPERIMENT, naming.of_the_user(store)
    return naming.after_folder(store, folder)


def _stored_names(store: Store, experiment: str) -> set[str]:
    if not store.exists():
        return set()
    with store.reading() as connection:
        return {each.name for each in catalog.stored_files(connection, experiment)}


def _warn_if_overtaken(scope: Scope) -> None:
    """What a colleague did meanwhile is not in the report, and the next query will show it."""
    now = Scope.reading(scope.store, scope.names)
    for role in (roles.Q_VALUES, roles.GROUPS, roles.WARPS, roles.QUANTITIES):
        if (own := current(scope, role)) and not staleness(scope, own):
            displaced = now.current_id(now.slots(role)[0]) != own.id
            if why := "other results have become current" if displaced else staleness(now, own):
                log.warning(f"someone changed the experiment meanwhile ({why}). The report is of it as it was before.")
                return
