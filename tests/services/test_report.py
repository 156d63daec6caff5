import csv
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd
import pytest
from lxml import html
from pyteomics.mass import fast_mass

import mspire_py
from helpers import PROTON, hit, ladder, numbered_peptide, page_text, pepxml, query, write
from mspire_py.cli.report import PlotName
from mspire_py.fir.pooling import Entries, accumulate
from mspire_py.quant.replicates import agreement
from mspire_py.services.report import pooling
from mspire_py.services.report.plot import PLOTS


def table(name, folder="out"):
    return pd.read_csv(Path(folder, f"{name}.tsv"), sep="\t")


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    from mspire_py.services.analyze.demo import demo
    from mspire_py.store.engine import Store

    folder = tmp_path_factory.mktemp("demo")
    demo(Store(folder / "demo.db"), None, folder)
    return folder


def opened(browser, path):
    """The page once all its figures are drawn, and whatever it logged or asked for."""
    page, events = browser.new_page(), []
    page.on("console", lambda message: message.type in ("error", "warning") and events.append(message.text))
    page.on("pageerror", lambda error: events.append(str(error)))
    page.on("request", lambda request: request.url != path.resolve().as_uri() and events.append(request.url))
    page.goto(path.resolve().as_uri())
    page.wait_for_function("[...document.querySelectorAll('.chart')].every((each) => each.querySelector('svg'))")
    return page, events


def test_the_demo_shows_two_experiments_and_every_section(demo):
    text = page_text(demo / "report.html")
    assert "This study is simulated" in text
    assert "would fill" not in text and "This takes" not in text and "No runs were searched" not in text
    assert list(table("answers", demo).experiment) == ["simulated", "simulated-2"]
    links = html.parse(demo / "report.html").xpath("//a[contains(@href, '.tsv')]/@href")
    assert len(links) > 15 and all((demo / link).exists() for link in links)


def test_a_browser_draws_it_with_no_error_and_no_request(demo, browser):
    page, events = opened(browser, demo / "report.html")
    assert page.locator(".chart").count() > 40
    proteins, known = page.locator(".proteins").first, table("protein_groups", demo).query("experiment == 'simulated'")
    proteins.get_by_role("button", name="Peptides").dblclick()
    assert proteins.locator("td").nth(2).inner_text() == str(known.peptides.max())
    proteins.locator("input").fill(known.proteins.iloc[-1].lower())
    assert proteins.locator("td:first-child").all_inner_texts() == [known.proteins.iloc[-1]]
    assert events == []


def test_names_stay_text_in_the_page_and_in_a_spreadsheet(mspire, browser):
    markup = "<img src=x onerror=console.error(1)><b>"
    escaped = markup.replace("<", "&lt;")
    for number, name in enumerate((markup, "=1+1")):
        search = ladder("T" * 150 + "TD" * 50, "@run").replace(
            'protein="P1"', f'protein="{escaped.replace(" ", "/")}&lt;/script>"'
        )
        mspire("ingest", write(f"{number}.pep.xml", search.replace("xcorr", escaped)), "-e", name)
    assert mspire("report", "--out", "out").code == 0
    page, events = opened(browser, Path("out/report.html"))
    assert (events, page.locator("img").count()) == ([], 0)
    assert markup in page.locator(".legendtext").all_text_contents()
    assert "</script>" in page.locator(".proteins").first.inner_text()
    assert set(table("runs").experiment) == {markup, "'=1+1"} and set(table("runs").run) == {"'@run"}
    rows = list(csv.DictReader(mspire("list", "runs", "--format", "csv").out.splitlines()))
    assert (rows[1]["experiment"], rows[1]["run"]) == ("'=1+1", "'@run")
    assert mspire("list", "runs").table.run[0] == "@run"


