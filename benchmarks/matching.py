"""Feature matching: its time and memory, and how true its probabilities are. And the time to calibrate a spectrum.

python benchmarks/matching.py [real] [scale] [probabilities] [calibration]
"""

import time
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
from harness import DATA, MSPIRE, measure, print_table, run_parts

from mspire_py.alignment import self_calibration
from mspire_py.matching.matching import Method, match
from mspire_py.simulate.features import FeatureSettings, judged_matches, simulate_features


def timed(name: str, paths: list[Path], db: Path) -> None:
    costs = measure(MSPIRE, "ingest", *paths, "--db", db), measure(MSPIRE, "match", "--db", db)
    print_table(
        ["Data", "ingest", "match"], [[name, *(f"{each.seconds:.0f} s, {each.megabytes:.0f} MB" for each in costs)]]
    )


def real(folder: Path) -> None:
    timed("three PLGS tables", sorted((DATA / "hdmse").iterdir()), folder / "real.db")


def scale(folder: Path) -> None:
    for runs, peptides in ((20, 6000), (20, 60_000)):
        study = simulate_features(FeatureSettings(runs, peptides, 5400, ppm=2, jitter_s=3, noise_share=0.1))
        table = pd.DataFrame(study.features._asdict() | {"mobility": study.mobility})
        table.to_csv(folder / "features.tsv", sep="\t", index=False, float_format="%.10g")
        timed(f"{runs} runs of {len(table) // runs:,}", [folder / "features.tsv"], folder / f"{peptides}.db")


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
    run_parts(real, scale, probabilities, calibration)
