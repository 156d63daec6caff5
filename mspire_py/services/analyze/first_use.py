"""After an install, another process compiles the kernels of the later steps, while the files are being read."""

import subprocess
import sys
from contextlib import suppress
from functools import cache

import numpy as np

from mspire_py.quant import lfq
from mspire_py.signals import extraction
from mspire_py.signals.compiled import awaits_caching
from mspire_py.signals.surveys import gather


@cache
def compile_ahead() -> subprocess.Popen[bytes] | None:
    """Nothing waits for it. A step that comes first compiles its kernel itself."""
    if awaits_caching(extraction.extract_kernel):
        with suppress(OSError):
            quiet = subprocess.DEVNULL
            return subprocess.Popen([sys.executable, "-P", "-m", __name__], stdin=quiet, stdout=quiet, stderr=quiet)
    return None


if __name__ == "__main__":
    extraction.extract(extraction.indexed(gather([])), extraction.Targets(*np.ones((7, 1))), 1.0)
    lfq.max_lfq(np.zeros((2, 2)), np.zeros(2, int), 1, 1)
