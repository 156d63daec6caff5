"""Commands that go from files to a report."""

import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from . import options as opt
from .console import progress_bar, show_notes


def analyze(
    paths: Annotated[list[Path], opt.PATHS],
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="DIR", help="Where the report and tables go.  [required]")
    ] = None,
    db: opt.Db = opt.DEFAULT_DB,
    experiment: Annotated[
        str | None, typer.Option("--experiment", "-e", metavar="NAME", help="[default: the folder's name]")
    ] = None,
    design: opt.Design = None,
    run: opt.RunName = None,
    decoy_tag: opt.DecoyTag = None,
    contaminant_tag: opt.ContaminantTag = None,
    mapping: opt.Mapping = None,
    score: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="What ranks the hits.  [default: as in the current results, else the engine's best]"
        ),
    ] = None,
    threshold: opt.PsmThreshold = 0.01,
    protein_threshold: opt.ProteinThreshold = None,
    transfer_threshold: opt.TransferThreshold = None,
    decoy_ratio: opt.DecoyRatio = None,
    rescore: Annotated[
        bool | None,
        typer.Option(
            "--rescore/--no-rescore", help="Rank by a learned score.  [default: as in the current results, else no]"
        ),
    ] = None,
    aligner: Annotated[
        Literal["auto", "obiwarp", "signal-map", "identifications"] | None,
        typer.Option(help="How runs are aligned.  [default: as in the current results, else auto]"),
    ] = None,
    default_methods: Annotated[
        bool, typer.Option("--default-methods", help="Keep none of the methods of the current results.")
    ] = False,
    intensities: opt.Intensities = None,
    ignore_labels: opt.IgnoreLabels = False,
    label: opt.Label = None,
    min_purity: Annotated[float | None, opt.MIN_PURITY] = None,
    impurities: opt.Impurities = None,
    replace: opt.Replace = False,
    keep_both: opt.KeepBoth = False,
    workers: opt.Workers = None,
    scheduler: opt.Scheduler = None,
    dry_run: opt.DryRun = False,
    verbose: opt.Verbose = False,
) -> None:
    """Take a folder of runs to a report: identifications, error rates, quantities and changes."""
    from mspire_py.model.thresholds import Thresholds
    from mspire_py.services.analyze.flags import MethodFlags
    from mspire_py.services.analyze.run import analyze, plan
    from mspire_py.services.ingest.stage import Reading

    if out is None and not dry_run:
        raise typer.BadParameter("give --out, the folder for the report and tables.")
    show_notes(verbose)
    store, reading = opt.open_store(db, scheduler), Reading(run, decoy_tag, contaminant_tag, mapping)
    conflict = opt.on_conflict(replace, keep_both)
    with progress_bar() as progress:
        if dry_run or out is None:
            options = {"design": design, "on_conflict": conflict, "workers": workers, "on_progress": progress}
            raise typer.Exit(1 if plan(store, experiment, paths, out, reading, **options).errors else 0)
        done = analyze(
            store,
            experiment,
            paths,
            out,
            reading,
            Thresholds.of(threshold, protein_threshold, transfer_threshold),
            MethodFlags(
                score,
                decoy_ratio,
                rescore,
                aligner,
                default_methods,
                ignore_labels,
                intensities,
                label,
                min_purity,
                impurities,
            ),
            design=design,
            on_conflict=conflict,
            workers=workers,
            on_progress=progress,
        )
    _tell_a_program(done.report)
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

    show_notes(False)
    _tell_a_program(demo(opt.open_store(db or str(out / opt.DEFAULT_DB)), experiment, out, seed))


def _tell_a_program(report: Path) -> None:
    """A person has just read it among the closing lines."""
    if not (sys.stdout.isatty() and sys.stderr.isatty()):
        typer.echo(report)
