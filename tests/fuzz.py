"""Fuzzes one reader, starting from its sample. Needs atheris.

python tests/fuzz.py r.mgf -max_total_time=180
"""

import os
import sys
import tempfile
import warnings
from pathlib import Path

import atheris

if __name__ == "__main__":
    with atheris.instrument_imports(include=["mspire_py"]):
        from mspire_py.formats import registry
        from mspire_py.formats.source import Source
        from samples import SAMPLES, is_accepted

    name, found = sys.argv[1], Path.cwd()
    os.chdir(tempfile.mkdtemp())
    Path("corpus").mkdir()
    Path("corpus", name).write_bytes(SAMPLES[name])
    kind = registry.detect(Source(Path("corpus", name)))

    def attempt(content):
        if not kind or kind.recognise(content if kind.binary else content.decode(errors="replace").replace("\r", "\n")):
            is_accepted(name, content)

    warnings.simplefilter("error", RuntimeWarning)
    options = ["corpus", "-timeout=10", f"-artifact_prefix={found}/", *sys.argv[2:]]
    atheris.Setup([sys.argv[0], *options], attempt)
    atheris.Fuzz()
