"""Commands that take files in."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from . import options as opt
from .console import progress_bar
from .output import show


def analyze(
    paths: Annotated[list[Path], opt.PATHS],
    out: Annotated[Path, typer.Option("--out", "-o", metavar="DIR", help="Where the report and tables go.")],
    db: opt.Db = opt.DEFAULT_DB,
    experiment: Annotated[
        str | None, typer.Option("--experiment", "-e", metavar="NAME", help="[default: the folder's name]")
    ] = None,
    design: opt.Design = None,
    run: opt.RunName = None,
    decoy_tag: opt.DecoyTag = None,
    contaminant_tag: opt.ContaminantTag = None,
    score: opt.Score = None,
    threshold: opt.Threshold = 0.01,
    decoy_ratio: opt.DecoyRatio = None,
    rescore: Annotated[
        bool, typer.Option("--rescore", help="Rank by a learned score, as mspire rescore does.")
    ] = False,
    replace: opt.Replace = False,
    keep_both: opt.KeepBoth = False,
    workers: opt.Workers = None,
    scheduler: opt.Scheduler = None,
) -> None:
    """Ingest files, estimate error rates, and write a report."""
    from mspire_py.services.analyze.run import analyze
    from mspire_py.services.fir.psms import FirSettings
    from mspire_py.services.ingest.stage import Reading

    reading, settings = Reading(run, decoy_tag, contaminant_tag), FirSettings(score, None, decoy_ratio, (), threshold)
    conflict = opt.on_conflict(replace, keep_both)
    with progress_bar() as progress:
        done = analyze(
            opt.open_store(db, scheduler),
            experiment,
            paths,
            out,
            reading,
            settings,
            rescoring=rescore,
            design=design,
            on_conflict=conflict,
            workers=workers,
            on_progress=progress,
        )
    typer.echo(done.report)
    raise typer.Exit(1 if done.errors else 0)


def demo(
    out: Annotated[Path, typer.Option("--out", "-o", metavar="DIR", help="Where the files and the report go.")] = Path(
        "mspire-demo"
    ),
    db: Annotated[
        str | None, typer.Option("--db", envvar="MSPIRE_DB", metavar="PATH_OR_URL", help="[default: mspire.db in DIR]")
    ] = None,
    experiment: Annotated[
        str | None, typer.Option("--experiment", "-e", metavar="NAME", help="[default: simulated]")
    ] = None,
    seed: opt.Seed = 0,
) -> None:
    """Analyze two small simulated experiments."""
    from mspire_py.services.analyze.demo import demo

    typer.echo(demo(opt.open_store(db or str(out / opt.DEFAULT_DB)), experiment, out, seed))


def ingest(
    paths: Annotated[list[Path] | None, opt.PATHS] = None,
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.NewExperiment = None,
    design: opt.Design = None,
    run: opt.RunName = None,
    decoy_tag: opt.DecoyTag = None,
    contaminant_tag: opt.ContaminantTag = None,
    replace: opt.Replace = False,
    keep_both: opt.KeepBoth = False,
    workers: opt.Workers = None,
    scheduler: opt.Scheduler = None,
    format: Annotated[opt.FormatName | None, typer.Option("--format", help="Also print a table of the files.")] = None,
    out: opt.Out = None,
) -> None:
    """Store spectra, search results, FASTA files and sample sheets."""
    if not paths and not design:
        raise typer.BadParameter("give files, folders or --design.")
    from mspire_py.services.ingest.run import ingest
    from mspire_py.services.ingest.stage import Reading

    reading, conflict = Reading(run, decoy_tag, contaminant_tag), opt.on_conflict(replace, keep_both)
    with progress_bar() as progress:
        done = ingest(
            opt.open_store(db, scheduler),
            experiment,
            paths or [],
            reading,
            design=design,
            on_conflict=conflict,
            workers=workers,
            on_progress=progress,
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
