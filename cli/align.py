"""Commands that put runs on one clock, and the tables and files that come of it."""

from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Option

from mspire_py.model import roles

from . import options as opt
from .output import show

BinMz = Annotated[float, Option(metavar="MZ", help="The width of a bin.")]
Score = Annotated[Literal["corr", "cov", "prod", "euc"], Option(help="OBI-Warp: how spectra are compared.")]
Diagonal = Annotated[float, Option(metavar="X", help="OBI-Warp: the weight of a diagonal step.")]
FreeEnds = Annotated[bool, Option("--free-ends", help="OBI-Warp: the path need not join the corners.")]
Step = Annotated[float | None, Option(metavar="SECONDS", help="OBI-Warp: the time grid.  [default: the scan interval]")]


def align(
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiment = None,
    reference: Annotated[
        str | None, Option(metavar="RUN", help="The run that the others are aligned to.  [default: the most central]")
    ] = None,
    method: Annotated[
        Literal["auto", "obiwarp", "signal-map", "identifications"], Option(help="How two runs are aligned.")
    ] = "auto",
    topology: Annotated[
        Literal["reference", "tree", "progressive"], Option(help="Which runs are aligned with which.")
    ] = "reference",
    join: Annotated[bool, Option("--join", help="Add new runs to the current alignment, and move no others.")] = False,
    score: Score = "corr",
    gap_init: Annotated[
        float | None, Option(metavar="X", help="OBI-Warp: the cost of a gap.  [default: as published]")
    ] = None,
    gap_elongation: Annotated[
        float | None, Option(metavar="X", help="OBI-Warp: the cost of each of its steps.")
    ] = None,
    diagonal: Diagonal = 2.0,
    free_ends: FreeEnds = False,
    normalise: Annotated[bool, Option(help="OBI-Warp: scale scores by their mean and deviation.")] = True,
    anchors: Annotated[
        int | None, Option(min=0, metavar="N", help="OBI-Warp: keep the best N.  [default: all]")
    ] = None,
    bin_mz: Annotated[float, Option(metavar="MZ", help="OBI-Warp: the width of a bin.")] = 1.0,
    step: Step = None,
    workers: opt.Workers = None,
    scheduler: opt.Scheduler = None,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """Align the retention times of the runs."""
    from mspire_py.services.align.run import AlignSettings, ObiSettings, align
    from mspire_py.services.align.tables import alignment_table

    obi = ObiSettings(score, gap_init, gap_elongation, diagonal, free_ends, normalise, anchors, bin_mz, step)
    scope, settings = opt.computing(db, experiment, workers, scheduler), AlignSettings(method, reference, topology, obi)
    show(alignment_table(align(scope, settings, join=join)), format, out)


def sweep(
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiment = None,
    run: opt.Runs = None,
    score: Score = "corr",
    diagonal: Diagonal = 2.0,
    free_ends: FreeEnds = False,
    step: Step = None,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """Judge OBI-Warp's gap penalties by the time standards."""
    from mspire_py.services.align.diagnostics import gap_sweep
    from mspire_py.services.align.run import ObiSettings

    obi = ObiSettings(score, diagonal=diagonal, free_ends=free_ends, step_s=step)
    show(gap_sweep(*opt.stored_result(db, experiment, roles.WARPS, None), run or (), obi), format, out)


def query_alignment(
    context: typer.Context,
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiment = None,
    run: opt.Runs = None,
    analysis: opt.AnalysisId = None,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    from mspire_py.services.align.tables import run_table, warp_table

    if context.info_name == "similarity":
        from mspire_py.services.align.diagnostics import similarity_table as table_of
    else:
        table_of = warp_table if context.info_name == "warps" else run_table
    show(table_of(*opt.stored_result(db, experiment, roles.WARPS, analysis), run or ()), format, out)


def export_matrix(
    context: typer.Context,
    run: Annotated[str, Option(metavar="NAME", help="The run.")],
    out: Annotated[Path | None, Option("--out", "-o", metavar="FILE", help="[default: named after the run]")] = None,
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiment = None,
    bin_mz: BinMz = 1.0,
    step: Annotated[
        float | None, Option(metavar="SECONDS", help="Resample to this grid.  [default: a row for each scan]")
    ] = None,
    min_mz: Annotated[float | None, Option(metavar="MZ", help="The first bin.")] = None,
    max_mz: Annotated[float | None, Option(metavar="MZ", help="The last bin.")] = None,
    aligned: Annotated[bool, Option("--aligned", help="Give times as aligned to the reference run.")] = False,
) -> None:
    from mspire_py.services.export.lmat import export_matrix

    path, text = out or Path(Path(f"{run}.{context.info_name}").name), context.info_name == "lmata"
    typer.echo(
        export_matrix(
            opt.open_store(db),
            experiment,
            run,
            path,
            text=text,
            bin_mz=bin_mz,
            step_s=step,
            mz=(min_mz, max_mz),
            aligned=aligned,
        )
    )
