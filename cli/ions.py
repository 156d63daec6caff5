"""Commands that show other programs' intensities."""

from typing import Annotated

from typer import Option

from . import options as opt
from .output import show
from .query import Decoys


def query_ions(
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiments = None,
    run: opt.Runs = None,
    peptide: opt.Peptide = None,
    protein: opt.Protein = None,
    source: Annotated[str | None, Option(metavar="NAME", help="Only those of this program or file.")] = None,
    max_q: Annotated[
        float | None, Option(parser=opt.bounded_share, metavar="Q", help="By the program's own q-values.")
    ] = None,
    decoys: Decoys = None,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """A row for each ion that another program measured, as it gave it."""
    from mspire_py.services.ions.tables import ion_table

    show(ion_table(opt.reading(db, experiment), run or (), peptide, protein, source, max_q, decoys), format, out)


def query_intensities(
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiment = None,
    run: opt.Runs = None,
    by_run: Annotated[bool, Option("--by-run", help="A row for each run, with how well the two agree.")] = False,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """Another program's intensities beside mspire's own peak areas."""
    from mspire_py.services.ions.compare import intensity_table

    show(intensity_table(opt.reading(db, experiment), run or (), by_run=by_run), format, out)
