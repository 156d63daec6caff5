"""Commands that transfer identities between runs."""

from typing import Annotated

import typer
from typer import Option

from . import options as opt
from .output import show


def transfer(
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiment = None,
    threshold: opt.Threshold = 0.01,
    donor_q: Annotated[
        float, Option(parser=opt.share, metavar="Q", help="PSMs with at most this q-value are donors.")
    ] = 0.01,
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
    from mspire_py.services.transfer.run import TransferSettings, transfer
    from mspire_py.services.transfer.run_ms2 import transfer_spectra
    from mspire_py.services.transfer.tables import transfer_summary

    given = opt.computing(db, experiment, workers, scheduler), TransferSettings(threshold, donor_q, seed)
    show(transfer_summary(transfer_spectra(*given) if spectra else transfer(*given)), format, out)


def query_transfers(
    context: typer.Context,
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiment = None,
    run: opt.Runs = None,
    max_q: Annotated[
        float | None, Option(parser=opt.bounded_share, metavar="Q", help="[default: all, even the doubtful]")
    ] = None,
    analysis: opt.AnalysisId = None,
    protein: opt.Protein = None,
    peptide: opt.Peptide = None,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    from mspire_py.services.transfer.tables import transfers_of

    spectra = context.info_name != "transfers"
    table = transfers_of(opt.reading(db, experiment), run or (), max_q, analysis, spectra=spectra)
    show(opt.only(db, experiment, table, protein, peptide), format, out)
