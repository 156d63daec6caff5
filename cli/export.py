"""`mspire export` and `mspire convert`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option, Typer

from mspire_py.model.query_filters import ScanFilter

from . import align, calibrate, quant
from . import options as opt
from . import query as q

app = Typer(help="Write files for other programs.", no_args_is_help=True)

Out = Annotated[
    Path | None,
    Option("--out", "-o", metavar="PATH", help="A file, perhaps .gz, or a folder.  [default: standard output]"),
]


def _hits(
    context: Context,
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiment = None,
    run: opt.Runs = None,
    search: q.Searches = None,
    scan: q.Scan = None,
    peptide: opt.Peptide = None,
    protein: opt.Protein = None,
    modification: q.Modification = None,
    charge: q.Charge = None,
    max_rank: q.MaxRank = None,
    score: q.Scores = None,
    max_q: q.MaxQ = None,
    min_mz: q.MinMz = None,
    max_mz: q.MaxMz = None,
    min_rt: q.Seconds = None,
    max_rt: q.Seconds = None,
    decoys: q.Decoys = None,
    analysis: q.QAnalysis = None,
    out: Out = None,
) -> None:
    from mspire_py.services.export.hits import export_hits
    from mspire_py.services.export.run import export_fasta

    store, wanted = opt.open_store(db), q.hit_filter(context.params)
    if context.info_name == "fasta":
        export_fasta(store, experiment, out, wanted, analysis)
    else:
        export_hits(store, experiment, str(context.info_name), out, wanted, analysis)


def _spectra(
    context: Context,
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiment = None,
    run: opt.Runs = None,
    scan: q.Scan = None,
    native_id: q.NativeId = None,
    ms_level: q.MsLevel = None,
    charge: q.Charge = None,
    min_mz: q.MinMz = None,
    max_mz: q.MaxMz = None,
    min_rt: q.Seconds = None,
    max_rt: q.Seconds = None,
    aligned: Annotated[bool, Option("--aligned", help="Give times as aligned to the reference run.")] = False,
    calibrated: Annotated[bool, Option("--calibrated", help="Give profile spectra their calibrated m/z.")] = False,
    out: Out = None,
) -> None:
    from mspire_py.services.export.run import export_spectra

    wanted = ScanFilter(run or (), scan, native_id, ms_level, charge, (min_mz, max_mz), (min_rt, max_rt))
    export_spectra(
        opt.open_store(db), experiment, str(context.info_name), out, wanted, aligned=aligned, calibrated=calibrated
    )


def _warps(
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiment = None,
    run: opt.Runs = None,
    analysis: opt.AnalysisId = None,
    out: Out = None,
) -> None:
    from mspire_py.services.export.run import export_warps

    export_warps(opt.open_store(db), experiment, out, run or (), analysis)


def _consensus(
    db: opt.Db = opt.DEFAULT_DB, experiment: opt.Experiment = None, analysis: opt.AnalysisId = None, out: Out = None
) -> None:
    from mspire_py.services.export.consensus import export_consensus

    export_consensus(opt.reading(db, experiment), out, analysis)


def _sdrf(db: opt.Db = opt.DEFAULT_DB, experiment: opt.Experiment = None, out: Out = None) -> None:
    from mspire_py.services.export.sdrf import export_sdrf

    export_sdrf(opt.reading(db, experiment), out)


def _pride(
    out: Annotated[Path, Option("--out", "-o", metavar="FOLDER", help="A new or empty folder.")],
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiment = None,
) -> None:
    from mspire_py.services.export.pride import export_pride

    export_pride(opt.reading(db, experiment), out)


for name, command, purpose in (
    ("pride", _pride, "A folder to deposit: results, spectra, FASTA, SDRF, methods and checksums."),
    ("sdrf", _sdrf, "The samples and runs as SDRF-Proteomics."),
    ("pepxml", _hits, "Hits as pepXML."),
    ("mzid", _hits, "Hits and protein groups as mzIdentML 1.1."),
    ("mztab", _hits, "Hits, protein groups and quantities as mzTab 1.0."),
    ("pin", _hits, "Hits as input for Percolator or mokapot."),
    ("sqt", _hits, "Hits as SQT, a file for each search."),
    ("fasta", _hits, "The stored proteins, or those that query proteins lists with these filters."),
    ("mzml", _spectra, "Spectra as indexed mzML, a file for each run."),
    ("mgf", _spectra, "Fragment spectra as MGF, a file for each run."),
    ("ms2", _spectra, "Fragment spectra as MS2, a file for each run."),
    ("consensus", _consensus, "The consensus and difference runs of mspire compare, as four mzML files."),
    ("trafoxml", _warps, "Warps for OpenMS, a file for each run."),
    ("lmat", align.export_matrix, "A run's survey scans as OBI-Warp's binary matrix."),
    ("lmata", align.export_matrix, "A run's survey scans as OBI-Warp's text matrix."),
    ("msstats", quant.export_msstats, None),
    ("msstatstmt", quant.export_msstats_tmt, None),
    ("calibrated", calibrate.export_calibrated, None),
):
    app.command(name, help=purpose)(command)


def convert(
    paths: Annotated[list[Path], Argument(metavar="IN...", help="Files or folders.")],
    out: Annotated[
        Path, Argument(metavar="OUT", help="A file, whose suffix gives the format; or a folder, with --to.")
    ],
    to: Annotated[
        str | None, Option(metavar="FORMAT", help="pepxml, mzid, mztab, pin, sqt, mzml, mgf, ms2 or fasta.")
    ] = None,
    run: opt.RunName = None,
    decoy_tag: opt.DecoyTag = None,
) -> None:
    """Turn one format into another, with no store to manage."""
    from mspire_py.services.export.convert import Reading, convert

    convert(paths, out, to, Reading(run, decoy_tag))
