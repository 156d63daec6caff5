import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

import mspire_py
from helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_tutorial_works_as_written(mspire):
    made = {}
    for language, code in re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.DOTALL):
        if language == "python":
            exec(code, made)
        for line in code.splitlines() if language == "sh" else ():
            done = mspire(*shlex.split(line)[1:])
            assert done.code == 0, done.err
    matrix = pd.read_csv("results/protein_matrix.tsv", sep="\t")
    assert len(matrix) > 100 and Path("results/report.html").exists()
    assert len(pd.read_excel("rescored.xlsx", engine="openpyxl")) > len(matrix)
    for other in (pd.read_csv("proteins.csv"), made["proteins"]):
        assert other.A1.tolist() == pytest.approx(matrix.A1.tolist(), nan_ok=True)


def test_the_whole_api_is_listed_and_documented():
    public = {name: getattr(mspire_py.Lab, name) for name in dir(mspire_py.Lab) if name[0] != "_"}
    public |= {name: getattr(mspire_py, name) for name in mspire_py.__all__}
    page = (ROOT / "docs/python.md").read_text()
    assert [name for name, each in public.items() if f"`{name}`" not in page or not each.__doc__] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^):#]*)#?([^):]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text().lower())
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings], path
