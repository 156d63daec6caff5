"""Speed and calibration of transfer, on simulated studies.

python benchmarks/transfer.py [extraction] [memory] [calibration] [sample_bias] [other_ways] [odd_run] [searched]
    [many_runs]
"""

import logging
import tempfile
import timeit
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from harness import DATA, MSPIRE, measure, print_table, run_parts

import mspire_py
from mspire_py.services.analyze.demo import write_study
from mspire_py.signals.extraction import Targets, extract, indexed
from mspire_py.signals.surveys import gather
from mspire_py.simulate.alignment_pairs import as_block, survey_run
from mspire_py.simulate.ions import nameless_ions
from mspire_py.simulate.run_effects import Clock, Instrument
from mspire_py.simulate.study import Study, StudySettings, simulate_study

NOISE = {
    "quiet": {},
    "noisy": {"jitter_s": 3.0, "instrument": Instrument(noise_peaks=1500)},
    "ion trap": {"jitter_s": 1.5, "instrument": Instrument(noise_peaks=300, ion_trap=True)},
}


def extraction(_: Path) -> None:
    print_table(["Ions, within ±60 s", "Peaks in the run", "Time"], [extracted(times) for times in (1, 10)])


def extracted(times: int) -> list[object]:
    """A longer run is the same one, end to end: simulating it would cost the square of its length."""
    rng, gradient_s = np.random.default_rng(0), 5400
    ions = nameless_ions(50_000, gradient_s, rng)
    scans = survey_run(ions, Clock(gradient_s), Instrument(cycle_s=1.2, noise_peaks=500), rng)
    starts_s = gradient_s * np.arange(times)
    block = as_block([replace(scan, rt_s=start_s + scan.rt_s) for start_s in starts_s for scan in scans])
    mz, charge, apex_s = np.tile(ions.mz, times), np.tile(ions.charge, times), (starts_s[:, None] + ions.apex_s).ravel()
    each = np.ones(len(mz))
    targets = Targets(mz, charge, apex_s, 60 * each, 1e-5 * mz, np.nan * each, each)
    seconds = min(timeit.repeat(lambda: extract(indexed(gather([block])), targets, 9.0), number=1, repeat=3))
    return [f"{len(mz):,}", f"{len(block.mz):,}", f"{seconds:.1f} s"]


def stored(folder: Path, settings: StudySettings, runs: int | None = None):
    study, folder = simulate_study(settings), Path(tempfile.mkdtemp(dir=folder))
    study.runs = study.runs[:runs]
    write_study(study, folder / "data")
    lab = mspire_py.connect(folder / "store.db")
    lab.ingest(folder / "data")
    return study, lab, folder / "store.db"


def memory(folder: Path) -> None:
    rows = []
    for replicates in (2, 8):
        _, lab, db = stored(folder, StudySettings(replicates=replicates, instrument=Instrument(noise_peaks=3000)))
        lab.align()
        cost = measure(MSPIRE, "transfer", "--db", db)
        rows.append([2 * replicates, f"{cost.seconds:.1f} s", f"{cost.megabytes:.0f} MB"])
    print_table(["Runs of 2 million peaks", "Time", "Memory"], rows)


def many_runs(folder: Path) -> None:
    """Tiny runs, so that whatever grows faster than their number shows."""
    small = Instrument(noise_peaks=10, cycle_s=2.0, top_n=3)
    study = simulate_study(StudySettings(proteins=120, ions=300, gradient_s=200, replicates=500, instrument=small))
    write_study(study, folder / "data")
    names, rows = sorted((each.stem for each in folder.glob("data/*.mzML")), key=lambda name: int(name[1:])), []
    for count in (200, 500, 1000):
        lab = mspire_py.connect(db := folder / f"{count}.db")
        lab.ingest(*(path for name in names[:count] for path in folder.glob(f"data/{name}.*")))
        lab.fir()
        steps = [
            ("align",),
            ("transfer", "--donor-q", "0.05"),
            ("quality", "--threshold", "0.05"),
            ("quant", "--threshold", "0.05"),
        ]
        rows.append([count, *(measure(MSPIRE, *words, "--db", db) for words in steps)])
    print_table(["Runs", "align", "transfer", "quality", "quant"], rows)


def calibration(folder: Path) -> None:
    rows = []
    for name, noise in NOISE.items():
        q_values, right = [], []
        for seed in range(200, 203):
            study, lab, _ = stored(folder, StudySettings(seed, proteins=1200, ions=5000, absent_share=0.2, **noise))
            q_values += (found := lab.transfers()).q_value.tolist()
            right += on_their_peaks(found, study)
        rows.append([name, *true_errors(q_values, right)])
    print_table(["True error, 3 studies", "Claimed 1%", "2%", "5%", "10%"], rows)


