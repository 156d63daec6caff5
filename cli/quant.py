"""Commands that quantify."""

from typing import Annotated, Literal

from typer import Option

from mspire_py.model import roles

from . import options as opt
from .output import show


def quant(
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Pooled = None,
    threshold: opt.PsmThreshold = 0.01,
    protein_threshold: opt.ProteinThreshold = None,
    transfer_threshold: opt.TransferThreshold = None,
    transfers: Annotated[bool, Option(help="Use transferred ions too.")] = True,
    normalise: Annotated[bool, Option(help="Even out the samples' loading.")] = True,
    min_ratios: Annotated[
        int, Option(min=1, metavar="N", help="Ions that two samples must share to compare a protein.")
    ] = 1,
    intensities: opt.Intensities = None,
    ignore_labels: opt.IgnoreLabels = False,
    label: opt.Label = None,
    min_purity: Annotated[float, opt.MIN_PURITY] = 0.5,
    impurities: opt.Impurities = None,
    scheduler: opt.Scheduler = None,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """Quantify ions, peptides and protein groups in each sample."""
    from mspire_py.model.thresholds import Thresholds
    from mspire_py.services.quant.run import QuantSettings, quant, read_impurities
    from mspire_py.services.quant.tables import sample_table

    thresholds = Thresholds.of(threshold, protein_threshold, transfer_threshold)
    settings = QuantSettings(
        thresholds, transfers, normalise, min_ratios, ignore_labels, label, min_purity, read_impurities(impurities)
    )
    show(sample_table(quant(opt.computing(db, experiment, scheduler=scheduler), settings, intensities)), format, out)


def query_quantities(
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Pooled = None,
    level: Annotated[Literal["protein", "peptide", "ion"], Option(help="What is measured.")] = "protein",
    wide: Annotated[bool, Option("--wide", help="A column for each sample.")] = False,
    analysis: opt.AnalysisId = None,
    protein: opt.Protein = None,
    peptide: opt.Peptide = None,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """A row for each quantity."""
    from mspire_py.services.quant.tables import quantity_table
    from mspire_py.services.query.sought import Sought

    store, found = opt.stored_result(db, experiment, roles.QUANTITIES, analysis)
    show(quantity_table(store, found, level, wide=wide, sought=Sought(protein, peptide)), format, out)


def query_reporters(
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiment = None,
    label: opt.Label = None,
    run: opt.Runs = None,
    scan: Annotated[int | None, Option(metavar="N", help="The number of an MS2 scan.")] = None,
    min_purity: Annotated[float, opt.MIN_PURITY] = 0.0,
    protein: opt.Protein = None,
    peptide: opt.Peptide = None,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """A row for each reporter ion of each MS2 scan, as measured, with its precursor's purity and its PSM."""
    from mspire_py.services.quant.reporter_table import reporter_table
    from mspire_py.services.query.sought import Sought

    scope, sought = opt.reading(db, experiment), Sought(protein, peptide)
    show(reporter_table(scope, label, run or (), scan, min_purity, sought), format, out)


def export_msstats(
    db: opt.Db = opt.DEFAULT_DB, experiment: opt.Pooled = None, analysis: opt.AnalysisId = None, out: opt.Out = None
) -> None:
    """The ions' quantities, as CSV for MSstats."""
    from mspire_py.services.quant.msstats import msstats_table, write_for_program

    write_for_program(msstats_table(*opt.stored_result(db, experiment, roles.QUANTITIES, analysis)), out)


def export_msstats_tmt(
    db: opt.Db = opt.DEFAULT_DB, experiment: opt.Pooled = None, analysis: opt.AnalysisId = None, out: opt.Out = None
) -> None:
    """The ions' reporter quantities, as CSV for MSstatsTMT."""
    from mspire_py.services.quant.msstats import msstats_tmt_table, write_for_program

    write_for_program(msstats_tmt_table(*opt.stored_result(db, experiment, roles.QUANTITIES, analysis)), out)
