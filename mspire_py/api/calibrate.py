"""The m/z axes of profile spectra."""

from collections.abc import Sequence

from pandas import DataFrame

from mspire_py.api.base import Connected, several
from mspire_py.calibrate.self_calibration import Tuning
from mspire_py.model import roles
from mspire_py.services.calibrate.run import CalibrateSettings, calibrate
from mspire_py.services.calibrate.tables import calibrated_table, grid_table, spectrum_table


class CalibrateMethods(Connected):
    def calibrate(
        self,
        reference: str | None = None,
        *,
        peak_share: float = 0.2,
        weighting: float = 0.3,
        window: float = 3.0,
        floor: float = 0.8,
        smooth: bool = True,
    ) -> DataFrame:
        """Put profile spectra on one m/z axis. Returns a row for each."""
        tuning = Tuning(float(peak_share), float(weighting), float(window), float(floor), smooth)
        return self._frame(
            spectrum_table(self._store, calibrate(self._computing(), CalibrateSettings(tuning, reference)))
        )

    def calibrations(
        self, *, run: str | Sequence[str] = (), spectra: bool = False, analysis: int | None = None
    ) -> DataFrame:
        """Each warp on a grid; or the `spectra` themselves, with their calibrated m/z."""
        found = self._result(roles.CALIBRATIONS, analysis)
        return self._frame((calibrated_table if spectra else grid_table)(self._store, found, several(run)))
