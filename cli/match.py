"""Commands that detect and match features."""

from typing import Annotated

from typer import Option

from . import options as opt
from .output import show
from .query import Seconds

Mz = Annotated[float | None, Option(metavar="MZ", help="Of the feature.")]


def detect(
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiment = None,
    run: opt.Runs = None,
    workers: opt.Workers = None,
    scheduler: opt.Scheduler = None,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """Find features, with their fragments, in stored spectra."""
    from mspire_py.services.match.detect import DetectSettings, detect, detection_table

    show(
        detection_table(detect(opt.computing(db, experiment, workers, scheduler), DetectSettings(run or ()))),
        format,
        out,
    )


def match(
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Pooled = None,
    use: Annotated[
        str | None,
        Option(
            metavar="NAME,NAME",
            help="mz, time, mobility, fragments, or any numeric column.  [default: those four, if present]",
        ),
    ] = None,
    threshold: Annotated[
        float,
        Option(parser=opt.share, metavar="FIR", help="The FIR (FDR) of the identities that are carried to other runs."),
    ] = 0.01,
    donor_q: Annotated[
        float, Option(parser=opt.share, metavar="Q", help="Identities with at most this q-value are seeds and donors.")
    ] = 0.01,
    hold_out: Annotated[
        float, Option(metavar="SHARE", help="Of the identities: those that judge the matching and are no seeds.")
    ] = 0.2,
    foreign: Annotated[
        str | None, Option(metavar="RUN", help="Do the decoy test instead, with this run of another organism.")
    ] = None,
    published: Annotated[
        bool, Option("--published", help="Use the paper's priors, normal errors and linear drift.")
    ] = False,
    sweeps: Annotated[int, Option(metavar="N", help="Those that the probabilities are counted over.")] = 100,
    seed: opt.Seed = 0,
    workers: opt.Workers = None,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """Match features across runs, each with a probability, and carry identities along."""
    from mspire_py.services.match.run import ForeignSettings, MatchSettings, foreign_test, match
    from mspire_py.services.match.tables import match_summary

    settings = MatchSettings(opt.split_at_commas(use), threshold, donor_q, hold_out, published, sweeps, seed)
    scope = opt.computing(db, experiment, workers)
    done = (
        foreign_test(scope, ForeignSettings(**vars(settings), foreign=foreign)) if foreign else match(scope, settings)
    )
    show(match_summary(done), format, out)


def query_features(
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiments = None,
    run: opt.Runs = None,
    min_mz: Mz = None,
    max_mz: Mz = None,
    min_rt: Seconds = None,
    max_rt: Seconds = None,
    protein: opt.Protein = None,
    peptide: opt.Peptide = None,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """A row for each feature, ingested or detected."""
    from mspire_py.services.match.detect import feature_table

    table = feature_table(opt.reading(db, experiment), run or (), (min_mz, max_mz), (min_rt, max_rt))
    show(opt.only(db, experiment, table, protein, peptide), format, out)


def query_matches(
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiments = None,
    run: opt.Runs = None,
    min_probability: Annotated[
        float | None, Option(min=0, max=1, metavar="P", help="[default: all, even lone features]")
    ] = None,
    held_out: Annotated[bool, Option("--held-out", help="Give recall and mismatch instead.")] = False,
    analysis: opt.AnalysisId = None,
    protein: opt.Protein = None,
    peptide: opt.Peptide = None,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """A row for each feature, with its group."""
    from mspire_py.services.match.tables import find_match, held_out_table, match_table

    scope = opt.reading(db, experiment)
    if held_out:
        table = held_out_table(find_match(scope, analysis))
    else:
        table = match_table(scope, run or (), min_probability, analysis)
    show(opt.only(db, experiment, table, protein, peptide), format, out)
