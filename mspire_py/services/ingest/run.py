"""Files into the store: workers read them in parallel, and each is then saved in a transaction of its own."""

from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future
from contextlib import ExitStack, nullcontext
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from mspire_py.formats.column_mapping import read_mapping
from mspire_py.model.errors import BadFileError, MspireError
from mspire_py.model.table import Table
from mspire_py.model.wording import counted, listed
from mspire_py.services.fir.load_hits_by_run import look_for_twins
from mspire_py.services.ingest.dry_run import scratch_store
from mspire_py.services.ingest.find_files import Batch, Candidate, Skipped, discover
from mspire_py.services.ingest.folder_kinds import what_it_seems
from mspire_py.services.ingest.head_start import HeadStart
from mspire_py.services.ingest.naming import of_the_user
from mspire_py.services.ingest.save import OnConflict, Saved, save
from mspire_py.services.ingest.stage import Reading, stage
from mspire_py.services.ingest.staging import OnProgress, staging
from mspire_py.services.ingest.summary import summary_text
from mspire_py.services.parallel.executors import ClusterStore, job_runner
from mspire_py.services.provenance.messages import Remarks, log, tell
from mspire_py.store import catalog, listings
from mspire_py.store.engine import Store
from mspire_py.store.experiment_data import experiment_data
from mspire_py.store.staged import StagedFile

DEFAULT_EXPERIMENT = "default"


@dataclass
class Ingested:
    rows: list[dict[str, str | None]] = field(default_factory=list)
    errors: list[BadFileError] = field(default_factory=list)
    stored_names: set[str] = field(default_factory=set)
    """What the store knows the files by."""
    skipped: list[Skipped] = field(default_factory=list)

    def table(self) -> Table:
        return Table.of(dict.fromkeys(("file", "format", "status", "contents"), str), self.rows)

    def refuse(self, error: BadFileError) -> None:
        log.error(str(error))
        self.errors.append(error)


def ingest_and_summarise(
    store: Store,
    experiment: str | None,
    paths: Sequence[Path],
    reading: Reading,
    *,
    dry_run: bool,
    check: Callable[[Store, Ingested], None] | None = None,
    **options: Any,
) -> Ingested:
    """`mspire ingest`. The options are those of `ingest`. `check` sees the store before a dry run's is discarded."""
    name = experiment or DEFAULT_EXPERIMENT
    if not experiment:
        _mention_other_experiments(store)
        options["origin"] = None if dry_run else of_the_user(store)
    reading, options["ignore"] = (
        replace(reading, stored_tags=stored_tags(store)),
        [*options.get("ignore", ()), Path(str(store))],
    )
    with scratch_store(store, name) if dry_run else nullcontext(store) as target:
        result = ingest(target, name, paths, reading, **options)
        if result.rows:
            _point_out_twins(target, name)
        if summary := summary_text(target, name, result.skipped):
            tell(summary)
        if check:
            check(target, result)
    return result


