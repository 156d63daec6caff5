"""Queries on what lies behind an identification."""

from typing import Annotated

from typer import Option

from . import options as opt
from .output import show
from .query import NativeId, Scan

Ppm = Annotated[
    float | None, Option("--ppm", metavar="PPM", help="The tolerance either side.  [default: by the spectra]")
]
ToleranceMz = Annotated[float | None, Option(metavar="MZ", help="The tolerance in m/z, in place of --ppm.")]


def fragments(
    run: Annotated[str, Option(metavar="NAME", help="The run.")],
    scan: Scan = None,
    native_id: NativeId = None,
    peptide: Annotated[
        str | None, Option(metavar="LETTERS", help="Another of the scan's hits, or its ProForma.")
    ] = None,
    ppm: Ppm = None,
    tolerance_mz: ToleranceMz = None,
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiments = None,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """A row for each fragment of a scan's best hit, with its peak if it has one."""
    from mspire_py.services.evidence.spectrum import Tolerance, best_hit_annotated

    found = best_hit_annotated(opt.reading(db, experiment), run, scan, native_id, peptide, Tolerance(ppm, tolerance_mz))
    show(found.table, format, out)


def coverage(
    protein: opt.Protein = None,
    max_q: Annotated[float, Option(parser=opt.bounded_share, metavar="Q", help="Of the PSMs that count.")] = 0.01,
    by_peptide: Annotated[bool, Option("--by-peptide", help="A row for each peptide, with its place.")] = False,
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiments = None,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """A protein's sequence, with the residues that its peptides cover as capitals."""
    from mspire_py.services.evidence.coverage import coverage_table, coverages

    found = coverages(opt.open_store(db), experiment or (), protein, max_q)
    show(coverage_table(found, by_peptide=by_peptide), format, out)
