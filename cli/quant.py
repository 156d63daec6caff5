"""Commands that quantify."""

from typing import Annotated, Literal

from typer import Option

from . import options as opt
from .output import show


def quant(
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Pooled = None,
    threshold: Annotated[float, Option(metavar="FIR", help="For PSMs, transfers and protein groups.")] = 0.01,
    transfers: Annotated[bool, Option(help="Use transferred ions too.")] = True,
    normalise: Annotated[bool, Option(help="Even out the samples' loading.")] = True,
    min_ratios: Annotated[
        int, Option(min=1, metavar="N", help="Ions that two samples must share to compare a protein.")
    ] = 1,
    scheduler: opt.Scheduler = None,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """Quantify ions, peptides and protein groups in each sample."""
    from mspire_py.services.quant.run import QuantSettings, quant
    from mspire_py.services.quant.tables import sample_table

    show(
        sample_table(
            quant(
                opt.open_store(db, scheduler),
                experiment or (),
                QuantSettings(threshold, transfers, normalise, min_ratios),
            )
        ),
        format,
        out,
    )


def query_quantities(
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Pooled = None,
    level: Annotated[Literal["protein", "peptide", "ion"], Option(help="What is measured.")] = "protein",
    wide: Annotated[bool, Option("--wide", help="A column for each sample.")] = False,
    analysis: opt.AnalysisId = None,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """A row for each quantity."""
    from mspire_py.services.quant.tables import find_quant, quantity_table

    store = opt.open_store(db)
    show(quantity_table(store, find_quant(store, experiment or (), analysis), level, wide=wide), format, out)


def export_msstats(
    db: opt.Db = opt.DEFAULT_DB, experiment: opt.Pooled = None, analysis: opt.AnalysisId = None, out: opt.Out = None
) -> None:
    """The ions' quantities, as CSV for MSstats."""
    from mspire_py.services.quant.tables import find_quant, msstats_table

    store = opt.open_store(db)
    show(msstats_table(store, find_quant(store, experiment or (), analysis)), "csv", out)
