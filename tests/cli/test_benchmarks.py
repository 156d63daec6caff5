"""The benchmarks take too long to run here, but a name that moves must not leave one broken."""

import subprocess
import sys

from helpers import ROOT

FOLDER = ROOT / "benchmarks"


def test_every_benchmark_can_be_imported():
    names = ", ".join(path.stem for path in FOLDER.glob("*.py"))
    done = subprocess.run([sys.executable, "-c", f"import {names}"], cwd=FOLDER, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
