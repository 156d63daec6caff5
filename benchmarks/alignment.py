"""Speed, memory and accuracy of alignment, on simulated runs.

python benchmarks/alignment.py [kernel] [long] [many] [scenarios]
"""

import tempfile
import timeit
from functools import partial
from pathlib import Path

import numpy as np
from harness import MSPIRE, measure, print_table, run_parts

from mspire_py.align import landmarks, signal_maps
from mspire_py.align.matrices import Matrix, binned, resampled
from mspire_py.align.obiwarp import ObiSettings, obiwarp
from mspire_py.formats import mzml_writer
from mspire_py.formats.table_writer import write_text
from mspire_py.signals.surveys import Tolerance, gather
from mspire_py.simulate.alignment_pairs import SCENARIOS, as_block, simulate_pair, survey_run
from mspire_py.simulate.ions import nameless_ions
from mspire_py.simulate.run_effects import Clock, Instrument


def kernel(_: Path) -> None:
    """A usual run has 4,500 survey scans."""
    rng, rows = np.random.default_rng(0), []
    for scans, repeats in ((1600, 20), (4500, 5), (45_000, 1)):
        first = rng.lognormal(8, 2, (scans, 1160)).astype(np.float32)
        second = np.roll(first, 30, axis=0) * rng.lognormal(0, 0.3, first.shape).astype(np.float32)
        runs = [Matrix(np.arange(float(scans)), 400, 1.0, each) for each in (first, second)]
        jobs = [partial(np.matmul, first, second.T), partial(obiwarp, *runs, ObiSettings())]
        times = np.min([[timeit.timeit(job, number=1) for job in jobs] for _ in range(repeats)], axis=0)
        rows.append([f"{scans:,}", *(f"{each:.3g} s" for each in times)])
    print_table(["Scans of 1,160 bins", "Bare product", "Scores, path and warp"], rows)


def store_of(folder: Path, runs: int, gradient_s: float, ions: int, cycle_s: float) -> Path:
    rng, folder = np.random.default_rng(0), Path(tempfile.mkdtemp(dir=folder))
    sample = nameless_ions(ions, gradient_s, rng)
    for run in range(runs):
        spectra = survey_run(
            sample, Clock(gradient_s, tuple(rng.uniform(-40, 40, 2))), Instrument(cycle_s=cycle_s, noise_peaks=200), rng
        )
        write_text(mzml_writer.write(str(run), spectra, len(spectra)), folder / f"{run}.mzML")
    measure(MSPIRE, "ingest", folder, "--db", folder.with_suffix(".db"))
    return folder.with_suffix(".db")


def long(folder: Path) -> None:
    db, rows = store_of(folder, 2, 10_000, 20_000, 0.5), []
    for method in ("auto", "obiwarp", "signal-map"):
        cost = measure(MSPIRE, "align", "--method", method, "--db", db)
        rows.append([method, f"{cost.seconds:.1f} s", f"{cost.megabytes:.0f} MB"])
    print_table(["Two runs of 20,000 scans", "Time", "Memory"], rows)


def many(folder: Path) -> None:
    costs = {runs: measure(MSPIRE, "align", "--db", store_of(folder, runs, 1200, 3000, 1.5)) for runs in (4, 16, 64)}
    print_table(
        ["Runs of 800 scans", "Time", "Memory"],
        [[runs, f"{cost.seconds:.1f} s", f"{cost.megabytes:.0f} MB"] for runs, cost in costs.items()],
    )


def scenarios(_: Path) -> None:
    rows = []
    for name, scenario in SCENARIOS.items():
        errors = []
        for trap in (False, True):
            pair = simulate_pair(scenario, 100, ion_trap=trap)
            blocks = [[as_block(each)] for each in (pair.run, pair.reference)]
            surveys = list(map(gather, blocks))
            warps = (
                landmarks.match(*map(landmarks.find_landmarks, surveys)).fit.warp,
                obiwarp(*(resampled(binned(each), 1.5) for each in blocks), ObiSettings())[0],
                signal_maps.signal_map(*surveys, Tolerance(mz=0.4) if trap else Tolerance(ppm=25))[0],
            )
            errors.append([np.abs(warp(pair.run_s) - pair.reference_s).mean() if warp else np.nan for warp in warps])
        rows.append([name, *(f"{high:.2f} / {low:.2f}" for high, low in zip(*errors, strict=True))])
    print_table(["Mean error in s: high resolution / ion trap", "auto", "obiwarp", "signal-map"], rows)


if __name__ == "__main__":
    run_parts(kernel, long, many, scenarios)