def test_every_figure_can_be_plotted(demo, mspire):
    assert set(get_args(PlotName)) == set(PLOTS)
    for what in (
        "decoy-fit",
        "mass-error",
        "charges",
        "missed-cleavages",
        "residuals",
        "completeness",
        "replicates",
        "heat-map",
    ):
        assert mspire("plot", what, "-e", "simulated", "--db", demo / "demo.db", "-o", f"{what}.svg").code == 0
    for what in ("experiments", "pooled", "overlap", "yield", "searches"):
        assert mspire("plot", what, "--db", demo / "demo.db", "-o", f"{what}.svg").code == 0
    assert "simulated-2" in Path("yield.svg").read_text() and "less sensitive" in Path("searches.svg").read_text()


@pytest.mark.parametrize("rescored", [False, True])
def test_the_recomputed_pool_is_that_of_mspire_fir(db, searched, mspire, monkeypatch, rescored):
    monkeypatch.setattr(pooling, "_LONG", 0)
    for run in ("A1", "A2"):
        (lab := mspire_py.connect(db, run)).ingest(searched[0] / "data" / f"{run}.pep.xml")
        (lab.rescore if rescored else lab.fir)(threshold=0.05)
    mspire_py.connect(db).report("out")
    alone = table("pooled").query("experiments == 1")
    assert list(alone.joined_fir) == pytest.approx(list(alone.recomputed_fir))
    rows = table("pooled").query("experiments == 2").set_index("level")
    pooled = mspire("fir", "-e", "A1", "-e", "A2", "--threshold", 0.05, "--db", db).table.set_index("level")
    assert rows.recomputed_accepted["peptide"] == pooled.accepted["peptide"]
    assert rows.recomputed_accepted["protein"] == pytest.approx(pooled.accepted["protein"], rel=0.02)
    lists = [set(mspire_py.connect(db, run).peptides(max_q=0.05, decoys=False).peptide) for run in ("A1", "A2")]
    assert rows.joined_accepted["peptide"] == len(lists[0] | lists[1])
    assert table("overlap").in_all[0] == len(lists[0] & lists[1])


def test_joined_lists_gather_error_and_recomputed_ones_do_not():
    def experiment(number):
        item = np.r_[np.arange(396), 1000 + 10 * number + np.arange(6)]
        is_decoy = np.arange(402) >= 399
        return Entries(item, item, is_decoy, np.r_[np.full(396, 9.0), np.ones(6)], np.ones(402, bool))

    *_, last = accumulate([experiment(number) for number in range(10)], 0.0101, 1.0)
    assert last == (426, pytest.approx(31 / 426), 396, pytest.approx(1 / 396))


def test_another_threshold_gives_what_fir_would(local, searched):
    local.ingest(searched[0] / "data")
    local.fir()
    local.report("out", threshold=0.05)
    assert table("answers").psms[0] == table("runs").accepted_psms.sum() == local.fir(threshold=0.05).accepted[0]


def run_with(name, count, ppm=lambda share: 0, decoys=True, charge_of_poor=2):
    queries = []
    for number in range(count + 200):
        peptide, is_decoy = numbered_peptide(number), decoys and number >= count and number % 2
        charge = charge_of_poor if number >= count and number % 4 == 0 else 2
        mz = fast_mass(peptide) * (1 + 1e-6 * (ppm(number * 7 % 100 / 100) + number % 3 - 1)) / charge + PROTON
        score = 9 if number < count else 1 - number // 2 / 1e4
        queries.append(
            query(
                number + 1,
                hit(peptide, "DECOY_" * is_decoy + f"P{number}", xcorr=score),
                mz=mz,
                charge=charge,
                time=number * 7 % 100,
            )
        )
    return write(f"{name}.pep.xml", pepxml(*queries, run=name))


def test_each_troubled_run_is_named_and_no_other(local):
    local.ingest(
        run_with("fine", 400),
        run_with("also-fine", 410),
        run_with("weak", 60),
        run_with("drifting", 400, lambda share: 12 * share),
        run_with("off", 400, lambda _: 15),
        run_with("no-decoys", 400, decoys=False),
        run_with("lopsided", 400, charge_of_poor=4),
    )
    local.report("out")
    found = table("attention").dropna(subset="run")
    assert dict(zip(found.run, found.problem, strict=True)) == {
        "weak": "Few identifications",
        "drifting": "Drifting mass error",
        "off": "Mass error",
        "no-decoys": "Missing decoys",
        "lopsided": "Missing decoys",
    }
    assert table("runs").set_index("run").mass_error_ppm["off"] == pytest.approx(15, abs=0.1)


