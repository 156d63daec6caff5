"""Commands on how well runs went."""

from typing import Annotated

from typer import Option

from . import options as opt
from .output import show


def quality(
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiment = None,
    threshold: opt.PsmThreshold = 0.01,
    scheduler: opt.Scheduler = None,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """Measure how each run went, and name those that stand apart."""
    from mspire_py.services.quality.run import QualitySettings, quality
    from mspire_py.services.quality.tables import quality_table, run_records

    scope = opt.computing(db, experiment, scheduler=scheduler)
    show(quality_table(run_records(scope.store, [quality(scope, QualitySettings(threshold))])), format, out)


def query_quality(
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiments = None,
    run: opt.Runs = None,
    instrument: Annotated[str | None, Option(metavar="TEXT", help="A part of the model's name.")] = None,
    analysis: opt.AnalysisId = None,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """A row for each run of the lab, by instrument and date."""
    from mspire_py.services.quality.tables import lab_quality, quality_table, run_records

    scope = opt.reading(db, experiment)
    show(quality_table(run_records(scope.store, lab_quality(scope, analysis), run or (), instrument)), format, out)
