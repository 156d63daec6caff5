"""Simulated runs of the usual size: 90 minutes and 53,000 spectra, with five hits for each fragment spectrum."""

from pathlib import Path

from harness import ROOT

from mspire_py.services.analyze.demo import write_study
from mspire_py.simulate.run_effects import Instrument
from mspire_py.simulate.study import StudySettings, simulate_study


def usual_study(runs: int) -> Path:
    """It is kept under build/, since each run takes half a minute to simulate."""
    study, instrument = ROOT / "build" / f"usual-{runs}", Instrument(cycle_s=1.2, top_n=14, noise_peaks=600)
    if not study.exists():
        settings = StudySettings(
            proteins=6000, ions=70_000, gradient_s=5400, replicates=runs // 2, drift_s=60, instrument=instrument
        )
        write_study(simulate_study(settings), draft := study.with_suffix(".draft"))
        draft.rename(study)
    return study
