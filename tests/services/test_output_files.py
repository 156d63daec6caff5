"""Output that is interrupted, contested, or read slowly."""

import gzip
import subprocess
import sys
from concurrent.futures import Future
from pathlib import Path
from types import SimpleNamespace

import pytest

from helpers import ladder, write
from mspire_py import MspireError
from mspire_py.formats.destination import destination
from mspire_py.services.parallel import executors
from mspire_py.services.report import run as report_run


def test_two_writers_of_one_file_do_not_share_a_draft():
    with destination(Path("out.tsv")) as first:
        first.write(b"first")
        with destination(Path("out.tsv")) as second:
            second.write(b"the second")
        assert Path("out.tsv").read_bytes() == b"the second"
    assert Path("out.tsv").read_bytes() == b"first" and not list(Path().glob(".*"))


def files_of(folder):
    return {each.name: each.read_bytes() for each in Path(folder).iterdir() if each.is_file()}


def test_an_interrupted_report_leaves_the_old_one_whole_and_never_blocks_its_retry(local, monkeypatch):
    local.ingest(write("r.pep.xml", ladder("T" * 150 + "TD" * 20)))
    local.report("out")
    before, replace = files_of("out"), Path.replace

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patched, pytest.raises(KeyboardInterrupt):
        patched.setattr(report_run, "render", interrupt)
        local.report("out", threshold=0.1)
    assert files_of("out") == before
    with monkeypatch.context() as patched, pytest.raises(KeyboardInterrupt):
        patched.setattr(
            Path, "replace", lambda own, to: (interrupt if Path(to) == Path("out/fir.tsv") else replace)(own, to)
        )
        local.report("out", threshold=0.1)
    assert not {"report.html", "fir.tsv"} & files_of("out").keys()
    local.report("out", threshold=0.1)
    assert {each.name for each in Path("out").iterdir()} == before.keys()


def test_a_paused_reader_holds_up_no_writer_and_loses_no_row(local, study_folder, monkeypatch):
    local.ingest(study_folder / "A1.pep.xml")
    expected = len(local.psms())
    command = [sys.executable, "-c", "from mspire_py.cli.main import main; main()", "query", "psms", "--db", "local.db"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as paused:
        paused.stdout.readline()
        monkeypatch.setenv("MSPIRE_LOCK_WAIT", "20")
        local.fir()
        assert paused.poll() is None and len(paused.stdout.readlines()) == expected


def test_a_cluster_that_loses_its_workers_is_told_of_and_given_up(monkeypatch, caplog):
    def never(*_, timeout):
        raise TimeoutError

    client = SimpleNamespace(nthreads=dict, wait_for_workers=never)
    pool = SimpleNamespace(submit=lambda *_: Future())
    runner = executors.JobRunner(pool, 1, lambda: executors._wait_for_workers(client, "tcp://head"))
    with pytest.raises(MspireError, match="has no workers"):
        list(runner.results([int]))
    assert "waiting for a worker" in caplog.text


def test_one_endless_sequence_is_refused(local):
    Path("db.fasta.gz").write_bytes(gzip.compress(b">P\n" + b"ACDEFGHIKL" * 6 + b"\n" + (b"MKV" * 20 + b"\n") * 80_000))
    with pytest.raises(MspireError, match="longer than 4,194,304 residues"):
        local.ingest("db.fasta.gz")
