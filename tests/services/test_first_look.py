"""What someone sees first: the help, the last lines of analyze, and the top of the report."""

import json
import logging
import shutil
from pathlib import Path

import typer
from lxml import html

from helpers import ladder, page_text, write
from mspire_py.cli.console import _StatusLine
from mspire_py.cli.main import app
from mspire_py.cli.overview import JOBS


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
    assert (
        "again with --threshold 0.02."
        in mspire("analyze", write("r.pep.xml", ladder("T" * 50 + "DD")), "--out", "out").err
    )


def test_a_run_keeps_its_colour_where_a_chart_lacks_another(made, local):
    local.analyze([path for path in (made[1] / "data").iterdir() if path.name != "A1.mzML"], out="out")
    styles, sizes = {}, set()
    for figure in json.loads(html.parse("out/report.html").xpath("//script[@id='data']/text()")[0])["figures"]:
        own = {
            each["name"]: each["marker"]["color"]
            for each in figure["data"]
            if each.get("name") in ("A1", "A2", "B1", "B2")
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
