"""Differential abundance: its errors on simulated and on real mixtures, and its speed.

python benchmarks/differential.py [calibration] [mixtures] [speed]
"""

import logging
from pathlib import Path

import numpy as np
import pandas as pd
from harness import DATA, MSPIRE, measure, print_table, run_parts

import mspire_py
from mspire_py.simulate.mixtures import SCENARIOS, SHIFTED, MixtureSettings, errors_of, simulate_mixture

CONTRASTS = (
    ("cptac6", "6B", "6A"),
    ("cptac6", "6C", "6B"),
    ("ramus-2", "c50", "c25"),
    ("three-species", "A", "B"),
    ("ramus-100", "c100", "c1"),
)


def calibration(_: Path) -> None:
    scenarios = SCENARIOS | {"A tenth change, and all others shift a little": SHIFTED}
    rows = [[name, *(f"{each:.1%}" for each in errors_of(own, range(1000, 1100)))] for name, own in scenarios.items()]
    print_table(["Simulated study", "False at 5%", "Changes found", "Intervals hold", "Absences found"], rows)


def mixtures(folder: Path) -> None:
    rows = []
    for name, case, control in CONTRASTS:
        (lab := mspire_py.connect(folder / f"{name}.db")).ingest(DATA / "ratios" / name / "ions.csv.xz")
        amount = pd.read_csv(DATA / "ratios" / name / "truth.tsv.xz", sep="\t", index_col=0)
        true = np.sign(amount[case] - amount[control]).groupby(amount.index.str.split(";").str[0]).first()
        lab.differential(case, control)
        found = (
            lab.changes()
            .assign(true=lambda own, true=true: own.protein.str.split(";").str[0].map(true))
            .dropna(subset="true")
        )
        is_right = (np.sign(found.log2_fold) == found.true)[found.q_value <= 0.05]
        rows.append([f"{name}, {case} over {control}", (found.true != 0).sum(), is_right.sum(), (~is_right).sum()])
    print_table(["Mixture", "Changed", "Found", "False"], rows)


def speed(folder: Path) -> None:
    mixture = simulate_mixture(MixtureSettings(10_200, replicates=100, most_ions=3), np.random.default_rng(0))
    with (table := folder / "ions.csv").open("w") as out:
        out.writelines(mixture.msstats_lines())
    steps = ("ingest", table), ("quant",), ("differential",)
    costs = [measure(MSPIRE, *words, "--db", folder / "store.db") for words in steps]
    print_table(["10,000 proteins in 200 samples", "ingest", "quant", "differential"], [["", *costs]])


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    run_parts(calibration, mixtures, speed, need_data=(mixtures,))
