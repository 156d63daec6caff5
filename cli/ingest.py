"""Commands that take files in."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Literal

import typer

from . import options as opt
from .console import progress_bar, show_notes
from .output import show


def ingest(
    paths: Annotated[list[Path] | None, opt.PATHS] = None,
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.NewExperiment = None,
    design: opt.Design = None,
    run: opt.RunName = None,
    decoy_tag: opt.DecoyTag = None,
    contaminant_tag: opt.ContaminantTag = None,
    mapping: opt.Mapping = None,
    replace: opt.Replace = False,
    keep_both: opt.KeepBoth = False,
    workers: opt.Workers = None,
    scheduler: opt.Scheduler = None,
    format: Annotated[opt.FormatName | None, typer.Option("--format", help="Also print a table of the files.")] = None,
    out: opt.Out = None,
    dry_run: opt.DryRun = False,
    verbose: opt.Verbose = False,
) -> None:
    """Store spectra, search results, other programs' intensities, FASTA files and sample sheets."""
    if not paths and not design:
        raise typer.BadParameter("give files, folders or --design.")
    conflict, early = opt.on_conflict(replace, keep_both), paths if paths and not (design or scheduler) else []
    show_notes(verbose)
    # Each stage of the work begins as soon as its own code is loaded.
    with ExitStack() as stack:
        from mspire_py.services.ingest.file_hashes import hashing_ahead

        stack.enter_context(hashing_ahead(early))
        from mspire_py.services.ingest.head_start import HeadStart
        from mspire_py.services.ingest.stage import Reading

        reading = Reading(run, decoy_tag, contaminant_tag, mapping)
        head_start = stack.enter_context(HeadStart(early, reading, workers))
        from mspire_py.services.ingest.run import ingest_and_summarise

        done = ingest_and_summarise(
            opt.open_store(db, scheduler),
            experiment,
            paths or [],
            reading,
            design=design,
            on_conflict=conflict,
            workers=workers,
            on_progress=stack.enter_context(progress_bar()),
            head_start=head_start,
            dry_run=dry_run,
        )
    if format or out:
        show(done.table(), format, out)
    raise typer.Exit(1 if done.errors else 0)


def annotate(
    kind: Annotated[Literal["abundance", "transmembrane"], typer.Argument()],
    file: Annotated[Path, typer.Argument(metavar="FILE")],
    id_pattern: Annotated[
        str | None, typer.Option(metavar="REGEX", help="Its first group picks the id out of the file's.")
    ] = None,
    id_column: Annotated[
        str | None, typer.Option(metavar="NAME", help="Of an abundance table: a name, or a number from 1.")
    ] = None,
    value_column: Annotated[
        str | None, typer.Option(metavar="NAME", help="Of an abundance table: a name, or a number from 1.")
    ] = None,
    replace: opt.Replace = False,
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiment = None,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """Store protein abundances or membrane topology, for sample bias validation."""
    from mspire_py.services.ingest.annotations import annotate

    columns = {"id_pattern": id_pattern, "id_column": id_column, "value_column": value_column}
    show(annotate(opt.open_store(db), experiment, kind, file, replace=replace, **columns), format, out)
