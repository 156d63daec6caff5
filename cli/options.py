"""Options that several commands share."""

from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer
from typer import Option

if TYPE_CHECKING:
    from mspire_py.model.analysis import Analysis
    from mspire_py.model.table import Table
    from mspire_py.services.db.list_and_sql import Store
    from mspire_py.services.ingest.save import OnConflict
    from mspire_py.services.provenance.scope import Scope

DEFAULT_DB = "mspire.db"
FormatName = Literal["table", "tsv", "csv", "json", "parquet", "xlsx"]

Db = Annotated[
    str, Option("--db", envvar="MSPIRE_DB", metavar="PATH_OR_URL", help="A SQLite file or a postgresql:// URL.")
]
Experiment = Annotated[
    str | None, Option("--experiment", "-e", metavar="NAME", help="Not needed if there is only one.")
]
NewExperiment = Annotated[
    str | None, Option("--experiment", "-e", metavar="NAME", help='Where it goes.  [default: "default"]')
]
Experiments = Annotated[
    list[str] | None, Option("--experiment", "-e", metavar="NAME", help="May be repeated.  [default: all]")
]
Pooled = Annotated[
    list[str] | None, Option("--experiment", "-e", metavar="NAME", help="Repeat it to pool experiments.")
]
# Accepted so that a script can pass -e to every command.
Unused = Annotated[str | None, Option("--experiment", "-e", hidden=True)]
Runs = Annotated[list[str] | None, Option("--run", metavar="NAME", help="May be repeated.")]
AnalysisId = Annotated[int | None, Option(metavar="ID", help="The analysis to use.  [default: the current one]")]
Format = Annotated[
    FormatName | None, Option("--format", help="[default: by the suffix of --out; table on a terminal; else tsv]")
]
Out = Annotated[Path | None, Option("--out", "-o", metavar="FILE", help="Write here, not to standard output.")]

PATHS = typer.Argument(metavar="PATH...", help="Files or folders; gz, xz and bz2 are read as they are.")
Design = Annotated[Path | None, Option(metavar="SHEET", help="A sample sheet.")]
Mapping = Annotated[
    Path | None, Option(metavar="TOML", help="What the columns of a table mean, if mspire does not know its program.")
]
Intensities = Annotated[
    str | None,
    Option(
        metavar="WHOSE",
        help="mspire for its own peak areas; imported, or the name of a program or a file, for another's.  "
        "[default: as in the current results, else its own if every run has spectra]",
    ),
]
RunName = Annotated[str | None, Option("--run", metavar="NAME", help="Treat all the files as this one run.")]
DecoyTag = Annotated[str | None, Option(metavar="TAG", help="What marks a decoy's name.  [default: detected]")]
ContaminantTag = Annotated[
    str | None, Option(metavar="TAG", help="What marks a contaminant's name.  [default: the usual tags]")
]
Replace = Annotated[
    bool,
    Option(
        "--replace", help="Replace a stored file of the same name or content, and drop the analyses that rest on it."
    ),
]
DryRun = Annotated[bool, Option("--dry-run", help="Show how the files would be understood, and store nothing.")]
Verbose = Annotated[bool, Option("--verbose", "-v", help="Show the running notes too.")]
Label = Annotated[
    str | None,
    Option(
        "--label",
        metavar="NAME",
        help="tmt6, tmt10, tmt11, tmtpro16, tmtpro18, itraq4, itraq8, silac, silac3, dimethyl or dimethyl3.  "
        "[default: as the searches show]",
    ),
]
Impurities = Annotated[
    Path | None,
    Option("--impurities", metavar="FILE", help="The vendor's sheet of the reporters' isotopic impurities."),
]
MIN_PURITY = Option(
    "--min-purity", min=0, max=1, metavar="SHARE", help="Leave out reporters whose precursor is less pure."
)
IgnoreLabels = Annotated[
    bool, Option("--ignore-labels", help="Quantify labelled runs as if they were label-free, adding up their channels.")
]
KeepBoth = Annotated[bool, Option("--keep-both", help="Store a file beside another of the same name.")]
Workers = Annotated[
    int | None, Option(min=1, metavar="N", help="Files or runs handled at once.  [default: one for each core, up to 8]")
]

Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Do the work on this Dask cluster.")]

