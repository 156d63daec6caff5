from pathlib import Path

import pandas as pd
import pytest
from lxml import html

import mspire_py
from helpers import DATA, ladder, needs_data, page_text, write
from mspire_py.services.query import survey_scans
from mspire_py.services.report import full_lists


def test_the_report_and_its_tables_tell_one_story(mspire, study_folder, db):
    assert mspire("analyze", study_folder, "--out", "out", "--threshold", 0.05, "--db", db).code == 0
    fir, psms, peptides, runs = (
        pd.read_csv(f"out/{name}.tsv", sep="\t") for name in ("fir", "psms", "peptides", "runs")
    )
    assert len(psms) == runs.accepted_psms.sum() == fir.accepted[0] > 100
    assert len(peptides) == fir.accepted[1]
    assert f"{len(psms):,} PSMs at a false identification rate (FIR, or FDR) of 5%" in page_text()
    assert not html.parse("out/report.html").xpath("//script[@src] | //link[not(starts-with(@href, 'data:'))]")


def test_steps_that_share_what_they_read_give_what_they_give_alone(made, monkeypatch):
    monkeypatch.setattr(survey_scans, "_PEAKS_IN_SCAN", 100)
    together, alone = (mspire_py.connect(name, "x") for name in ("together.db", "alone.db"))
    together.analyze(made[1] / "data", out="out")
    alone.ingest(made[1] / "data")
    for step in (alone.transfer, alone.quality, alone.quant):
        step()
    for table in ("warps", "transfers", "quantities"):
        both = (getattr(lab, table)().drop(columns="analysis_id", errors="ignore") for lab in (together, alone))
        pd.testing.assert_frame_equal(*both, check_exact=True)


def test_other_processes_write_the_same_full_lists(lab, study_folder, monkeypatch):
    lab.analyze(study_folder, out="here", threshold=0.05)
    monkeypatch.setattr(full_lists, "_PSMS_WORTH_A_PROCESS", 1)
    lab.analyze(study_folder, out="there", threshold=0.05, workers=2)
    for name in full_lists.FULL_LISTS:
        here, there = (Path(each, f"{name}.tsv").read_text() for each in ("here", "there"))
        assert here == there and here.count("\n") > 10


def test_analyzing_again_does_not_ingest_its_own_output(mspire):
    write("r.pep.xml", ladder("TTD"))
    for out in ("out", "out", "other"):
        assert mspire("analyze", ".", "--out", out).code == 0
    assert len(mspire("list", "files").table) == 1


def test_two_folders_analyzed_in_turn_stay_apart(mspire):
    for name in ("liver", "heart"):
        write(f"{name}/r.pep.xml", ladder("TTD", name))
        mspire("analyze", name, "--out", "out")
    assert list(pd.read_csv("out/runs.tsv", sep="\t").run) == ["heart"]


def test_without_decoys_the_report_says_why_it_has_no_rate(mspire):
    mspire("analyze", write("a.pep.xml", ladder("TTD")), "--out", "out", "-e", "earlier")
    done = mspire("analyze", write("r.pep.xml", ladder("TTT")), "--out", "out")
    assert done.code == 0 and "removed peptides.tsv" in done.err
    assert "No error rate is given. No decoys in r.pep.xml" in page_text()
    assert not Path("out/psms.tsv").exists()


def test_a_refused_file_is_named_in_the_report(mspire):
    assert mspire("analyze", write("r.pep.xml", ladder("TTD")), write("lost.mzML", ""), "--out", "out").code == 1
    assert "lost.mzML: the file is empty" in page_text()


def test_names_from_files_stay_text(mspire):
    name = "&lt;img src=x&gt;"
    mspire(
        "analyze",
        write("r.pep.xml", ladder("T" * 99 + "TD" * 99, name).replace("xcorr", f"&lt;/script&gt;{name}")),
        "--out",
        "out",
    )
    assert not html.parse("out/report.html").xpath("//img")
    assert "ranked together by </script><img src=x>" in page_text()


@needs_data
def test_real_bsa_runs_get_the_lowest_rate_that_they_support(mspire):
    assert mspire("analyze", DATA / "bsa", "--out", "out").code == 0
    assert pd.read_csv("out/fir.tsv", sep="\t").lowest_q[0] == pytest.approx(1 / 90)
    assert len(mspire("query", "psms", "--max-q", 0.05, "--targets").table) == 131


def test_folders_of_one_name_are_not_pooled(mspire):
    for project in ("one", "two"):
        write(f"{project}/data/{project}.pep.xml", ladder("TTD", project))
        mspire("analyze", f"{project}/data", "--out", "out")
    assert list(mspire("list", "experiments").table.experiment) == ["data", "two/data"]


def test_the_report_does_not_overwrite_an_input(mspire):
    sheet = write("own/runs.tsv", "run\tcondition\nr\twt\n")
    assert mspire("analyze", "own", "--out", "own").code == 1
    assert sheet.read_text() == "run\tcondition\nr\twt\n"


def test_a_linked_folder_is_followed_once(mspire):
    write("elsewhere/r.pep.xml", ladder("TTD"))
    Path("data").mkdir()
    Path("data/plate").symlink_to("../elsewhere")
    Path("data/loop").symlink_to(".")
    assert list(mspire("ingest", "data", "--format", "tsv").table.file) == ["plate/r.pep.xml"]
