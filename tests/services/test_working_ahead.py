"""Work that is begun before its turn gives what it would have given in its turn."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

import mspire_py
from helpers import mzml, spectrum, write
from mspire_py.formats import pieces
from mspire_py.services.ingest import stage, staging
from mspire_py.services.sbv import ahead
from mspire_py.services.sbv import run as sbv_run
from mspire_py.store import analyses
from mspire_py.store.engine import Store

SPECTRA = mzml(*(spectrum(f"scan={n}", 1, n / 2, None, (100, 200 + n)) for n in range(1, 25)))


def calls_of(monkeypatch, module, name):
    calls, function = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *given: calls.append(given) or function(*given))
    return calls


def validations(db):
    with Store(db).reading() as connection:
        found = analyses.analyses_of(connection, [1], "sbv")
    return [(each.id, each.inputs, each.summary, each.notes) for each in found]


@pytest.fixture
def analyze(made, mspire, monkeypatch):
    """The runs are aligned beforehand, so that no search for landmarks can be occupying the spare core."""
    monkeypatch.setattr(ahead, "_HITS_WORTH_A_PROCESS", range(10**6))

    def run(db, workers):
        lab = mspire_py.connect(db, "x")
        lab.ingest(made[1] / "data", workers=1)
        lab.align()
        return mspire("analyze", made[1] / "data", "-e", "x", "--db", db, "--out", "out", "--workers", workers, "-v")

    return run


def test_hits_that_another_process_judges_get_the_same_verdict_and_notes(analyze, db, monkeypatch):
    analyze("alone.db", 1)
    judged_here = calls_of(monkeypatch, sbv_run, "examine")
    said = analyze(db, 2).err
    assert [settings.transfers for _, settings, *_ in judged_here] == [True]
    assert validations(db) == validations("alone.db")
    assert said.count("checking the error rate of analysis") == 1


def die(*_):
    os._exit(1)


def test_hits_are_judged_in_their_turn_if_that_process_dies(analyze, monkeypatch):
    monkeypatch.setattr(ahead, "_examine_silently", die)
    assert analyze("x.db", 2).code == 0
    assert len(validations("x.db")) == 2


def hold_the_store(scope, *_):
    with scope.store.reading():
        time.sleep(2)
    raise ValueError("gave up")


def test_that_process_is_not_reported_as_another_program(analyze, monkeypatch):
    monkeypatch.setattr(ahead, "_examine_silently", hold_the_store)
    outcome = analyze("x.db", 2)
    assert outcome.code == 0
    assert "another program" not in outcome.err


@pytest.fixture
def all_files_are_large(monkeypatch):
    monkeypatch.setattr(pieces, "PIECE_BYTES", 1000)
    monkeypatch.setattr(staging, "_WORTH_SHARING_BYTES", 0)


def test_a_file_that_was_begun_early_is_read_once(mspire, all_files_are_large, monkeypatch):
    reads = calls_of(monkeypatch, stage, "_read")
    assert mspire("ingest", write("r.mzML", SPECTRA), "--workers", 2, "--run", "mine").code == 0
    assert len(reads) == 1
    assert mspire_py.connect("mspire.db").peaks("mine", scan=20).mz.tolist() == [100, 220]


def test_a_head_start_is_given_up_for_a_file_that_may_be_stored(mspire, all_files_are_large):
    for name, text, status in (
        ("r.mzML", SPECTRA, "stored"),
        ("r.mzML", SPECTRA, "unchanged"),
        ("s.mzML", SPECTRA.replace("scan=24", "scan=25"), "stored"),
    ):
        table = mspire("ingest", write(name, text), "--workers", 2, "--format", "tsv").table
        assert list(table.status) == [status]


def test_a_fault_in_a_file_that_was_begun_early_is_reported(mspire, all_files_are_large):
    outcome = mspire("ingest", write("r.mzML", SPECTRA[:-900]), "--workers", 2)
    assert outcome.code == 1
    assert "r.mzML" in outcome.err
    assert not Path("mspire.db").exists()


def test_leaving_a_pool_early_does_not_hang_on_a_result_that_is_half_sent():
    script = (
        "from mspire_py.services.parallel.processes import worker_pool\n"
        "with worker_pool(2) as pool:\n"
        "    [pool.submit(bytes, 20_000_000) for _ in range(20)][1].result()\n"
        "    raise SystemExit(3)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False, timeout=60).returncode == 3


def test_a_head_start_does_not_wait_for_sqlalchemy():
    script = "import sys, mspire_py.services.ingest.head_start; sys.exit('sqlalchemy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
