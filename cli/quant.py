"""Commands that transfer identities, quantify and compare."""

from typing import Annotated, Literal

import typer
from typer import Option

from . import options as opt
from .output import show

RunList = Annotated[
    list[str], Option(metavar="RUN,RUN", help="Runs, or a condition of the sample sheet. It may repeat.")
]


def transfer(
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiment = None,
    threshold: opt.Threshold = 0.01,
    donor_q: Annotated[float, Option(metavar="Q", help="PSMs with at most this q-value are donors.")] = 0.01,
    spectra: Annotated[
        bool, Option("--spectra", help="Name MS/MS spectra after like ones, instead of seeking peaks.")
    ] = False,
    seed: opt.Seed = 0,
    workers: opt.Workers = None,
    scheduler: opt.Scheduler = None,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """Seek each identified ion in the runs that lack it, with an error rate."""
    from mspire_py.services.quant.tables import transfer_summary
    from mspire_py.services.transfer.run import TransferSettings, transfer
    from mspire_py.services.transfer.run_ms2 import transfer_spectra

    given = opt.open_store(db, scheduler), experiment, TransferSettings(threshold, donor_q, seed)
    show(transfer_summary(transfer_spectra(*given) if spectra else transfer(*given, workers)), format, out)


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


def compare(
    case: RunList,
    control: RunList,
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiment = None,
    min_fold: Annotated[float, Option(metavar="X", help="The least ratio that is listed.")] = 5.0,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """Find what one group of runs holds and another lacks, with no identifications."""
    from mspire_py.services.compare.run import CompareSettings, compare, difference_table

    store, settings = (
        opt.open_store(db),
        CompareSettings(opt.split_at_commas(",".join(case)), opt.split_at_commas(",".join(control)), min_fold),
    )
    show(difference_table(store, compare(store, experiment, settings)), format, out)


def query_transfers(
    context: typer.Context,
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiment = None,
    run: opt.Runs = None,
    max_q: Annotated[float | None, Option(min=0, max=1, metavar="Q", help="[default: all, even the doubtful]")] = None,
    analysis: opt.AnalysisId = None,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    from mspire_py.services.quant.tables import transfers_of

    spectra = context.info_name != "transfers"
    show(transfers_of(opt.open_store(db), experiment, run or (), max_q, analysis, spectra=spectra), format, out)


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


def query_differences(
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiment = None,
    analysis: opt.AnalysisId = None,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """A row for each feature that mspire compare found."""
    from mspire_py.services.compare.run import difference_table, find_comparison

    store = opt.open_store(db)
    show(difference_table(store, find_comparison(store, experiment, analysis)), format, out)


def export_msstats(
    db: opt.Db = opt.DEFAULT_DB, experiment: opt.Pooled = None, analysis: opt.AnalysisId = None, out: opt.Out = None
) -> None:
    """The ions' quantities, as CSV for MSstats."""
    from mspire_py.services.quant.tables import find_quant, msstats_table

    store = opt.open_store(db)
    show(msstats_table(store, find_quant(store, experiment or (), analysis)), "csv", out)
