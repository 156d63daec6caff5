"""Commands that compare the signal of two groups of runs."""

from typing import Annotated

from typer import Option

from . import options as opt
from .output import show

RunList = Annotated[
    list[str], Option(metavar="RUN,RUN", help="Runs, or a condition of the sample sheet. It may repeat.")
]


def compare(
    case: RunList,
    control: RunList,
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiment = None,
    min_fold: Annotated[float, Option(metavar="X", help="The least ratio that is listed.")] = 5.0,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """Find what one group of runs holds and another lacks, with no identifications.

    This gives leads in the raw signal, with no error rate. For which proteins changed, use mspire differential.
    """
    from mspire_py.services.compare.run import CompareSettings, compare
    from mspire_py.services.compare.tables import difference_table

    settings = CompareSettings(opt.split_at_commas(",".join(case)), opt.split_at_commas(",".join(control)), min_fold)
    scope = opt.computing(db, experiment)
    show(difference_table(scope.store, compare(scope, settings)), format, out)


def query_differences(
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiment = None,
    analysis: opt.AnalysisId = None,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """A row for each feature that mspire compare found."""
    from mspire_py.services.compare.tables import difference_table, find_comparison

    scope = opt.reading(db, experiment)
    show(difference_table(scope.store, find_comparison(scope, analysis)), format, out)
