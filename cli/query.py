"""`mspire query`."""

from typing import Annotated, Any

import typer
from typer import Option

from mspire_py.model.query_filters import HitFilter, ScanFilter

from . import options as opt
from .output import show

app = typer.Typer(help="Spectra, identifications, warps and quantities.", no_args_is_help=True)

Scan = Annotated[int | None, Option(metavar="N", help="The scan number.")]
NativeId = Annotated[str | None, Option(metavar="ID", help="The spectrum's id in its file.")]
Charge = Annotated[int | None, Option(metavar="Z", help="Of the precursor.")]
MinMz = Annotated[float | None, Option(metavar="MZ", help="Of the precursor.")]
MaxMz = MinMz
Seconds = Annotated[float | None, Option(metavar="SECONDS", help="Retention time.")]
Searches = Annotated[list[int] | None, Option(metavar="ID", help="May be repeated.")]
Modification = Annotated[str | None, Option(metavar="MOD", help="A name or a shift: Oxidation, 79.97, S:79.97.")]
MaxRank = Annotated[int | None, Option(metavar="N", help="1 for the engine's top hits.")]
Scores = Annotated[list[str] | None, Option(metavar="CONDITION", help='Such as "xcorr>=2.5". May be repeated.')]
MaxQ = Annotated[
    float | None, Option(parser=opt.share, metavar="Q", help="Decoys that pass are listed too, unless --targets.")
]
Decoys = Annotated[bool | None, Option("--decoys/--targets", help="Only these.  [default: both]")]
QAnalysis = Annotated[int | None, Option(metavar="ID", help="Where q-values come from.  [default: the current ones]")]
MsLevel = Annotated[int | None, Option(metavar="N", help="1 for survey scans.")]


def hit_filter(given: dict[str, Any]) -> HitFilter:
    """From a command's own arguments."""
    several: dict[str, Any] = {
        name: given[key] or () for name, key in (("runs", "run"), ("searches", "search"), ("scores", "score"))
    }
    single = {
        name: given[name]
        for name in ("scan", "peptide", "protein", "modification", "charge", "max_rank", "max_q", "decoys")
    }
    return HitFilter(
        **several, **single, mz=(given["min_mz"], given["max_mz"]), rt_s=(given["min_rt"], given["max_rt"])
    )


