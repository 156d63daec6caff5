"""Commands that draw."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option, echo

from . import options as opt
from .evidence import Ppm, ToleranceMz
from .query import Charge, NativeId, Scan

Threshold = Annotated[
    float | None,
    Option(parser=opt.share, metavar="FIR", help="The FIR (FDR) to show.  [default: that of the q-values]"),
]
PlotName = Literal[
    "fir",
    "scores",
    "decoy-fit",
    "plateau",
    "sbv",
    "mass-error",
    "charges",
    "missed-cleavages",
    "warps",
    "residuals",
    "chromatograms",
    "similarity",
    "signal-map",
    "transfers",
    "gradient",
    "calibration",
    "matches",
    "run-quality",
    "instrument-drift",
    "pca",
    "correlation",
    "completeness",
    "replicates",
    "heat-map",
    "volcano",
    "p-values",
    "differences",
    "experiments",
    "pooled",
    "overlap",
    "yield",
    "searches",
    "spectrum",
    "xic",
    "coverage",
]


def report(
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiments = None,
    out: Annotated[Path, Option("--out", "-o", metavar="DIR", help="A folder, or a name that ends in .html.")] = Path(
        "mspire-report"
    ),
    threshold: Threshold = None,
    protein_threshold: Annotated[
        float | None,
        Option(
            parser=opt.share, metavar="FIR", help="[default: --threshold if given, else that of the protein groups]"
        ),
    ] = None,
) -> None:
    """Write one page on some experiments, with its tables."""
    from mspire_py.services.report.run import report

    echo(report(opt.reading(db, experiment), out, threshold, protein_threshold))


def plot(
    what: Annotated[PlotName, Argument()],
    out: Annotated[
        Path | None, Option("--out", "-o", metavar="FILE", help="PNG, SVG or PDF.  [default: WHAT.png]")
    ] = None,
    db: opt.Db = opt.DEFAULT_DB,
    experiment: Annotated[
        list[str] | None,
        Option("--experiment", "-e", metavar="NAME", help="Repeat it for a figure across experiments."),
    ] = None,
    analysis: opt.AnalysisId = None,
    run: opt.Runs = None,
    threshold: Threshold = None,
    scan: Scan = None,
    native_id: NativeId = None,
    peptide: opt.Peptide = None,
    protein: opt.Protein = None,
    charge: Charge = None,
    ppm: Ppm = None,
    tolerance_mz: ToleranceMz = None,
) -> None:
    """Draw a figure. A spectrum takes --run and --scan, an xic --peptide, and coverage --protein."""
    from mspire_py.services.report.plot import Subject, plot

    subject = Subject(scan, native_id, peptide, protein, charge, ppm, tolerance_mz)
    echo(plot(opt.reading(db, experiment), what, out, analysis, run or (), threshold, subject))
