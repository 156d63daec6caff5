"""What Windows and macOS do differently, as far as Linux can stand in for them."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import mspire_py
from helpers import ladder, write

SPAWNING = "import multiprocessing\nmultiprocessing.set_start_method('spawn')\n"


def python(script, **environment):
    command = sys.executable, write("script.py", script)
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, env=os.environ | environment)


def test_a_script_needs_no_main_guard_where_workers_are_spawned():
    for name in "ab":
        write(f"runs/{name}.pep.xml", ladder("TTD", run=name))
    script = "import mspire_py\nprint('begun')\nlab = mspire_py.connect('x.db')\nlab.ingest('runs', workers=2)\n"
    out, err = python(SPAWNING + script + "print(len(lab.psms()))").communicate()
    assert out.split() == [b"begun", b"6"], err


def test_a_spawned_worker_ends_with_its_killed_parent_though_its_parents_id_stays():
    write("site/sitecustomize.py", "import os\nos.getppid = lambda: 1")
    script = (
        "import os, time\nfrom mspire_py.services.parallel.processes import worker_pool\n"
        "with worker_pool(2) as pool:\n    print(pool.submit(os.getpid).result(), flush=True)\n    time.sleep(100)"
    )
    parent = python(SPAWNING + script, PYTHONPATH=os.pathsep.join(["site", os.environ.get("PYTHONPATH", "")]))
    assert int(parent.stdout.readline()) != parent.pid
    parent.send_signal(signal.SIGKILL)
    parent.communicate(timeout=60)  # The workers hold its pipes open for as long as they live.
    assert parent.returncode == -signal.SIGKILL


def test_wildcards_that_no_shell_expanded_are_expanded_in_paths_only(mspire):
    for name in ("a", "b"):
        write(f"runs [1]/{name}.pep.xml", ladder("TTD", run=name))
    write("P1", "")
    assert mspire("ingest", "runs [1]/*.pep.xml").code == 0
    assert list(mspire("list", "files").table.file) == ["a.pep.xml", "b.pep.xml"]
    assert set(mspire("query", "psms", "--protein", "P*").table.proteins) >= {"P0", "P1"}
    assert mspire_py.convert(Path.cwd() / "runs [1]/?.pep.xml", "x.pin")[0].read_text().count("\n") == 7
    assert "no such file" in mspire("ingest", "runs [1]/*.mzML").err


@pytest.mark.parametrize("words", [["query", "psms", "--format", "table"], ["list", "runs"], ["fir", "--help"]])
def test_a_console_that_lacks_a_sign_does_not_stop_a_command(mspire, words):
    mspire("ingest", write("r.pep.xml", ladder("TTD", run="肝臓")))
    done = python(f"from mspire_py.cli.main import main\nmain({words})", PYTHONIOENCODING="ascii")
    out, err = done.communicate()
    assert done.returncode == 0 and out, err


def test_kernels_are_cached_among_temporary_files_if_nowhere_else():
    script = (
        "import numba.core.caching as caching\n"
        "caching.CacheImpl._locator_classes = caching.CacheImpl._locator_classes[:1]\n"
        "from mspire_py.signals.compiled import kernel\n"
        "@kernel\ndef twice(x):\n    return 2 * x\nprint(twice(2))"
    )
    Path("temporary").mkdir()
    out, err = python(script, TMPDIR=str(Path("temporary").resolve()), NUMBA_CACHE_DIR="").communicate()
    assert out.strip() == b"4" and list(Path("temporary").glob("mspire-kernels-*/*/*twice*.nbi")), err
