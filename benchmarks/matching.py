"""Feature matching: its time and memory, and how true its probabilities are. And the time to calibrate a spectrum.

python benchmarks/matching.py [real] [scale] [probabilities] [calibration]
"""

import sys
import time
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
from harness import DATA, MSPIRE, Cost, measure, print_table, run_parts

from mspire_py.calibrate import self_calibration
from mspire_py.match.run import Method, match
from mspire_py.simulate.features import FeatureSettings, judged_matches, simulate_features

PYOPENMS = """
import sys, pandas, pyopenms
maps = []
for _, rows in pandas.read_csv(sys.argv[1], sep="\\t").groupby("run"):
    maps.append(pyopenms.FeatureMap())
    for row in rows.itertuples():
        one = pyopenms.Feature()
        one.setMZ(row.mz), one.setRT(row.rt_s), one.setIntensity(row.intensity), one.setCharge(row.charge)
        maps[-1].push_back(one)
    maps[-1].setUniqueIds()
pyopenms.FeatureGroupingAlgorithmKD().group(maps, groups := pyopenms.ConsensusMap())
assert groups.size()
"""


def timed(paths: list[Path], db: Path) -> list[Cost]:
    return [measure(MSPIRE, "ingest", *paths, "--db", db), measure(MSPIRE, "match", "--db", db)]


def real(folder: Path) -> None:
    costs = timed(sorted((DATA / "hdmse").iterdir()), folder / "real.db")
    print_table(["Data", "ingest", "match"], [["three PLGS tables", *costs]])


def scale(folder: Path) -> None:
    rows, path = [], folder / "features.tsv"
    for runs, peptides in ((20, 6000), (20, 60_000)):
        study = simulate_features(FeatureSettings(runs, peptides, 5400, ppm=2, jitter_s=3, noise_share=0.1))
        table = pd.DataFrame(study.features._asdict() | {"mobility": study.mobility})
        table.to_csv(path, sep="\t", index=False, float_format="%.10g")
        costs = *timed([path], folder / f"{peptides}.db"), measure(sys.executable, "-c", PYOPENMS, path)
        rows.append([f"{runs} runs of {len(table) // runs:,}", *costs])
    print_table(["Features", "mspire ingest", "mspire match", "pyOpenMS groups"], rows)


def probabilities(_: Path) -> None:
    studies = [
        simulate_features(FeatureSettings(peptides=6000, ppm=30, jitter_s=25, seed=seed)) for seed in (11, 12, 13)
    ]
    edges, rows = [0, 0.5, 0.8, 0.95, 1], []
    for name, mobility, products, published in (
        ("m/z and time", False, False, False),
        ("with mobility", True, False, False),
        ("with product ions", False, True, False),
        ("with both", True, True, False),
        ("m/z and time, `--published`", False, False, True),
    ):
        method, found = Method(("mz", "time", *["mobility"] * mobility), published), []
        for each in studies:
            no_seeds = np.full(len(each.peptide), -1)
            groups = match(
                each.features, {"mobility": each.mobility}, each.fragments if products else None, no_seeds, method
            ).groups
            found.append(judged_matches(each, groups.group, groups.is_anchor, groups.probability))
        claimed, right = (np.concatenate([each[at] for each in found]) for at in (0, 1))
        classes = [(claimed > low) & (claimed <= high) for low, high in pairwise(edges)]
        recall = f"{np.mean([each[2] for each in found]):.1%}"
        rows.append(
            [
                name,
                recall,
                f"{1 - right.mean():.1%}",
                *(f"{claimed[each].mean():.1%} / {right[each].mean():.1%}" for each in classes),
            ]
        )
    print_table(["Dimensions", "Recall", "Wrong", *(f"up to {each}" for each in edges[1:])], rows)


def calibration(_: Path) -> None:
    table = pd.read_csv(DATA / "maldi" / "serum.tsv.xz", sep="\t")
    first, *others = (
        self_calibration.Profile.of(table.mz.to_numpy(), table[name].to_numpy()) for name in table.columns[1:]
    )
    scale = self_calibration.scale_of(first)
    reference, times = (
        self_calibration.Reference(self_calibration.prepared(first, scale), scale, self_calibration.Tuning()),
        [],
    )
    for spectrum in others:
        start = time.perf_counter()
        reference.fit(self_calibration.prepared(spectrum, scale))
        times.append(time.perf_counter() - start)
    print_table(["Points", "Smoothing, baseline and warp"], [[len(table), f"{1e3 * np.median(times):.1f} ms"]])


if __name__ == "__main__":
    run_parts(real, scale, probabilities, calibration, need_data=(real, calibration))
