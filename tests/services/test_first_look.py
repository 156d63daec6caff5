"""What someone sees first: the help, the last lines of analyze, and the top of the report."""

import json
import logging
import shutil
from pathlib import Path

import pytest
import typer
from lxml import html

from helpers import ladder, page_text, write
from mspire_py import MspireError
from mspire_py.cli.console import _StatusLine
from mspire_py.cli.main import app
from mspire_py.cli.overview import JOBS
from mspire_py.services.analyze.demo import write_study
from mspire_py.simulate.study import StudySettings, simulate_study


def test_help_lists_every_command_by_job_with_analyze_first(mspire):
    assert sorted(name for names in JOBS.values() for name in names) == sorted(typer.main.get_command(app).commands)
    assert "Start here:\n  analyze " in mspire("--help").out


def test_analyze_ends_with_its_results_and_where_to_look(made, mspire):
    shutil.copy(made[1] / "store.db", "mspire.db")
    last = (
        mspire("analyze", made[1] / "data", "-e", "x", "--out", "out").err.partition('Results of "x"')[2].splitlines()
    )
    labels = [line.split()[0] for line in last if line[:3].strip()]
    assert labels == ["Found", "False", "Quantified", "Changed", "Report", "Workbook", "Proteins", "Store"]
    page = html.parse("out/report.html")
    headings = page.xpath("//h2/text()")
    assert headings[:3] == ["Needs attention", "Which proteins changed", "Proteins"] and "FDR" in page_text()[:600]
    assert "Overlap" not in page.xpath("//h3/text()") and "Overlap" in page.xpath("//summary/text()")[0]


def test_where_nothing_is_accepted_analyze_says_what_would_be(mspire):
    closing = mspire("analyze", write("r.pep.xml", ladder("T" * 50 + "DD")), "--out", "out").err.partition("Results")[2]
    assert "Try --threshold 0.02." in " ".join(closing.split()) and "Try --threshold 0.02." in page_text()
    assert "Found      50 PSMs" in mspire("analyze", "r.pep.xml", "--out", "out", "--threshold", "0.02").err


def test_python_says_how_to_write_a_threshold(local):
    with pytest.raises(MspireError, match='not the text "5%"'):
        local.analyze(write("r.pep.xml", ladder("TTD")), out="out", threshold="5%")


def test_the_proteins_of_several_contrasts_come_before_their_figures_and_a_name_may_hold_a_stop(local):
    write_study(
        simulate_study(StudySettings(3, proteins=400, ions=1200, gradient_s=300, conditions="ABC")), Path("data")
    )
    write("data/design.tsv", "run\tcondition\n" + "".join(f"{c}{n}\tExp. {c}\n" for c in "ABC" for n in (1, 2)))
    local.analyze("data", out="out", workers=1)
    page = html.parse("out/report.html")
    assert page.xpath("//div[@class='changes' or @class='figures']/@class")[:2] == ["changes", "figures"]
    assert page.xpath("//section[@class='answer']/p/text()")[0].startswith("Exp. B over Exp. A: ")


def test_a_run_keeps_its_colour_where_a_chart_lacks_another(made, local):
    local.analyze([path for path in (made[1] / "data").iterdir() if path.name != "A1.mzML"], out="out")
    styles, sizes = {}, set()
    for figure in json.loads(html.parse("out/report.html").xpath("//script[@id='data']/text()")[0])["figures"]:
        own = {
            name: each["marker"]["color"]
            for each in figure["data"]
            if (name := each.get("name") or each.get("hovertext", [None])[0]) in ("A1", "A2", "B1", "B2")
        }
        sizes.add(len(own))
        for name, colour in own.items():
            styles.setdefault(name, set()).add(colour)
    assert {3, 4} <= sizes and [len(each) for each in styles.values()] == [1] * 4


def test_warnings_belong_to_the_threshold_shown(local, moved):
    local.analyze(write("r.pep.xml", ladder("T" * 50 + "DD")), out="strict")
    local.report("loose", threshold=0.05)
    assert "No PSM reaches" in Path("strict/attention.tsv").read_text()
    assert "reaches" not in Path("loose/attention.tsv").read_text()
    moved.report("other", threshold=0.05)
    assert "behind the transfers are those at a FIR of 1%" in Path("other/attention.tsv").read_text()


def test_the_status_line_counts_a_steps_jobs_and_is_wiped(capsys):
    line = _StatusLine()
    line.emit(logging.makeLogRecord({"msg": "align"}))
    line.emit(logging.makeLogRecord({"msg": "", "jobs_done": 12}))
    line.show("")
    assert capsys.readouterr().err.split("\r") == ["align...", "align: 12 done", " " * 14, ""]
