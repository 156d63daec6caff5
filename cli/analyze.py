"""Commands that go from files to a report."""

from pathlib import Path
from typing import Annotated

import typer

from . import options as opt
from .console import progress_bar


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
