"""Commands that estimate error rates with decoys."""

from typing import Annotated, Literal

from typer import BadParameter, Option

from . import options as opt
from .output import show

Direction = Annotated[
    bool | None, Option("--higher-is-better/--lower-is-better", help="For a score that mspire does not know.")
]
Searches = Annotated[
    list[int] | None, Option("--search", metavar="ID", help="Use just these searches.  [default: one for each run]")
]
Method = Literal["together", "separate", "mix-max", "probability", "probability-hidden", "imported"]


def fir(
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Pooled = None,
    score: opt.Score = None,
    higher_is_better: Direction = None,
    level: Annotated[Literal["psm", "peptide", "protein"] | None, Option(help="[default: PSMs and peptides]")] = None,
    threshold: opt.Threshold = 0.01,
    method: Annotated[Method | None, Option(help="How PSMs get their q-values.  [default: together]")] = None,
    decoy_ratio: opt.DecoyRatio = None,
    search: Searches = None,
    run: Annotated[list[str] | None, Option(metavar="NAME", help="Peptides and proteins of just these runs.")] = None,
    analysis: Annotated[
        int | None, Option(metavar="ID", help="The q-values that proteins build on.  [default: the current ones]")
    ] = None,
    protxml: Annotated[bool, Option("--protxml", help="The FIR (FDR) of the proteins in an ingested protXML.")] = False,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """Give PSMs, peptides or protein groups q-values."""
    from mspire_py.services.fir.run import FirSettings, estimate

    settings = FirSettings(score, higher_is_better, decoy_ratio, search or (), threshold, method or "together")
    scope = opt.computing(db, experiment)
    show(estimate(scope, settings, level, run or (), analysis, afresh=bool(method), protxml=protxml), format, out)


def rescore(
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiment = None,
    score: Annotated[
        str | None, Option(metavar="NAME", help="The score to start from.  [default: the engine's best]")
    ] = None,
    higher_is_better: Direction = None,
    threshold: opt.Threshold = 0.01,
    decoy_ratio: opt.DecoyRatio = None,
    search: Searches = None,
    seed: opt.Seed = 0,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """Learn a better score, as Percolator does, and give q-values by it."""
    from mspire_py.services.fir.rescore import RescoreSettings, rescore
    from mspire_py.services.fir.tables import summary_table

    settings = RescoreSettings(score, higher_is_better, decoy_ratio, search or (), threshold, seed=seed)
    show(summary_table(rescore(opt.computing(db, experiment), settings)), format, out)


def filter_hits(
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiment = None,
    xcorr: Annotated[
        str | None, Option(metavar="X1,X2,X3", help="The least at charge 1, 2, 3; the last holds for all above.")
    ] = None,
    min_deltacn: Annotated[
        float | None,
        Option("--min-deltacn", "--deltacn", metavar="X", help="Bioworks' deltaCn: the least lead over the next hit."),
    ] = None,
    max_deltacn: Annotated[
        float | None,
        Option(metavar="X", help="The original deltaCn: how far below the top hit one may be.  [default: 0]"),
    ] = None,
    ppm: Annotated[float | None, Option("--ppm", min=0, metavar="PPM", help="The greatest mass error.")] = None,
    threshold: Annotated[
        float, Option(parser=opt.share, metavar="FIR", help="With no cutoffs, search for the best at this FIR.")
    ] = 0.01,
    decoy_ratio: opt.DecoyRatio = None,
    search: Searches = None,
    seed: opt.Seed = 0,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """Give the FIR (FDR) of cutoffs on xcorr, deltaCn and mass error, or search for the best."""
    try:
        least = [float(each) for each in xcorr.split(",")] if xcorr else None
    except ValueError:
        raise BadParameter("--xcorr takes numbers such as 1.8,2.5,3.5.") from None
    from mspire_py.services.fir import sequest_filter

    cutoffs = sequest_filter.given_cutoffs(least, min_deltacn, max_deltacn, ppm)
    settings = sequest_filter.FilterSettings(cutoffs, threshold, seed, decoy_ratio, search or ())
    done = sequest_filter.filter_hits(opt.computing(db, experiment), settings)
    show(sequest_filter.filter_table(done), format, out)
