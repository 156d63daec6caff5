from pathlib import Path

import numpy as np
import pytest

from helpers import warnings_in, write
from mspire_py import EstimateWithheldError
from mspire_py.simulate.profiles import simulate_profile


def profile(name, shift=0.0, **options):
    mz, intensity = simulate_profile(
        np.linspace(1000, 9000, 12_000), lambda mz: shift * mz / 4000, seed=len(name), **options
    )
    return write(f"{name}.txt", "".join(f"{a:.4f} {b:.0f}\n" for a, b in zip(mz, intensity, strict=True)))


def test_spectra_are_calibrated_to_the_central_one_and_stay_as_they_were(lab, caplog):
    lab.ingest(profile("low", -2), profile("middle"), profile("higher", 2), profile("stranger", sample=7))
    raw = lab.peaks("higher", 1)
    summary = lab.calibrate().set_index("run")
    assert summary.status.to_dict() == {
        "higher": "warped",
        "low": "warped",
        "middle": "reference",
        "stranger": "unwarped",
    }
    assert "stranger" in warnings_in(caplog) and (summary.correlation_after > summary.correlation_before).sum() == 2
    grid = lab.calibrations().set_index("run")
    assert grid.calibrated_mz["higher"].to_numpy() == pytest.approx(grid.mz["higher"].to_numpy() / 1.0005, abs=0.25)
    assert grid.calibrated_mz["stranger"].equals(grid.mz["stranger"])
    moved = lab.calibrations(run="higher", spectra=True)
    assert moved.intensity.equals(raw.intensity) and (moved.mz < raw.mz).all() and lab.peaks("higher", 1).equals(raw)
    assert "Calibration peaks" in Path(lab.plot("calibration", "warp.svg")).read_text()


def test_centroided_spectra_are_not_calibrated(local, study_folder):
    local.ingest(study_folder / "A1.mzML")
    with pytest.raises(EstimateWithheldError, match="two profile spectra"):
        local.calibrate()
