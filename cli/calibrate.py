"""Commands on the m/z axes of profile spectra."""

from typing import Annotated

from typer import Option

from mspire_py.model import roles

from . import options as opt
from .output import show


def calibrate(
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiment = None,
    reference: Annotated[
        str | None, Option(metavar="RUN", help="Whose axis is kept.  [default: the most central]")
    ] = None,
    peak_share: Annotated[float, Option(metavar="SHARE", help="The highest peaks, which calibrate.")] = 0.2,
    weighting: Annotated[float, Option(metavar="X", help="Of the newest shift in the predictor.")] = 0.3,
    window: Annotated[
        float, Option(metavar="POINTS", help="How far the corrector looks, scaled by the peak width.")
    ] = 3.0,
    floor: Annotated[float, Option(metavar="X", help="The least correlation of a calibration peak.")] = 0.8,
    smooth: Annotated[bool, Option(help="Apply the Savitzky-Golay filters first.")] = True,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """Put profile spectra on one m/z axis. The stored peaks stay as they are."""
    from mspire_py.services.calibrate.run import CalibrateSettings, Tuning, calibrate
    from mspire_py.services.calibrate.tables import spectrum_table

    scope, tuning = opt.computing(db, experiment), Tuning(peak_share, weighting, window, floor, smooth)
    show(spectrum_table(scope.store, calibrate(scope, CalibrateSettings(tuning, reference))), format, out)


def query_calibrations(
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiment = None,
    run: opt.Runs = None,
    analysis: opt.AnalysisId = None,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """Each profile spectrum's warp, on a grid."""
    from mspire_py.services.calibrate.tables import grid_table

    show(grid_table(*opt.stored_result(db, experiment, roles.CALIBRATIONS, analysis), run or ()), format, out)


def export_calibrated(
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiment = None,
    run: opt.Runs = None,
    analysis: opt.AnalysisId = None,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """Profile spectra with their calibrated m/z, as one table."""
    from mspire_py.services.calibrate.tables import calibrated_table

    show(calibrated_table(*opt.stored_result(db, experiment, roles.CALIBRATIONS, analysis), run or ()), format, out)
