"""Commands that estimate error rates."""

from typing import Annotated, Literal

from typer import Option

from . import options as opt
from .output import show


def fir(
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiment = None,
    score: opt.Score = None,
    higher_is_better: Annotated[
        bool | None, Option("--higher-is-better/--lower-is-better", help="For a score that mspire does not know.")
    ] = None,
    level: Annotated[
        Literal["psm", "peptide"] | None, Option(help="The row to print; both levels are always stored.")
    ] = None,
    threshold: opt.Threshold = 0.01,
    decoy_ratio: opt.DecoyRatio = None,
    search: Annotated[
        list[int] | None, Option(metavar="ID", help="Use just these searches.  [default: one for each run]")
    ] = None,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """Give PSMs and peptides q-values, by target-decoy competition."""
    from mspire_py.services.fir import FirSettings, fir, summary_table

    settings = FirSettings(score, higher_is_better, decoy_ratio, search or (), threshold)
    show(summary_table(fir(opt.open_store(db), experiment, settings), level), format, out)
