import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from helpers import ROOT, ladder, write


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_install_works_far_from_the_checkout(tmp_path, origin):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(
        ROOT, source, ignore=shutil.ignore_patterns(".*", "*.egg-info", "__pycache__", "build", "mspire-demo")
    )
    pip = sys.executable, "-m", "pip"
    if origin == "wheel":
        run(*pip, "wheel", "--no-deps", "--no-build-isolation", "--wheel-dir", tmp_path, source)
        (requirement,) = tmp_path.glob("*.whl")
    else:
        if not shutil.which("git"):
            pytest.skip("git is not installed")
        for words in ("init", "add .", "-c user.name=test -c user.email=test@example.org commit -m all"):
            run("git", *words.split(), cwd=source)
        requirement = f"git+{source.as_uri()}"
    run(*pip, "install", "--no-deps", "--no-build-isolation", "--target", site, requirement)
    shutil.rmtree(source)

    # Without site, the editable install's import hook is not loaded, and only the libraries are borrowed.
    paths = {"PYTHONPATH": os.pathsep.join([str(site), sysconfig.get_path("purelib")])}
    run(
        sys.executable,
        "-S",
        site / "bin" / "mspire",
        "analyze",
        write("r.pep.xml", ladder("TTD")),
        "--out",
        "out",
        env=os.environ | paths,
    )
    assert Path("out/report.html").exists()
    assert {path.name for path in site.iterdir() if path.suffix != ".dist-info"} == {"bin", "mspire_py"}
    modules = {path.relative_to(ROOT) for path in (ROOT / "mspire_py").rglob("*.py")}
    assert modules <= {path.relative_to(site) for path in site.rglob("*.py")}
