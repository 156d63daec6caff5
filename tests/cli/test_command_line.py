import json
import re
import subprocess
import sys
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from helpers import ROOT, ladder, mzml, spectrum, write
from mspire_py.cli.options import share
from mspire_py.cli.reference import reference

FASTA = ">P1 first\nMACDEFGHKLMNPQSTRVWYACDEK\n>P2\nAAAAGAAAAKCCDDEEFFR\n"


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("empty.mzML", "", "the file is empty"),
        ("cut.mzML", mzml(spectrum())[:-90], r"line \d+: the file is cut short"),
        ("tangled.mzML", mzml(spectrum()).replace("</scan>", "</nacs>"), r"line \d+: the XML is malformed"),
        ("page.pep.xml", "<!DOCTYPE html><html><body>404</body></html>", "a web page, not pepXML"),
        ("noise.sqt", bytes(range(1, 256)), "binary data, not SQT"),
        ("none.mzML", mzml(), "no mass spectra"),
    ],
)
def test_a_bad_file_gets_one_message_and_the_others_go_in(mspire, name, content, cause):
    write(f"data/{name}", content)
    write("data/good.fasta", FASTA)
    outcome = mspire("ingest", "data")
    (error,) = [line for line in outcome.err.splitlines() if line.startswith("error:")]
    assert outcome.code == 1
    assert re.search(f"{name}.*{cause}", error)
    assert list(mspire("list", "files").table.file) == ["good.fasta"]


def test_a_bad_file_alone_makes_no_database(mspire):
    assert mspire("ingest", write("cut.mzML", mzml(spectrum())[:-90])).code == 1
    assert not Path("mspire.db").exists()


def test_a_strangers_file_is_skipped_in_a_folder_and_refused_by_name(mspire):
    write("data/good.fasta", FASTA)
    note = write("data/notes.txt", "Buffer was changed on Monday.")
    outcome = mspire("ingest", "data")
    assert (outcome.code, outcome.out, "skipped notes.txt: of no known format" in outcome.err) == (0, "", True)
    assert mspire("ingest", note).code == 1


def test_bad_usage_exits_2_and_debug_shows_the_traceback(mspire):
    assert mspire("query", "psms", "--charge", "two").code == 2
    assert mspire("list", "runs").code == 1
    with pytest.raises(Exception, match="no mspire database"):
        mspire("list", "runs", "--debug")


@pytest.mark.parametrize("peptide", ["*", "WWW"])
def test_every_format_holds_the_same_table(mspire, peptide):
    mspire("ingest", write("r.pep.xml", ladder("TD" * 40)))
    expected = mspire("query", "psms", "--peptide", peptide).table
    for suffix, load in (("csv", pd.read_csv), ("parquet", pd.read_parquet)):
        assert mspire("query", "psms", "--peptide", peptide, "--out", f"hits.{suffix}").out == ""
        found = load(f"hits.{suffix}")
        assert (list(found.columns), list(found.peptide), list(found.xcorr)) == (
            list(expected.columns),
            list(expected.peptide),
            list(expected.xcorr),
        )
    assert [
        row["peptide"] for row in json.loads(mspire("query", "psms", "--peptide", peptide, "--format", "json").out)
    ] == list(expected.peptide)
    assert len(mspire("query", "psms", "--peptide", peptide, "--format", "table").out.splitlines()) == len(expected) + 2


def test_the_environment_names_the_database(mspire, monkeypatch):
    monkeypatch.setenv("MSPIRE_DB", "lab.db")
    mspire("ingest", write("a.fasta", FASTA), "-e", "one")
    mspire("ingest", "a.fasta", "-e", "two")
    assert list(mspire("list", "experiments", "--db", "lab.db").table.experiment) == ["one", "two"]
    assert "Choose one with -e" in mspire("fir").err


@pytest.mark.parametrize(("answer", "left"), [("n\n", 1), ("", 1), ("y\n", 0)])
def test_remove_shows_the_toll_and_asks(mspire, monkeypatch, answer, left):
    mspire("ingest", write("r.pep.xml", ladder("TTD")))
    mspire("fir")
    with write("answer", answer).open() as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        assert "3 PSMs, 1 analysis" in mspire("remove", "run", "r").err
    assert len(mspire("list", "runs").table) == left


def test_decoys_are_written_stored_and_not_added_twice(mspire, db):
    summary = mspire("decoys", write("t.fasta", FASTA), "--ratio", 2, "--out", "td.fasta", "--db", db).table
    assert re.findall(r">(\S+)", Path("td.fasta").read_text()) == [
        "P1",
        "P2",
        "DECOY_P1",
        "DECOY_P2",
        "DECOY_P1.copy2",
        "DECOY_P2.copy2",
    ]
    assert summary.decoy_ratio[0] == mspire("list", "databases", "--db", db).table.decoy_ratio[0] == 2
    assert list(mspire("query", "proteins", "--decoys", "--db", db).table.target) == ["P1", "P2", "P1", "P2"]
    again = mspire("decoys", "td.fasta", "--out", "twice.fasta", "--db", db)
    assert (again.code, "has decoys already" in again.err, Path("twice.fasta").exists()) == (1, True, False)


