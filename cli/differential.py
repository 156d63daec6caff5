"""Commands that find which proteins changed."""

from typing import Annotated

from typer import Option

from . import options as opt
from .output import show


def differential(
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Pooled = None,
    case: Annotated[
        list[str] | None, Option(metavar="CONDITION", help="Several are averaged.  [default: each in turn]")
    ] = None,
    control: Annotated[
        list[str] | None, Option(metavar="CONDITION", help="[default: one that is named like a control; else each]")
    ] = None,
    contrast: Annotated[
        list[str] | None, Option(metavar="SUM", help='Any sum of conditions, such as "KO_drug - KO - WT_drug + WT".')
    ] = None,
    block: Annotated[
        list[str] | None,
        Option(metavar="COLUMN", help="A column of the sheet, or none.  [default: batches, pairs and subjects]"),
    ] = None,
    subject: Annotated[
        str | None, Option(metavar="COLUMN", help="What repeated injections share; run if there are none.")
    ] = None,
    covariate: Annotated[list[str] | None, Option(metavar="COLUMN", help="A column of numbers, such as age.")] = None,
    min_fold: Annotated[
        float | None,
        Option(metavar="X", help="Test for a ratio beyond this.  [default: 1.07; more if most proteins differ]"),
    ] = None,
    threshold: Annotated[float, Option(parser=opt.share, metavar="FDR", help="For the counts of changes.")] = 0.05,
    steady: Annotated[
        list[str] | None, Option(metavar="NAME,NAME", help="Normalise on these proteins or genes, or a file of them.")
    ] = None,
    normalise: Annotated[
        bool | None, Option("--normalise/--no-normalise", help="Not for a pull-down.  [default: as the quantities]")
    ] = None,
    shuffles: Annotated[int, Option(min=0, metavar="N", help="Count the calls with the labels shuffled.")] = 10,
    seed: opt.Seed = 0,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """Find which proteins changed between conditions. mspire query differential lists them."""
    from mspire_py.services.differential.run import DifferentialSettings, differential, named_proteins
    from mspire_py.services.differential.tables import contrast_table

    settings = DifferentialSettings(
        case or (),
        control or (),
        contrast or (),
        block or (),
        covariate or (),
        min_fold,
        threshold,
        named_proteins(steady or ()),
        normalise,
        shuffles,
        seed,
        subject,
    )
    show(contrast_table(differential(opt.computing(db, experiment), settings)), format, out)


def query_differential(
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Pooled = None,
    max_q: Annotated[float | None, Option(parser=opt.bounded_share, metavar="Q", help="Only the changed ones.")] = None,
    analysis: opt.AnalysisId = None,
    protein: opt.Protein = None,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """A row for each protein in each contrast, with its fold, its q-value and its evidence."""
    from mspire_py.services.differential.tables import change_table, find_differential

    scope = opt.reading(db, experiment)
    show(
        opt.only(db, experiment, change_table(scope.store, find_differential(scope, analysis), max_q), protein),
        format,
        out,
    )
