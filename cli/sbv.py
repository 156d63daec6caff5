"""`mspire sbv`."""

from pathlib import Path
from typing import Annotated, Literal

from typer import BadParameter, Option

from . import options as opt
from .fir import Direction
from .output import show


def sbv(
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiment = None,
    threshold: Annotated[
        float, Option(parser=opt.share, metavar="FIR", help="Judge the hits with at most this q-value.")
    ] = 0.01,
    level: Annotated[
        Literal["psm", "ion", "peptide"], Option(help="What is counted. An ion is a sequence and charge.")
    ] = "psm",
    lone: Annotated[bool, Option("--lone", help="True peptides come with others of their protein.")] = False,
    residue: Annotated[
        list[str] | None, Option(metavar="LETTERS", help="A residue that the sample lacks, or is rich in.")
    ] = None,
    transmembrane: Annotated[
        bool, Option("--transmembrane", help="The sample lacks membrane proteins, or is rich in them.")
    ] = False,
    min_helices: Annotated[int, Option(min=1, metavar="N", help="What makes a membrane protein.")] = 1,
    ignore_helix_peptides: Annotated[
        bool, Option("--ignore-helix-peptides", help="A peptide that lies in a membrane helix is no indicator.")
    ] = False,
    min_abundance: Annotated[
        list[str] | None, Option(metavar="X", help="Proteins below this are not expected. FILE=X sets it for one file.")
    ] = None,
    protein_list: Annotated[
        list[Path] | None, Option(metavar="FILE", help="Proteins that are expected, or ones that are not.")
    ] = None,
    background: Annotated[
        Literal["auto", "ranks", "digest", "frequency"], Option(help="Where the share among false hits comes from.")
    ] = "auto",
    published: Annotated[
        bool, Option("--published", help="Use the dissertation's plateau, not a fitted ramp.")
    ] = False,
    plateau: Annotated[
        int | None, Option(min=2, metavar="N", help="Take the best N hits as true. It implies --published.")
    ] = None,
    analysis: opt.AnalysisId = None,
    score: Annotated[str | None, Option(metavar="NAME", help="Rank by this score, and use no q-values.")] = None,
    higher_is_better: Direction = None,
    top: Annotated[int | None, Option(min=1, metavar="N", help="Judge the best N hits.")] = None,
    peptides: Annotated[
        Path | None, Option(metavar="FILE", help="Judge the hits of these peptides, one on each line.")
    ] = None,
    curve: Annotated[bool, Option("--curve", help="Give a range of thresholds.")] = False,
    compare: Annotated[bool, Option("--compare", help="Judge every available method of estimating the FIR.")] = False,
    searches: Annotated[bool, Option("--searches", help="Judge each of several searches of the same runs.")] = False,
    entrapment: Annotated[
        str | None, Option(metavar="PATTERN", help="A regular expression for proteins that cannot be in the sample.")
    ] = None,
    entrapment_ratio: Annotated[
        float | None, Option(metavar="K", help="Their size over that of the others.  [default: measured]")
    ] = None,
    transfers: Annotated[bool, Option("--transfers", help="Judge transfers between runs, not PSMs.")] = False,
    seed: opt.Seed = 0,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """Estimate the FIR (FDR) from biases of the sample, with no need for decoys."""
    if compare + searches + transfers > 1 or (compare and curve):
        raise BadParameter("give one of --compare, --searches and --transfers; --compare takes no --curve.")
    try:
        least = {
            name or None: float(value) for name, _, value in (each.rpartition("=") for each in min_abundance or ())
        }
    except ValueError:
        raise BadParameter("--min-abundance takes a number, or FILE=NUMBER.") from None
    from mspire_py.services.sbv.run import SbvSettings, ValidatorChoice, sbv
    from mspire_py.services.sbv.tables import sbv_table

    choice = ValidatorChoice(
        residue or (), transmembrane, least, protein_list or (), min_helices, background, lone, ignore_helix_peptides
    )
    settings = SbvSettings(
        choice,
        threshold,
        level,
        plateau,
        analysis,
        score,
        higher_is_better,
        top,
        peptides,
        entrapment,
        entrapment_ratio,
        seed,
        transfers,
        published,
    )
    if compare:
        from mspire_py.services.sbv.compare_methods import compare_estimates, comparison_table

        show(comparison_table(compare_estimates(opt.computing(db, experiment), settings)), format, out)
    elif searches:
        from mspire_py.services.sbv.compare_searches import compare_searches, search_comparison_table

        show(
            search_comparison_table(compare_searches(opt.computing(db, experiment), settings), curve=curve),
            format,
            out,
        )
    else:
        show(sbv_table(sbv(opt.computing(db, experiment), settings), curve=curve), format, out)
