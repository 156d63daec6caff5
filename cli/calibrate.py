"""Commands on the m/z axes of profile spectra."""

from typing import Annotated

from typer import Option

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
    from mspire_py.services.calibrate.run import Tuning, calibrate
    from mspire_py.services.calibrate.tables import spectrum_table

    store, tuning = opt.open_store(db), Tuning(peak_share, weighting, window, floor, smooth)
    show(spectrum_table(store, calibrate(store, experiment, tuning, reference)), format, out)


def query_calibrations(
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiment = None,
    run: opt.Runs = None,
    analysis: opt.AnalysisId = None,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """Each profile spectrum's warp, on a grid."""
    from mspire_py.services.calibrate.tables import find_calibration, grid_table

    store = opt.open_store(db)
    show(grid_table(store, find_calibration(store, experiment, analysis), run or ()), format, out)


def export_calibrated(
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiment = None,
    run: opt.Runs = None,
    analysis: opt.AnalysisId = None,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """Profile spectra with their calibrated m/z, as one table."""
    from mspire_py.services.calibrate.tables import calibrated_table, find_calibration

    store = opt.open_store(db)
    show(calibrated_table(store, find_calibration(store, experiment, analysis), run or ()), format, out)