Score = Annotated[str | None, Option(metavar="NAME", help="What ranks the hits.  [default: the engine's best]")]


def share(text: str) -> float:
    """As a decimal, so that 0.7% is exactly 0.007."""
    try:
        written = str(text).strip()
        return float(Decimal(written[:-1]) / 100) if written.endswith("%") else float(written)
    except (ValueError, ArithmeticError):
        raise typer.BadParameter("write it as 0.01 or 1%.") from None


def bounded_share(text: str) -> float:
    if not 0 <= (value := share(text)) <= 1:
        raise typer.BadParameter("it lies between 0 and 1. Write it as 0.01 or 1%.")
    return value


Threshold = Annotated[
    float, Option(parser=share, metavar="FIR", help="The false identification rate (FDR) to report at: 0.01 or 1%.")
]
PsmThreshold = Annotated[
    float,
    Option(parser=share, metavar="FIR", help="The false identification rate (FDR) of PSMs and peptides: 0.01 or 1%."),
]
ProteinThreshold = Annotated[
    float | None, Option(parser=share, metavar="FIR", help="That of protein groups.  [default: --threshold]")
]
TransferThreshold = Annotated[
    float | None, Option(parser=share, metavar="FIR", help="That of transfers, in each run.  [default: --threshold]")
]
DecoyRatio = Annotated[
    float | None,
    Option(metavar="R", help="Decoy over target database size.  [default: that of the stored FASTA, else 1]"),
]
Enzyme = Annotated[
    str, Option(metavar="NAME", help="trypsin, trypsin/p, lys-c, asp-n, chymotrypsin and others; join two with +.")
]
Seed = Annotated[int, Option(min=0, metavar="N", help="The same seed gives the same result.")]


Peptide = Annotated[
    str | None,
    Option("--peptide", "--sequence", metavar="LETTERS", help="I and L are alike; * stands for any stretch."),
]
Protein = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="An accession or a part between bars, a gene, or words of a description; * stands for any stretch.",
    ),
]


def only(
    db: str, experiment: str | list[str] | None, table: "Table", protein: str | None, peptide: str | None = None
) -> "Table":
    from mspire_py.services.query.sought import Sought, narrowed

    scope = reading(db, experiment)
    return narrowed(scope.store, table, Sought(protein, peptide), scope.names)


def open_store(db: str, scheduler: str | None = None) -> "Store":
    from mspire_py.services.db.list_and_sql import Store
    from mspire_py.services.parallel.executors import ClusterStore

    return ClusterStore(db, scheduler) if scheduler else Store(db)


def computing(
    db: str, experiments: str | list[str] | None, workers: int | None = None, scheduler: str | None = None
) -> "Scope":
    from mspire_py.services.provenance.scope import Scope

    return Scope.on(open_store(db, scheduler), experiments, workers)


def reading(db: str, experiments: str | list[str] | None) -> "Scope":
    from mspire_py.services.provenance.scope import Scope

    return Scope.reading(open_store(db), experiments)


def stored_result(
    db: str, experiments: str | list[str] | None, role: str, analysis: int | None
) -> tuple["Store", "Analysis"]:
    """The given analysis or the current one, which is computed if there is none."""
    from mspire_py.services.provenance.lookup import ensure

    scope = reading(db, experiments)
    return scope.store, ensure(scope, role, analysis)


def on_conflict(replace: bool, keep_both: bool) -> "OnConflict":
    if replace and keep_both:
        raise typer.BadParameter("give --replace or --keep-both, not both.")
    return "replace" if replace else "keep both" if keep_both else "refuse"


def split_at_commas(names: str | None) -> list[str]:
    return [name.strip() for name in (names or "").split(",") if name.strip()]