@app.command()
def scans(
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiments = None,
    run: opt.Runs = None,
    scan: Scan = None,
    native_id: NativeId = None,
    ms_level: MsLevel = None,
    charge: Charge = None,
    min_mz: MinMz = None,
    max_mz: MaxMz = None,
    min_rt: Seconds = None,
    max_rt: Seconds = None,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """A row for each scan."""
    from mspire_py.services.query.spectra import scans

    wanted = ScanFilter(run or (), scan, native_id, ms_level, charge, (min_mz, max_mz), (min_rt, max_rt))
    show(scans(opt.open_store(db), experiment or (), wanted), format, out)


@app.command()
def peaks(
    run: Annotated[str, Option(metavar="NAME", help="The run.")],
    scan: Scan = None,
    native_id: NativeId = None,
    position: Annotated[int | None, Option(metavar="N", help="In the file, from 0.")] = None,
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiments = None,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """The peaks of one spectrum, exactly as its file had them."""
    from mspire_py.services.query.spectra import peaks

    show(
        peaks(opt.open_store(db), experiment or (), run, scan=scan, native_id=native_id, position=position), format, out
    )


@app.command()
def xic(
    mz: Annotated[list[float], Option("--mz", metavar="MZ", help="May be repeated.")],
    ppm: Annotated[float, Option("--ppm", metavar="PPM", help="The tolerance either side.")] = 10.0,
    tolerance_mz: Annotated[float | None, Option(metavar="MZ", help="The tolerance in m/z, in place of --ppm.")] = None,
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiments = None,
    run: opt.Runs = None,
    min_rt: Seconds = None,
    max_rt: Seconds = None,
    min_mobility: Annotated[float | None, Option(metavar="X", help="In the run's own unit.")] = None,
    max_mobility: Annotated[float | None, Option(metavar="X", help="In the run's own unit.")] = None,
    ms_level: Annotated[int, Option(metavar="N", help="The scans to extract from.")] = 1,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """Extracted ion chromatograms."""
    from mspire_py.services.query.spectra import Extraction, xic

    wanted = Extraction(mz, ppm, tolerance_mz, (min_rt, max_rt), (min_mobility, max_mobility), ms_level)
    show(xic(opt.open_store(db), experiment or (), run or (), wanted), format, out)


def _hits(
    context: typer.Context,
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiments = None,
    run: opt.Runs = None,
    search: Searches = None,
    scan: Scan = None,
    peptide: opt.Peptide = None,
    protein: opt.Protein = None,
    modification: Modification = None,
    charge: Charge = None,
    max_rank: MaxRank = None,
    score: Scores = None,
    max_q: MaxQ = None,
    min_mz: MinMz = None,
    max_mz: MaxMz = None,
    min_rt: Seconds = None,
    max_rt: Seconds = None,
    decoys: Decoys = None,
    analysis: QAnalysis = None,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    from mspire_py.services.query import identifications

    ask = {"psms": identifications.psms, "peptides": identifications.peptides, "proteins": identifications.proteins}[
        str(context.info_name)
    ]
    show(ask(opt.reading(db, experiment), hit_filter(context.params), analysis), format, out)


@app.command()
def groups(
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Pooled = None,
    max_q: MaxQ = None,
    decoys: Decoys = None,
    protein: opt.Protein = None,
    analysis: opt.AnalysisId = None,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """A row for each protein group."""
    from mspire_py.services.query.identifications import groups

    show(opt.only(db, experiment, groups(opt.reading(db, experiment), max_q, decoys, analysis), protein), format, out)


@app.command()
def seen(
    peptide: opt.Peptide = None,
    protein: opt.Protein = None,
    max_q: Annotated[
        float | None, Option(parser=opt.bounded_share, metavar="Q", help="Of the PSMs.  [default: every winner]")
    ] = None,
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiments = None,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """Every run in which a peptide or protein has been seen, at what q-value and time."""
    from mspire_py.services.query.identifications import seen

    show(seen(opt.open_store(db), experiment or (), peptide, protein, max_q), format, out)


@app.command()
def protxml(
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiments = None,
    max_q: Annotated[
        float | None,
        Option(parser=opt.bounded_share, metavar="Q", help="By the probabilities, and by decoys if there are any."),
    ] = None,
    decoys: Decoys = None,
    decoy_ratio: Annotated[float, Option(min=1e-3, metavar="R", help="Decoy over target database size.")] = 1.0,
    protein: opt.Protein = None,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """A row for each of ProteinProphet's proteins, with its q-values."""
    from mspire_py.services.fir.protein_prophet import inference_table

    table = inference_table(opt.open_store(db), experiment or (), max_q, decoys, decoy_ratio)
    show(opt.only(db, experiment, table, protein), format, out)


@app.command()
def parameters(
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiments = None,
    run: opt.Runs = None,
    search: Searches = None,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """A row for each setting of each search, with those of its sequest.params."""
    from mspire_py.services.query.search_parameters import parameter_table

    show(parameter_table(opt.open_store(db), experiment or (), run or (), search or ()), format, out)


@app.command()
def gradients(
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiments = None,
    run: opt.Runs = None,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """A row for each step of each pump's programme."""
    from mspire_py.services.query.gradients import gradient_table

    show(gradient_table(opt.open_store(db), experiment or (), run or ()), format, out)


app.command("psms", help="A row for each hit, with all its scores.")(_hits)
app.command("peptides", help="A row for each peptide of the hits that pass the filters.")(_hits)
app.command("proteins", help="A row for each protein of the hits that pass the filters.")(_hits)
