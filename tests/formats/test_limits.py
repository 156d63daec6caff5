"""Input past a limit is refused by a process that has little memory."""

import bz2
import os
import resource
import subprocess
import sys
import zlib

import pytest

from helpers import binary_array, cv, mzml, spectrum, write

MEMORY = 1 << 30
READ = """
import sys, pathlib
from mspire_py.formats import registry, source
file = source.Source(pathlib.Path(sys.argv[1]))
for _ in registry.records(registry.detect(file), file): pass
"""


def packed_zeros():
    packer = zlib.compressobj(1)
    return b"".join([*(packer.compress(bytes(1 << 20)) for _ in range(300)), packer.flush()])


CASES = {
    "nested over 2,048 deep": lambda: mzml("<a>" * 1_000_000),
    "one record has over": lambda: mzml("<a/>" * 5_000_000),
    "longer than 16,777,216": lambda: ">P1\nMKV\n" + "A" * 20_000_000,
    "more than 4,194,304 peaks": lambda: "BEGIN IONS\n" + "1 1\n" * 5_000_000,
    "declares 2,000,000,000 values": lambda: mzml(spectrum()).replace('Length="2"', 'Length="2000000000"'),
    "unpack past the limit": lambda: mzml(
        spectrum(arrays=binary_array(packed_zeros(), cv(1000523), cv(1000574), cv(1000514)))
    ),
    "over 500 times its size": lambda: bz2.compress(b">P1\nMKV\n") + bz2.compress(b"\n" * (1 << 20)) * 10_000,
}


@pytest.mark.parametrize("message", CASES)
def test_limits(message):
    done = subprocess.run(
        [sys.executable, "-c", READ, write("file", CASES[message]())],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY)),
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
    )
    last = done.stderr.splitlines()[-1]
    assert "BadFileError" in last and message in last
