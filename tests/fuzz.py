"""Fuzzes one reader, starting from its sample. Needs atheris.

python tests/fuzz.py r.mgf -max_total_time=180
python tests/fuzz.py fast/r.mzML -max_total_time=180    Holds a fast path against its reference.
"""

import os
import sys
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path

import atheris

if __name__ == "__main__":
    with atheris.instrument_imports(include=["mspire_py"]):
        from fast_paths import both_ways
        from formats.test_fast_paths import PLAIN

        from mspire_py.formats import impurity_sheet, numpress, registry
        from mspire_py.formats.source import Source
        from mspire_py.model.errors import BadFileError
        from samples import SAMPLES, is_accepted

    SAMPLES = SAMPLES | {
        "lot.csv": b"tag,-13C,-15N,+1\n126,0,N/A,7.4% (127C)\n127N,0.1,0.4,7.8\n",
        "numpress": b"\x40" * 24,
    }

    name, found, is_fast = Path(sys.argv[1]).name, Path.cwd(), sys.argv[1].startswith("fast/")
    os.chdir(tempfile.mkdtemp())
    Path("corpus").mkdir()
    Path("corpus", name).write_bytes(PLAIN[name].encode() if is_fast else SAMPLES[name])
    kind = None if name == "numpress" else registry.detect(Source(Path("corpus", name)))

    def attempt(content):
        if is_fast:
            Path(name).write_bytes(content)
            reference, fast, _ = both_ways(Path(name), 700)
            assert fast == reference or type(fast) is type(reference) is str  # Of two faults, either may be named.
        elif name == "lot.csv":
            Path(name).write_bytes(content)
            with suppress(BadFileError):
                impurity_sheet.read(Source(Path(name)))
        elif name == "numpress":
            for each in ("linear", "pic", "slof"):
                with suppress(ValueError):
                    numpress.decode(content, each)
        elif not kind or kind.recognise(
            content if kind.binary else content.decode(errors="replace").replace("\r", "\n")
        ):
            is_accepted(name, content)

    warnings.simplefilter("error", RuntimeWarning)
    options = ["corpus", "-timeout=10", f"-artifact_prefix={found}/", *sys.argv[2:]]
    atheris.Setup([sys.argv[0], *options], attempt)
    atheris.Fuzz()