def ingest(
    store: Store,
    experiment: str,
    paths: Sequence[Path],
    reading: Reading = Reading(),  # noqa: B008
    *,
    design: Path | None = None,
    on_conflict: OnConflict = "refuse",
    workers: int | None = None,
    ignore: Collection[Path] = (),
    on_progress: OnProgress | None = None,
    origin: str | None = None,
    meanwhile: Callable[[], None] = lambda: None,
    after_spectra: Callable[[], object] = lambda: None,
    head_start: HeadStart | None = None,
) -> Ingested:
    """A bad file is reported in the result and stores nothing; the others go in.

    `meanwhile` is called while this process would otherwise wait for the first file. Spectra are stored first, and
    `after_spectra` is called before each file that follows them.
    """
    result = Ingested()
    known_hashes = {} if on_conflict == "replace" else _stored_hashes(store, experiment)
    reading = replace(reading, stored_tags=reading.stored_tags or stored_tags(store))
    mapping = read_mapping(reading.mapping) if reading.mapping else None
    found = discover(paths, design, [*ignore, Path(str(store)), *filter(None, [reading.mapping])], mapping)
    found.batch = found.batch._replace(origin=origin)
    result.skipped += found.skipped
    for error in found.refused:
        result.refuse(error)
    if not found.files and not found.refused:
        problem = (
            f"there is nothing to ingest in {listed(paths)}: no spectra, searches, intensities, FASTA or sample sheet."
        )
        raise MspireError(" ".join(filter(None, (problem, what_it_seems(paths)))))

    with ExitStack() as stack:
        outcomes: Iterator[Callable[[], tuple[StagedFile, Saved]]]
        if isinstance(store, ClusterStore):
            store.prepare_writing()
            files = [
                replace(
                    file,
                    path=file.path.resolve(),
                    others=tuple(map(Path.resolve, file.others)),
                    searched=tuple(map(Path.resolve, file.searched)),
                )
                for file in found.files
            ]
            remote = (
                partial(_stage_and_save, store, experiment, file, reading, known_hashes, on_conflict, found.batch)
                for file in files
            )
            outcomes = (future.result for future in stack.enter_context(job_runner(store, None)).futures(remote))
        else:
            begun = head_start.take(found.files, known_hashes) if head_start else None
            begun = begun or stack.enter_context(staging(found.files, reading, known_hashes, workers))
            meanwhile()
            store.prepare_creating()
            stagings = begun.in_order(on_progress)
            outcomes = (partial(_save_staged, store, experiment, *each, on_conflict, found.batch) for each in stagings)
        coming = iter(found.files)
        for outcome in outcomes:
            if not next(coming).comes_first and result.rows:
                after_spectra()
            try:
                _report(*outcome(), result)
            except BadFileError as error:
                result.refuse(error)
    if (reading.run or reading.decoy_tag or reading.contaminant_tag or mapping) and any(
        row["status"] == "unchanged" for row in result.rows
    ):
        log.warning(
            "a file that is stored already keeps its run, its tags and its mapping. To read it afresh, pass --replace."
        )
    if result.rows:
        _point_out_strays(store, experiment)
    return result


def stored_tags(store: Store) -> tuple[str, ...]:
    if not store.exists():
        return ()
    with store.reading() as connection:
        return tuple(catalog.stored_decoy_tags(connection))


def _mention_other_experiments(store: Store) -> None:
    if not store.exists():
        return
    with store.reading() as connection:
        names = [each.name for each in catalog.find_experiments(connection)]
    if names and DEFAULT_EXPERIMENT not in names:
        log.warning(
            f'the files go into a new experiment, "{DEFAULT_EXPERIMENT}". To add to {listed(names, 4)}, give -e.'
        )


def _stored_hashes(store: Store, experiment: str) -> dict[str, int]:
    if not store.exists():
        return {}
    with store.reading() as connection:
        return {each.sha256: each.size_bytes for each in catalog.stored_files(connection, experiment) if each.complete}


def _save_staged(
    store: Store, experiment: str, file: Candidate, job: Future[StagedFile], on_conflict: OnConflict, batch: Batch
) -> tuple[StagedFile, Saved]:
    try:
        staged = job.result()
    except BrokenExecutor:
        raise MspireError(
            f"a worker died while {file.path} was being read, perhaps for lack of memory. Try --workers 1."
        ) from None
    return staged, save(store, experiment, staged, on_conflict, batch)


def _stage_and_save(
    store: Store,
    experiment: str,
    file: Candidate,
    reading: Reading,
    known_hashes: dict[str, int],
    on_conflict: OnConflict,
    batch: Batch,
) -> tuple[StagedFile, Saved]:
    """On a worker of a cluster. Doing it twice stores the file once."""
    with TemporaryDirectory(prefix="mspire-", ignore_cleanup_errors=True) as folder:
        staged = stage(file, reading, Path(folder, "spool"), known_hashes)
        return staged, save(store, experiment, staged, on_conflict, batch)


