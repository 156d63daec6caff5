"""Labelled samples: how true folds and error rates are over simulated studies, and the time to read reporters.

python benchmarks/labels.py [folds] [reporters]
"""

import logging
from dataclasses import replace
from pathlib import Path
from tempfile import mkdtemp

import numpy as np
from harness import MSPIRE, measure, print_table, run_parts

import mspire_py
from mspire_py.formats import mzml_writer
from mspire_py.formats.table_writer import write_text
from mspire_py.model.labels import LABELS
from mspire_py.model.records import Acquisition
from mspire_py.services.analyze.demo import write_study
from mspire_py.simulate.plexes import IMPURITIES, PlexSettings, simulate_plexes

SEEDS = range(100, 110)
KINDS = {
    "TMT 10-plex, two plexes with a reference": PlexSettings(),
    "The same, with no reference": PlexSettings(has_reference=False),
    "The same, by MS3": PlexSettings(by_ms3=True),
    "The same, with no change": PlexSettings(changed_share=0),
    "SILAC, four runs with swapped labels": PlexSettings("SILAC", 4),
}


def judged(folder: Path, settings: PlexSettings) -> tuple[int, int, int, float]:
    """True calls, false calls, the tested proteins that changed, and their median log2 fold."""
    study, folder = simulate_plexes(settings), Path(mkdtemp(dir=folder))
    write_study(study, folder / "data")
    lab, sheet = mspire_py.connect(folder / "store.db"), None
    if kit := LABELS.get(settings.label):
        rows = (f"{name},{100 * IMPURITIES[-1]},{100 * IMPURITIES[1]}\n" for name in kit.channels)
        (sheet := folder / "lot.csv").write_text("".join(["tag,-13C,+13C\n", *rows]))
    lab.ingest(folder / "data", workers=1)
    lab.quant(impurities=sheet)
    lab.differential("B", "A", shuffles=0)
    rows = lab.changes()
    is_changed, is_called = rows.protein.map(study.folds["B"]) == 2, rows.q_value <= 0.05
    is_true = is_called & is_changed & (rows.log2_fold > 0)
    return is_true.sum(), (is_called & ~is_true).sum(), is_changed.sum(), rows.log2_fold[is_changed].median()


def folds(folder: Path) -> None:
    rows = []
    for name, kind in KINDS.items():
        true, false, changed, fold = np.array(
            [judged(folder, replace(kind, study=replace(kind.study, seed=seed))) for seed in SEEDS]
        ).T
        found = [f"{true.sum() / changed.sum():.0%}", f"{2 ** fold.mean():.2f}"] if changed.any() else ["", ""]
        rows.append([name, f"{np.mean(false / np.maximum(true + false, 1)):.1%}", *found])
    print_table([f"{len(SEEDS)} studies", "False at a claimed 5%", "Changes found", "Fold, where it is 2"], rows)


def reporters(folder: Path) -> None:
    spectra = simulate_plexes(PlexSettings("tmt11", 1)).runs[0].spectra
    times = 50_000 // sum(each.ms_level == 2 for each in spectra) + 1
    every = [
        replace(each, native_id=f"scan={number}", scan_number=number, rt_s=each.rt_s + 400 * (number // len(spectra)))
        for number, each in enumerate(spectra * times)
    ]
    write_text(mzml_writer.write("run", every, len(every), Acquisition()), folder / "run.mzML")
    db = "--db", folder / "reporters.db"
    measure(MSPIRE, "ingest", folder / "run.mzML", *db)
    asked = MSPIRE, "query", "reporters", "--label", "tmt11", "-o", folder / "reporters.tsv", *db
    # A run's reporters are all measured, whichever are asked for.
    costs = measure(*asked, "--scan", 2), measure(*asked)
    scans = sum(each.ms_level == 2 for each in every)
    print_table(["MS2 scans", "Measuring their reporters", "Writing them too, as TSV"], [[f"{scans:,}", *costs]])


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    run_parts(folds, reporters)
