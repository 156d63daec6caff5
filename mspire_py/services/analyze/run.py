"""From files to a report: ingest, then every step that the data allows."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import Any

from mspire_py.model.errors import BadFileError, MspireError, NameTakenError
from mspire_py.model.thresholds import Thresholds
from mspire_py.model.wording import listed
from mspire_py.services.analyze.flags import MethodFlags
from mspire_py.services.ingest import naming
from mspire_py.services.ingest.find_files import with_wildcards_expanded
from mspire_py.services.ingest.folder_kinds import what_it_seems
from mspire_py.services.ingest.run import DEFAULT_EXPERIMENT, Ingested, ingest, ingest_and_summarise
from mspire_py.services.ingest.save import OnConflict
from mspire_py.services.ingest.stage import Reading
from mspire_py.services.ingest.staging import OnProgress
from mspire_py.services.ingest.summary import summary_text
from mspire_py.services.provenance.messages import log, tell
from mspire_py.services.provenance.scope import Scope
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
    paths = with_wildcards_expanded(paths)
    options: dict[str, Any] = {"design": design, "on_conflict": on_conflict, "workers": workers, "ignore": [out]}
    options |= {"on_progress": on_progress, "meanwhile": _load_steps}
    with ExitStack() as stack:

        @cache
        def share_reads(name: str) -> None:
            from mspire_py.services.analyze.to_report import sharing_reads

            stack.enter_context(sharing_reads(Scope(store, [name], workers)))

        name, held, ingested = _ingest(store, experiment, paths, reading, share_reads, options)
        _need_a_file(ingested, paths)
        summary = summary_text(store, name, ingested.skipped)
        _need_a_run(store, name, paths, summary)
        tell(summary)
        scope = Scope(store, [name], workers, only_files=held | ingested.stored_names)
        if others := [each.name for each in scope.experiment.files.values() if each.name not in ingested.stored_names]:
            tell(f'"{name}" already held {listed(others, 4)}, which the report covers too')

        from mspire_py.services.analyze.to_report import compute, report

        share_reads(name)
        withheld = compute(scope, out, thresholds, flags)
    return Analyzed(name, report(scope, out, thresholds, withheld, ingested.errors), ingested.errors)


def _ingest(
    store: Store,
    experiment: str | None,
    paths: Sequence[Path],
    reading: Reading,
    after_spectra: Callable[[str], None],
    options: dict[str, Any],
) -> tuple[str, set[str], Ingested]:
    """With the experiment's name, and the names of the files that it held before."""
    tries_left = 2
    while True:
        name, origin = (experiment, None) if experiment else _named_after(store, paths)
        held, then = _stored_names(store, name), partial(after_spectra, name)
        try:
            return name, held, ingest(store, name, paths, reading, origin=origin, after_spectra=then, **options)
        except NameTakenError:  # By someone who began at the same time. Nothing of ours is stored yet.
            if not tries_left or name == DEFAULT_EXPERIMENT:
                raise
            tries_left -= 1


def _load_steps() -> None:
    """That takes over a second, so it is done while the workers read the first files."""
    import_module("mspire_py.services.analyze.first_use").compile_ahead()
    import_module("mspire_py.services.analyze.to_report")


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
