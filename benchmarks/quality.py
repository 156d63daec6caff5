"""How often run quality raises a false alarm, and which faults it finds, on simulated studies.

python benchmarks/quality.py [false_alarms] [faults]
"""

import csv
import logging
import shutil
from dataclasses import replace
from pathlib import Path

from harness import print_table, run_parts

import mspire_py
from mspire_py.services.analyze.demo import write_study
from mspire_py.simulate.run_effects import Instrument
from mspire_py.simulate.study import StudySettings, simulate_study

SMALL = StudySettings(proteins=400, ions=1200, gradient_s=500, ranks=1)
DESIGNS = {
    "Two replicates of two conditions": SMALL,
    "Three replicates, and a fifth of the proteins absent from one condition": replace(
        SMALL, replicates=3, absent_share=0.2
    ),
    "Four replicates of one sample, labelled as two conditions": replace(SMALL, conditions="A", replicates=4),
    "A noisy ion trap": replace(SMALL, jitter_s=1.5, instrument=Instrument(noise_peaks=300, ion_trap=True)),
}
STUDIES = 15


def attention(folder: Path, settings: StudySettings, conditions: str = "") -> list[dict[str, str]]:
    """The rows that name a run."""
    shutil.rmtree(folder := folder / "study", ignore_errors=True)
    write_study(study := simulate_study(settings), folder / "data")
    if conditions:
        rows = "".join(f"{run.name}\t{each}\n" for run, each in zip(study.runs, conditions, strict=True))
        (folder / "data/design.tsv").write_text("run\tcondition\n" + rows)
    mspire_py.connect(folder / "store.db").analyze(folder / "data", out=folder / "out", workers=1)
    with (folder / "out/attention.tsv").open() as table:
        return [row for row in csv.DictReader(table, delimiter="\t") if row["run"]]


def false_alarms(folder: Path) -> None:
    rows = []
    for name, settings in DESIGNS.items():
        labels = "AABB" if settings.conditions == "A" else ""
        found = [attention(folder, replace(settings, seed=500 + seed), labels) for seed in range(STUDIES)]
        problems = sorted({row["problem"] for each in found for row in each})
        rows.append([name, f"{sum(map(bool, found))} of {STUDIES}", ", ".join(problems)])
    print_table(["Good studies", "With a run named", "For"], rows)


def faults(folder: Path) -> None:
    seeds, rows = range(600, 605), []
    for seconds, left in ((100, 0.02), (100, 0.3), (30, 0.02), (15, 0.02)):
        faulty = (("B2", Instrument(spray_failures=((200, 200 + seconds, left),))),)
        found = [attention(folder, replace(SMALL, seed=seed, faulty=faulty)) for seed in seeds]
        named = [{row["run"] for row in each if row["problem"] == "Failed stretch"} == {"B2"} for each in found]
        rows.append([f"The spray falls to {left:.0%} for {seconds} s", f"{sum(named)} of {len(seeds)}"])
    for conditions in ("ABAB", "AABABB"):
        settings = replace(SMALL, replicates=len(conditions) // 2)
        found = [attention(folder, replace(settings, seed=seed), conditions) for seed in seeds]
        named = [any(row["problem"] == "Possible swap" for row in each) for each in found]
        rows.append([f"Two of {len(conditions)} samples are swapped", f"{sum(named)} of {len(seeds)}"])
    print_table(["Fault", "Found"], rows)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    run_parts(false_alarms, faults)