def test_separate_decoys_keep_their_ratio_and_report_shared_peptides(mspire):
    summary = mspire("decoys", write("t.fasta", FASTA), "--separate", "--keep-sites").table
    assert Path("t.decoy.fasta").read_text().count(">") == 2
    assert (summary.shared_peptides[0], summary.decoy_peptides[0]) == (1, 5)  # AAAAGAAAAK is its own reversal.
    assert mspire("list", "databases").table.decoy_ratio[0] == 1


def test_decoys_overwrite_nothing_unasked(mspire):
    write("precious.fasta", "keep me")
    assert mspire("decoys", write("t.fasta", FASTA), "--out", "precious.fasta").code == 1
    assert mspire("decoys", "t.fasta", "--out", "t.fasta", "--replace").code == 1
    assert (Path("precious.fasta").read_text(), Path("t.fasta").read_text()) == ("keep me", FASTA)


def test_digest_lists_peptides_with_their_places(mspire):
    found = mspire("digest", write("t.fasta", FASTA), "--missed-cleavages", 0).table
    assert found[["peptide", "start", "end"]].to_numpy().tolist()[:2] == [["MACDEFGHK", 1, 9], ["LMNPQSTR", 10, 17]]


def modules_loaded_by(*words):
    code = (
        "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr)); "
        "from mspire_py.cli.main import main; main()"
    )
    return set(
        subprocess.run([sys.executable, "-c", code, *words], capture_output=True, text=True, check=True).stderr.split()
    )


def test_commands_load_only_what_they_need():
    assert not modules_loaded_by("--help") & {"numpy", "sqlalchemy"}
    assert not modules_loaded_by("ingest", write("r.pep.xml", ladder("TD"))) & {"scipy", "numba", "pandas", "pyteomics"}
    assert not modules_loaded_by("rescore") & {"alembic", "numba", "pandas", "pyteomics"}
    assert not modules_loaded_by("query", "psms") & {"alembic", "pandas", "scipy"}


def test_a_closed_pipe_is_no_error_message(mspire):
    mspire("ingest", write("r.pep.xml", ladder("TD" * 1500)))
    command = f"{Path(sys.executable).with_name('mspire')} query psms | head -n 1"
    done = subprocess.run(command, shell=True, capture_output=True, text=True)
    assert (done.stdout[:10], done.stderr) == ("experiment", "")


def test_the_command_reference_is_current():
    assert (ROOT / "docs" / "commands.md").read_text() == reference(), "run make docs"


def test_an_option_that_takes_one_value_is_not_given_twice(mspire):
    mspire("ingest", write("r.pep.xml", ladder("TTD")))
    done = mspire("query", "psms", "--charge", 2, "--charge", 3)
    assert done.code == 2 and "more than once" in done.err


@pytest.mark.parametrize("out", ["r.pep.xml", "mspire.db"])
def test_a_query_overwrites_neither_the_store_nor_its_files(mspire, out):
    mspire("ingest", write("r.pep.xml", ladder("TTD")))
    before = Path(out).read_bytes()
    assert "is not overwritten" in mspire("query", "psms", "-o", out).err
    assert Path(out).read_bytes() == before


def test_a_workbook_holds_numbers_as_numbers_and_no_formula(mspire):
    mspire("ingest", write("r.pep.xml", ladder("TTD")))
    assert mspire("sql", "SELECT '=1+1' AS name, 2.5 AS value", "-o", "x.xlsx").code == 0
    cells = list(openpyxl.load_workbook("x.xlsx").active)[1]
    assert [(each.value, each.data_type) for each in cells] == [("=1+1", "s"), (2.5, "n")]


def test_a_threshold_may_be_a_percentage(mspire):
    mspire("ingest", write("r.pep.xml", ladder("TTD")))
    assert set(mspire("fir", "--threshold", "5%").table.threshold) == {0.05}


def test_files_that_start_a_default_experiment_beside_another_say_so(mspire):
    mspire("ingest", write("r.pep.xml", ladder("TTD")), "-e", "liver")
    assert "To add to liver, give -e" in mspire("ingest", "r.pep.xml").err


def test_every_threshold_option_takes_a_percentage(mspire):
    options = [
        (command.split(), option)
        for command, section in re.findall(
            r"## `mspire ([a-z -]+?)(?: [A-Z]\S*| \S+\|\S+)?`(.*?)(?=\n## )", reference(), re.DOTALL
        )
        for option in re.findall(r"`(--[a-z-]*(?:threshold|-q)) ", section)
    ]
    assert len(options) > 20
    for command, option in options:
        assert "write it as 0.01 or 1%" in mspire(*command, option, "one").err, (command, option)
    assert share("0.7%") == 0.007