def sample_bias(folder: Path) -> None:
    """Its estimate of the transfers that carry a false peptide. Loose donors make those common."""
    found: dict[tuple[str, str], list[list[float]]] = {}
    for name, seed in product(NOISE, range(300, 304)):
        study, lab, _ = stored(folder, StudySettings(seed, proteins=1200, ions=5000, replicates=1, **NOISE[name]))
        present = {proforma for _, proforma, _ in study.apexes()}
        for donor_q, threshold in ((0.01, 0.05), (0.1, 0.2)):
            lab.transfer(threshold, donor_q=donor_q)
            row, carried = lab.sbv(threshold, transfers=True).iloc[-1], lab.transfers(max_q=threshold).proforma
            false = 1 - carried.isin(present).mean()
            own = found.setdefault((name, f"{donor_q:.0%}, {threshold:.0%}"), [])
            own.append([false, row.fir, row.fir_low <= false <= row.fir_high])
    rows = [[*key, *(f"{each:.1%}" for each in np.mean(own, axis=0))] for key, own in found.items()]
    print_table(["Study", "Donors and transfers at", "True", "Estimated", "Intervals that hold"], rows)


def on_their_peaks(found: pd.DataFrame, study: Study) -> list[bool]:
    apex_s = study.apexes()
    return [abs(apex_s.get((t.run, t.proforma, t.charge), np.inf) - t.rt_s) <= 5 for t in found.itertuples()]


def other_ways(folder: Path) -> None:
    """Transfer between MS/MS spectra, and the identities that match carries, in the quiet studies."""
    spectra, matches = [], []
    for seed in range(200, 203):
        study, lab, _ = stored(folder, StudySettings(seed, proteins=1200, ions=5000, absent_share=0.2))
        named, truth = lab.transfers(spectra=True), {run.name: run.true_peptides for run in study.runs}
        spectra.append(named.assign(right=[truth[t.run].get(t.scan) == t.peptide for t in named.itertuples()]))
        lab.match()
        matches.append((carried := lab.transfers()).assign(right=on_their_peaks(carried, study)))
    tables = {"transfer --spectra": pd.concat(spectra), "match": pd.concat(matches)}
    rows = [[name, *true_errors(each.q_value, each.right)] for name, each in tables.items()]
    print_table(["True error, 3 studies", "Claimed 1%", "2%", "5%", "10%"], rows)


def odd_run(folder: Path) -> None:
    """Three replicates that lack four fifths of the proteins, and one run that has them all."""
    found: dict[tuple[str, str], list[pd.DataFrame]] = {}
    for seed in range(200, 203):
        settings = StudySettings(seed, proteins=1200, ions=5000, replicates=3, absent_share=0.8)
        study, lab, _ = stored(folder, settings, runs=4)
        identified_elsewhere = lab.psms(max_q=0.01, decoys=False).query("run != 'B1'").proforma
        for method in (lab.transfer, lab.match):
            method()
            rows = (carried := lab.transfers()).assign(right=on_their_peaks(carried, study))
            is_from_odd = ~rows.proforma.isin(identified_elsewhere)
            for name, chosen in (("All", rows), ("From the odd run alone", rows[is_from_odd])):
                found.setdefault((method.__name__, name), []).append(chosen)
    tables = {key: pd.concat(each) for key, each in found.items()}
    table = [[*key, *true_errors(each.q_value, each.right)] for key, each in tables.items()]
    print_table(["True error, 3 studies", "Identities", "Claimed 1%", "2%", "5%", "10%"], table)


def searched(folder: Path) -> None:
    """A denser simulated study, whose spectra were searched with Comet. An apex may be 10 s off."""
    study, lab = DATA / "study", mspire_py.connect(folder / "store.db")
    lab.ingest(*study.glob("*.xz"))
    ions, scans = (pd.read_csv(study / f"truth-{name}.tsv.gz", sep="\t").fillna("") for name in ("ions", "scans"))
    apex_s = {(each.run, each.peptide.replace("I", "L"), each.charge): each.apex_rt for each in ions.itertuples()}
    peptides = {(each.run, each.scan): each.peptides.replace("I", "L").split(";") for each in scans.itertuples()}

    def is_right(found: Any) -> bool:
        peptide = found.peptide.replace("I", "L")
        if "scan" in found._fields:
            return peptide in peptides[found.run, found.scan]
        return abs(apex_s.get((found.run, peptide, found.charge), np.inf) - found.rt_s) <= 10

    tables = {"transfer": lab.transfers(), "transfer --spectra": lab.transfers(spectra=True)}
    lab.match()
    tables["match"] = lab.transfers()
    rows = [[name, *true_errors(each.q_value, list(map(is_right, each.itertuples())))] for name, each in tables.items()]
    print_table(["True error", "Claimed 1%", "2%", "5%", "10%"], rows)


def true_errors(q_values: Sequence[float], right: Sequence[bool]) -> list[str]:
    passing = [np.array(right)[np.array(q_values) <= threshold] for threshold in (0.01, 0.02, 0.05, 0.1)]
    return [f"{1 - each.mean():.2%} of {len(each):,}" if len(each) else "none" for each in passing]


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    run_parts(
        extraction, memory, calibration, sample_bias, other_ways, odd_run, searched, many_runs, need_data=(searched,)
    )
