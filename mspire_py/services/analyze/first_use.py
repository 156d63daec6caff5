"""After an install, other processes compile the kernels of the later steps, while the files are being read."""

import subprocess
import sys
from contextlib import suppress
from functools import cache

import numpy as np

from mspire_py.align.landmarks import find_landmarks
from mspire_py.quant import lfq
from mspire_py.services.parallel.processes import lower_priority
from mspire_py.signals import extraction
from mspire_py.signals.compiled import awaits_caching
from mspire_py.signals.surveys import Surveys, gather

_compiling: dict[str, subprocess.Popen[bytes]] = {}


@cache
def compile_ahead() -> None:
    """A step that comes before its kernel is ready compiles it itself, unless it waits."""
    for part in _PARTS if awaits_caching(extraction.extract_kernel) else ():
        with suppress(OSError):
            command, quiet = [sys.executable, "-P", "-m", __name__, part], subprocess.DEVNULL
            process = _compiling[part] = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet)
            lower_priority(10, process.pid)  # Reading takes every core, and storing then leaves one idle.


def wait_for_landmarks() -> None:
    """A thread that compiled them would hold the interpreter, and with it the storing of hits."""
    if process := _compiling.get("landmarks"):
        process.wait()


def _landmarks() -> None:
    """Of a run with one ion, in the types that stored runs have."""
    rt_s = np.arange(60.0)
    intensity = (1e4 * np.exp(-(((rt_s - 30) / 6) ** 2))).astype(np.float32)
    find_landmarks(Surveys(rt_s, np.arange(len(rt_s) + 1), np.full(len(rt_s), 500, np.float32), intensity))


def _quantities() -> None:
    extraction.extract(extraction.indexed(gather([])), extraction.Targets(*np.ones((7, 1))), 1.0)
    lfq.max_lfq(np.zeros((2, 2)), np.zeros(2, int), 1, 1)


_PARTS = {"landmarks": _landmarks, "quantities": _quantities}

if __name__ == "__main__":
    _PARTS[sys.argv[1]]()
