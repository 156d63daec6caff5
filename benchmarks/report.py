"""The report on 20 experiments of five runs, each of 100,000 simulated PSMs.

python benchmarks/report.py [FOLDER]    A folder keeps the store for the next time.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from error_rates import write_pin
from harness import MSPIRE, measure, print_table

import mspire_py

EXPERIMENTS, RUNS, PSMS = 20, 5, 100_000


def lab_store(folder: Path) -> Path:
    """A build that was interrupted goes on where it stopped. An experiment's last step is sbv."""
    db, done = folder / "report.db", 0
    if db.exists():
        done = mspire_py.connect(db).sql("SELECT count(*) AS n FROM analyses WHERE kind = 'sbv'").n[0]
    for experiment in range(done, EXPERIMENTS):
        paths = [folder / f"run{RUNS * experiment + number}.pin" for number in range(RUNS)]
        for number, path in enumerate(paths):
            write_pin(path, PSMS, RUNS * experiment + number)
        for words in (("ingest", *paths), ("fir", "--level", "protein"), ("sbv",)):
            measure(MSPIRE, *words, "--db", db, "-e", f"experiment {experiment + 1}")
    return db


def run(folder: Path) -> None:
    db, out = lab_store(folder), folder / "report"
    cost = measure(MSPIRE, "report", "--db", db, "--out", out)
    size = (out / "report.html").stat().st_size / 1e6
    print_table(["Time", "Memory", "Page"], [[f"{cost.seconds:.0f} s", f"{cost.megabytes:.0f} MB", f"{size:.1f} MB"]])


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        run(Path(sys.argv[1] if sys.argv[1:] else scratch))