def _report(staged: StagedFile, saved: Saved, result: Ingested) -> None:
    contents = None if saved.status in ("unchanged", "skipped") else _contents(staged)
    result.stored_names.update(filter(None, [saved.stored_as]))
    result.rows.append({"file": staged.name, "format": staged.format, "status": saved.status, "contents": contents})
    result.skipped += saved.skipped
    outdone = set() if saved.status == "unchanged" else {each.name for each in saved.skipped}
    result.stored_names -= outdone
    result.rows = [
        row | {"status": "skipped", "contents": None} if row["file"] in outdone else row for row in result.rows
    ]
    if contents:
        log.info(f"{staged.name}: " + "; ".join([f"{saved.status} {contents}", *staged.notes]))
    elif saved.status == "unchanged":
        log.info(f"{staged.name}: stored already")
    for warning in staged.warnings if contents else ():
        log.warning(f"{staged.name}: {warning}")
    saved.say()


def _contents(staged: StagedFile) -> str:
    if staged.spectra and not staged.searches:
        return f"{counted(staged.spectra.summary['scan_count'], 'scan')} of {staged.spectra.run}"
    if staged.database:
        return counted(len(staged.database.is_decoy), "protein")
    if staged.inference:
        return counted(staged.inference.count, "inferred protein")
    if staged.attachments:
        kind, content = staged.attachments[0]
        return (
            counted(len(content), "parameter")
            if kind == "parameters"
            else f"the gradients of {counted(len(content), 'pump')} for {staged.run}"
        )
    if staged.ions and not staged.searches:
        ions = counted(sum(each.count for each in staged.ions.sets), "ion")
        return f"{ions} of {listed((each.run for each in staged.ions.sets), 4)}"
    if staged.features:
        return (
            f"{counted(sum(each.count for each in staged.features), 'feature')} of "
            f"{listed((each.run for each in staged.features), 4)}"
        )
    if staged.samples:
        unused = listed(dict.fromkeys(name for each in staged.samples for name in each.attributes), 4)
        return f"the design of {counted(len(staged.samples), 'run')}" + (
            f" (kept, but not used: {unused})" if unused and staged.format != "SDRF" else ""
        )
    if not staged.searches:
        return "nothing"
    hits = sum(search.summary["psm_count"] for search in staged.searches)
    return f"{counted(hits, 'hit')} of {listed(dict.fromkeys(search.run for search in staged.searches), 4)}"


def _point_out_twins(store: Store, experiment: str) -> None:
    with store.reading() as connection:
        (found,) = catalog.find_experiments(connection, [experiment])
        searches = sorted(experiment_data(connection, found, None).searches, key=lambda each: each.psm_count)
        look_for_twins(connection, {each.run: [each] for each in searches}, Remarks())


def _point_out_strays(store: Store, experiment: str) -> None:
    """Data that failed to meet is most often one run under two names."""
    with store.reading() as connection:
        within = [each.id for each in catalog.find_experiments(connection, [experiment])]
    runs = listings.listing(store, "runs", within).records()
    searched = [run["run"] for run in runs if run["searches"] and not run["scans"]]
    scanned = [run["run"] for run in runs if run["scans"] and not (run["searches"] or run["imported_ions"])]
    has_data = {
        run["run"]: any(run[each] for each in ("scans", "searches", "features", "imported_ions")) for run in runs
    }
    described = [run["run"] for run in runs if run["role"] and not has_data[run["run"]]]
    undescribed = [run["run"] for run in runs if not run["role"] and has_data[run["run"]]]
    if searched and scanned:
        log.warning(
            f"searches without spectra ({listed(searched, 4)}) and spectra without searches ({listed(scanned, 4)}). "
            "If they are the same run, ingest the search again with --replace --run NAME."
        )
    if described and len(described) < len(runs):
        missing = f", and has no row for {listed(undescribed, 4)}" if undescribed else ""
        log.warning(f"the sample sheet names runs that have no data ({listed(described, 4)}){missing}")