def test_an_empty_section_names_the_command_that_fills_it(lab, study_folder):
    lab.ingest(study_folder)
    text = page_text(lab.report("page.html", threshold=0.05))
    assert all(f"Run mspire {command} -e x." in text for command in ("align", "transfer", "quant"))
    assert "Runs were aligned" not in text and Path("page-tables/answers.tsv").exists()
    lab.quant(0.05)
    text = page_text(lab.report("page.html"))
    assert "Run mspire" not in text and "Runs were aligned to" in text


def test_a_result_that_is_out_of_date_is_flagged(local):
    local.ingest(run_with("first", 300))
    local.fir()
    local.ingest(run_with("second", 300))
    assert "Analysis 1 is stale: second.pep.xml came after it" in page_text(local.report("out"))


def test_experiments_are_set_side_by_side_only_if_their_runs_are_the_same(tmp_path, searched, study_folder):
    for name, folder in (("one", searched[0] / "data"), ("again", searched[0] / "data"), ("other", study_folder)):
        mspire_py.connect("lab.db", name).ingest(folder / "A1.pep.xml")
    mspire_py.connect("lab.db").report("out")
    assert set(table("search_comparison").search) == {"one", "again"}


def test_a_less_sensitive_engine_has_less_recall_at_the_same_precision(demo):
    rows = table("search_comparison", demo).query("threshold == 0.05").set_index("engine")
    assert rows.accepted["simulated"] > 2 * rows.accepted["simulated, less sensitive"]
    slack = 2 * np.sqrt(0.05 / rows.accepted)  # The decoys' own count is uncertain too.
    assert (rows.sbv_low < 0.05 + slack).all() and (rows.sbv_high > 0.05 - slack).all()


def test_replicate_agreement_is_that_of_pandas():
    rng = np.random.default_rng(0)
    values = np.where(
        rng.random((200, 3)) < 0.2, np.nan, rng.lognormal(5, 1, (200, 1)) * rng.lognormal(0, 0.3, (200, 3))
    )
    frame, found = pd.DataFrame(values), agreement(values)
    assert found.variation == pytest.approx((frame.std(axis=1) / frame.mean(axis=1)).dropna().to_numpy())
    assert found.lowest_correlation == pytest.approx(np.log(frame).corr().min(axis=None))


def test_validation_is_flagged_once_annotations_arrive(local, searched):
    local.ingest(searched[0] / "data" / "A1.pep.xml")
    local.report("out")
    local.annotate("abundance", searched[0] / "abundance.tsv")
    assert "Analysis 3 is stale: abundance.tsv came after it. Run mspire sbv again" in page_text(local.report("out"))


def test_a_file_that_no_report_wrote_is_left_alone(local):
    local.ingest(run_with("a", 300))
    own = write("out/samples.tsv", "mine")
    with pytest.raises(mspire_py.MspireError, match="not from an earlier report"):
        local.report("out")
    assert own.read_text() == "mine"


def test_runs_that_the_q_values_leave_out_are_named(local):
    local.ingest(run_with("used", 300), run_with("unused", 310))
    local.fir(search=1)
    assert "Data of 1 run" in page_text(local.report("out"))
    assert table("attention").set_index("run").problem["unused"] == "Left out"


def test_a_plot_takes_the_threshold_of_its_report(mspire, study_folder):
    mspire("ingest", study_folder / "A1.pep.xml")
    mspire("plot", "mass-error", "-o", "strict.png")
    mspire("plot", "mass-error", "--threshold", 0.2, "-o", "asked.png")
    mspire("fir", "--threshold", 0.2)
    mspire("plot", "mass-error", "-o", "stored.png")
    assert Path("stored.png").read_bytes() == Path("asked.png").read_bytes() != Path("strict.png").read_bytes()
    assert "takes no --threshold" in mspire("plot", "warps", "--threshold", 0.05).err
