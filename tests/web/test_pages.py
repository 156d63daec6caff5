import html
import io
import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager
from urllib.parse import parse_qsl

import lxml.html
import pandas as pd
import pytest
from fastapi.testclient import TestClient

import mspire_py
from helpers import hit, ladder, pepxml, query, thawed, write
from mspire_py.model.table import Table
from mspire_py.services.query.search import search
from mspire_py.web import grid
from mspire_py.web.app import create_app
from mspire_py.web.reading import Reader

MARKUP = "<img src=x onerror=alert(1)>"


def client_of(db, token=None):
    return TestClient(create_app(Reader(str(db)), token), base_url="http://localhost")


def links_in(page):
    return [html.unescape(each) for each in re.findall(r'<a [^>]*href="(/[^"#]*)', page)]


def walk(client, *starts, of_a_kind=4):
    """Some pages of each kind that links lead to."""
    waiting, pages, counts = list(starts), {}, {}
    while waiting:
        address = waiting.pop()
        kind = address.partition("?")[0], tuple(re.findall(r"[?&]([^=]+)=", address)[-1:])
        if address not in pages and counts.setdefault(kind, 0) < of_a_kind:
            counts[kind] += 1
            reply = client.get(address)
            assert reply.status_code == 200, (address, reply.text)
            pages[address] = reply.text
            waiting += [] if "download=" in address or "sort=" in address else links_in(reply.text)
    return pages


@pytest.fixture(scope="module")
def analysed(tmp_path_factory, study_folder):
    db = tmp_path_factory.mktemp("analysed") / "lab.db"
    mspire_py.connect(db, "x").analyze(study_folder, out=db.with_name("out"), threshold=0.05)
    return db


@pytest.fixture
def small(lab):
    lab.ingest(write("r.pep.xml", ladder("T" * 60 + "D")))
    return lab


def test_every_kind_of_page_is_reached_by_links_on_either_engine_and_nothing_is_written(analysed, db):
    mspire_py.connect(analysed).copy(db)
    before = mspire_py.connect(db).sql("SELECT * FROM checksums")
    pages = walk(client_of(db), "/", of_a_kind=1)
    kinds = {
        "/",
        "/experiment",
        "/run",
        "/protein",
        "/peptide",
        "/spectrum",
        "/report",
        "/list/psms",
        "/list/quantities",
    }
    assert kinds <= {each.partition("?")[0] for each in pages}
    assert not any(str(analysed.parent) in page for page in pages.values())
    assert mspire_py.connect(db).sql("SELECT * FROM checksums").equals(before)


def test_a_proteins_count_is_the_length_of_the_list_that_it_leads_to(analysed):
    client, lab = client_of(analysed), mspire_py.connect(analysed)
    for name in lab.groups(decoys=False).proteins.str.partition(";")[0][:15]:
        count = re.search(r'href="/list/psms[^"]*">(\d+)<', client.get("/protein", params={"name": name}).text)[1]
        assert int(count) == len(lab.psms(protein=name, max_q=0.05, decoys=False))


def numbers_without_links(page):
    """Their tables and columns. A count of nothing leads nowhere."""
    for table in lxml.html.fromstring(page).find_class("grid"):
        names = [re.search(r"sort=(\w+)", each)[1] for each in table.xpath(".//th/a/@href")]
        for row in table.xpath(".//tbody/tr"):
            for name, cell in zip(names, row, strict=True):
                if "count" in cell.classes and cell.text not in (None, "0") and name not in grid.LABELS:
                    yield table.get("id"), name


def test_every_number_leads_to_what_is_behind_it(analysed):
    unlinked = {
        (address.partition("?")[0], *found)
        for db in (analysed, thawed())
        for address, page in walk(client_of(db), "/", of_a_kind=2).items()
        if not re.search("^/(report|api)|download=|sort=", address)
        for found in numbers_without_links(page)
    }
    ends = {("/spectrum", "peaks"), ("/spectrum", "fragments")}
    assert {each[:2] for each in unlinked} == ends, sorted(each for each in unlinked if each[:2] not in ends)


def test_a_peak_leads_to_its_trace_and_on_to_a_survey_scan(analysed):
    client, lab = client_of(analysed), mspire_py.connect(analysed)
    moved = lab.transfers(max_q=0.05).iloc[0]
    peptide = f"/peptide?sequence={re.sub('[^A-Z]', '', moved.proforma)}"
    assert "Shaded" in client.get(peptide).text
    address = follow(client, peptide, "/trace")
    points = pd.read_csv(io.StringIO(client.get(f"{address}&download=scans").text), sep="\t")
    asked = dict(parse_qsl(address.partition("?")[2]))
    assert (points.rt_s - float(asked["rt_s"])).abs().min() < 2 and (points.intensity > 0).all()
    assert re.search("<strong>1</strong>MS level", client.get(follow(client, address, "/spectrum")).text)
    assert "Shaded" not in client.get(address).text
    assert "No survey scan" in client.get("/trace", params=asked | {"rt_s": 1e6}).text
    for wrong in ({"within": "far"}, {"rt_s": "nan"}, {"mz": "nan"}, {"run": "none"}):
        assert client.get("/trace", params=asked | wrong).status_code == 400


def follow(client, address, part):
    """The first link of a page that has this in its address."""
    return next(each for each in links_in(client.get(address).text) if part in each)


def test_a_labelled_protein_leads_down_to_its_reporters():
    client, lab = client_of(thawed()), mspire_py.connect("frozen.db", "labelled")
    value = lab.quantities().dropna(subset="intensity").iloc[0]
    address = f"/protein?name={value.protein}&experiment=labelled"
    for part in ("/list/quantities", "/peptide", "/spectrum", "/list/reporters"):
        address = follow(client, address, part)
    rows = pd.read_csv(io.StringIO(client.get(f"{address}&download=rows").text), sep="\t")
    assert rows.channel.tolist() == [114, 115, 116, 117] and rows.proforma.notna().all()
    assert "mouse1115" in client.get("/run?experiment=labelled&name=plex1").text
    assert "pinned as &#34;frozen&#34;" in client.get("/experiment?name=imported").text


def test_stored_features_are_served_and_missing_ones_are_not_computed():
    client = client_of(thawed())
    served = client.get("/api/features?experiment=frozen&run=A1").json()
    assert len(served) == len(mspire_py.connect("frozen.db", "frozen").features(run="A1")) > 0
    assert "Run mspire detect" in client.get("/api/features?experiment=labelled").headers["x-warnings"]


def test_a_protein_counts_only_the_imported_ions_that_pass(local):
    header = "Run\tProtein.Group\tModified.Sequence\tPrecursor.Charge\tQ.Value\tPrecursor.Quantity\tRT\tPrecursor.Id\n"
    rows = (f"r\tP1\t{name}\t2\t{q}\t5\t1\t{name}2\n" for name, q in (("AAAAK", 0.001), ("GGGGK", 0.4)))
    local.ingest(write("report.tsv", header + "".join(rows)))
    page = client_of("local.db").get("/protein?name=P1").text
    assert "AAAAK" in page and "GGGGK" not in page


def test_a_protein_with_no_hit_that_passes_says_so_and_still_leads_to_its_hits(local):
    local.ingest(write("r.pep.xml", pepxml(query(1, hit(xcorr=2)), query(2, hit("DDDK", "DECOY_P1", xcorr=1)))))
    local.fir()
    page = client_of("local.db").get("/protein?name=P1").text
    assert "None of its hits passes" in page and "/peptide?sequence=PEPTIDEK" in page


def test_a_protein_leads_to_other_spellings_of_its_accession(local):
    names = "P12", "sp|P12|A_X", "sp|P123|B_X", "DECOY_sp|P12|A_X"
    local.ingest(write("r.pep.xml", pepxml(*(query(at, hit(proteins=each)) for at, each in enumerate(names, 1)))))
    client = client_of("local.db")
    for name, other in (names[:2], names[1::-1]):
        (others,) = re.findall("Also stored as:(.*?)</nav>", client.get("/protein", params={"name": name}).text)
        assert re.findall(">([^<]+)</a>", others) == [other]


def test_a_filter_in_quotes_is_a_whole_cell():
    table = grid.Grid("rows", Table([("run", str)], [("A1",), ("A10",), ("liver A1",)]))
    assert [len(table.chosen({"rows.filter": each})[0]) for each in ("a1", '"a1"', '"liver A1"')] == [3, 1, 1]


def test_the_database_itself_refuses_a_write(small, db):
    with pytest.raises(mspire_py.StoreError), Reader(db).store.writing() as connection:
        connection.exec_driver_sql("UPDATE experiments SET name = 'y'")
    assert small.list("experiments").experiment.tolist() == ["x"]


def test_pages_compute_nothing_and_follow_the_store(small, db):
    client = client_of(db)
    assert "Run mspire fir" in client.get("/").text and small.list("analyses").empty
    assert client.get("/api/psms?max_q=0.05&experiment=x").json() == {"error": "mspire fir has not been run for x."}
    small.fir(threshold=0.05)
    assert ">60</a>" in client.get("/").text


@pytest.mark.parametrize("most_kept", [0, 100])
def test_the_search_box_follows_the_store_whether_or_not_it_keeps_the_names(small, db, monkeypatch, most_kept):
    monkeypatch.setattr("mspire_py.store.protein_search._MOST_KEPT", most_kept)
    store, other = Reader(db).store, mspire_py.connect(db, "y")

    def found(text):
        return [row[0] for row in search(store, text).proteins.rows]

    assert found("albumin") == []
    other.ingest(write("y.fasta", ">sp|Q1|ALBU_X Serum albumin GN=Alb\nMKV\n>Q2 Albumin receptor, 5% bound\nMKV\n"))
    assert [found(each) for each in ("ALBUMIN", "albumin serum", "ser*min", "5%", "alb", "q_")] == [
        ["Q2", "sp|Q1|ALBU_X"], ["sp|Q1|ALBU_X"], ["sp|Q1|ALBU_X"], ["Q2"], ["sp|Q1|ALBU_X", "Q2"], [],
    ]  # fmt: skip
    assert search(store, "ALBU_Y").near[0] == "ALBU_X"
    other.remove("experiment", "y")
    assert found("albumin") == []


def test_a_peptide_may_be_pasted_with_its_flanking_residues(small, db):
    peptide = small.psms().peptide[0]
    assert [row[0] for row in search(Reader(db).store, f"K.{peptide}.-").peptides.rows] == [peptide]


def test_a_page_that_reads_part_of_a_list_lets_go_of_the_store(local, monkeypatch):
    monkeypatch.setenv("MSPIRE_LOCK_WAIT", "1")
    monkeypatch.setattr("mspire_py.store.bulk.ROWS_IN_FETCH", 5)
    local.ingest(write("r.pep.xml", ladder("T" * 200)))
    client = TestClient(create_app(reader := Reader("local.db")), base_url="http://localhost")
    assert client.get("/list/psms?experiment=x").status_code == client.get("/api/psms?limit=1").status_code == 200
    with reader.turn(is_long=True):  # A busy server keeps its connections.
        assert client.get("/list/psms?experiment=x").status_code == 200
        local.rename("x", "y")
    assert client.get("/experiment?name=y").status_code == 200


def test_a_table_sorts_filters_pages_and_downloads(small, db, monkeypatch):
    client, address = client_of(db), "/list/psms?experiment=x"

    def scans(more):
        return pd.read_csv(io.StringIO(client.get(f"{address}&download=rows&{more}").text), sep="\t").scan.tolist()

    every = small.psms().scan.tolist()
    assert scans("") == every and scans("rows.sort=-scan") == sorted(every, reverse=True)
    assert scans(f"rows.filter={small.psms().peptide[7].lower()}") == [every[7]]
    assert scans(f"rows.filter={every[-1]}") == [every[-1]]
    assert "Rows 51 to 61 of 61" in client.get(f"{address}&rows.page=2").text
    monkeypatch.setattr(grid, "MOST_ROWS", 55)
    assert "Only the first 55 rows" in client.get(f"{address}&rows.sort=scan").text
    assert client.get(f"{address}&download=rows").status_code == 400


def test_the_api_has_the_names_and_rows_of_python(small, db):
    client = client_of(db)
    reply = client.get("/api/psms?run=r&decoys=false&mz=400,&limit=7&offset=2")
    wanted = small.psms(run="r", decoys=False, mz=(400, None))
    assert [row["peptide"] for row in reply.json()] == wanted.peptide[2:9].tolist() and list(reply.json()[0]) == list(
        wanted
    )
    assert (reply.headers["x-more-rows"], client.get("/api/psms").headers["x-more-rows"]) == ("true", "false")
    assert "nothing here fits" in client.get("/api/psms?protein=none").headers["x-warnings"]
    described = client.get("/api/openapi.json").json()["paths"]
    assert {"max_q", "protein", "limit"} <= {each["name"] for each in described["/api/psms"]["get"]["parameters"]}


def test_every_query_has_its_path_in_the_api(analysed):
    from mspire_py.cli.main import query as commands

    client = client_of(analysed)
    for name in (each.name or each.callback.__name__ for each in commands.app.registered_commands):
        reply = client.get(f"/api/{name}?experiment=x&limit=2")
        assert reply.status_code < 500 and "no such page" not in reply.text, name


@pytest.mark.parametrize(
    "address",
    [
        "/nowhere", "/run?name=r", "/run?experiment=x&name=no", "/experiment?name=no",
        "/spectrum?experiment=x&run=r&scan=a",
        "/spectrum?experiment=x&run=r&scan=99999999999999999999", "/peptide?sequence=1", "/search?q=%00", "/report",
        "/list/psms?max_q=5", "/list/psms?rows.page=0",
        "/list/psms?rows.sort=no", "/list/files", "/static/..%2Fapp.py",
        "/?download=no", "/api/psms?maxq=1", "/api/psms?limit=100001", "/api/psms?mz=1", "/api/psms?protein=%00",
        "/list/psms?run=A1&run=A2", "/api/psms?experiment=x&experiment=y",
        "/spectrum?experiment=x&run=A1&scan=1&hit=NO",
        "/api/sql", "/api/list?what=no", "/api/list?what=files", "/report?experiment=no",
    ],
)  # fmt: skip
def test_a_bad_address_gets_a_plain_answer(analysed, address):
    reply = client_of(analysed).get(address)
    assert 400 <= reply.status_code < 500 and "Traceback" not in reply.text and str(analysed.parent) not in reply.text
    assert "error" in reply.json() if address.startswith("/api") else "This cannot be shown" in reply.text


def test_a_store_that_has_gone_is_not_named(analysed, tmp_path):
    client = client_of(shutil.copy(analysed, tmp_path / "secret.db"))
    (tmp_path / "secret.db").unlink()
    assert (reply := client.get("/")).status_code == 503 and "secret" not in reply.text


def test_a_damaged_experiment_does_not_hide_the_lab(analysed, tmp_path):
    db = shutil.copy(analysed, tmp_path / "lab.db")
    mspire_py.connect(db, "sound").ingest(write("r.pep.xml", pepxml(query(1, hit()))))
    with closing(sqlite3.connect(db)) as connection, connection:
        connection.execute("UPDATE analyses SET summary = '{'")
    reply = client_of(db).get("/")
    assert reply.status_code == 200 and "Cannot be read" in reply.text
    assert {"/experiment?name=x", "/experiment?name=sound"} <= set(links_in(reply.text))


def test_a_damaged_experiment_does_not_hide_a_protein(analysed, tmp_path):
    db = shutil.copy(analysed, tmp_path / "lab.db")
    name = mspire_py.connect(db).groups(decoys=False).proteins[0].partition(";")[0]
    mspire_py.connect(db, "sound").ingest(write("r.pep.xml", pepxml(query(1, hit(proteins=name)))))
    with closing(sqlite3.connect(db)) as connection, connection:
        connection.execute("UPDATE analyses SET summary = '{'")
    page = client_of(db).get("/protein", params={"name": name}).text
    assert "also seen in x, which cannot be read" in page and "PEPTIDEK" in page


def test_names_from_files_stay_text(tmp_path):
    search = pepxml(query(1, hit(proteins="NAME"))).replace("NAME", html.escape(MARKUP))
    mspire_py.connect("lab.db", f"a/b&{MARKUP}").ingest(write("r.pep.xml", search))
    pages = walk(client_of("lab.db"), "/", "/search?q=onerror")
    assert not any(MARKUP in page for address, page in pages.items() if "download=" not in address)
    assert any(address.startswith("/protein") and html.escape(MARKUP) in page for address, page in pages.items())


def test_only_this_machine_gets_in_without_a_token(analysed):
    client = client_of(analysed)
    assert "script-src 'self';" in client.get("/").headers["content-security-policy"]
    for headers in ({"Host": "lab.invalid"}, {"Host": "localhost.lab.invalid"}, {"X-Forwarded-For": "192.0.2.1"}):
        assert client.get("/", headers=headers).status_code == 403


def test_a_token_is_demanded_and_then_leaves_the_address(analysed):
    client = client_of(analysed, "s" * 20)
    assert {client.get(each).status_code for each in ("/", "/api/psms", "/?token=é", "/static/page.js")} == {401}
    assert (
        client.get("/api/psms", headers={"Authorization": f"Bearer {'s' * 20}", "Host": "lab.invalid"}).status_code
        == 200
    )
    assert str(client.get(f"/search?q=a&token={'s' * 20}").url) == "http://localhost/search?q=a"
    assert client.get("/").status_code == 200


def test_the_command_names_the_extra_that_is_missing_and_a_missing_store(mspire, monkeypatch):
    assert "no mspire database" in mspire("serve").err
    monkeypatch.setattr("mspire_py.cli.serve.find_spec", lambda name: None)
    assert "mspire-py[web]" in mspire("serve").err


@contextmanager
def served(db, *options):
    command = [sys.executable, "-c", "from mspire_py.cli.main import main; main()", "serve", "--port", "0", "--db", db]
    with subprocess.Popen([*command, *options], stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server.stdout.readline().strip().replace("127.0.0.1", "localhost")
        finally:
            server.terminate()


def test_a_browser_walks_from_the_search_box_to_a_spectrum(analysed, browser):
    protein = mspire_py.connect(analysed).groups(decoys=False).proteins[0].partition(";")[0]
    page, events = browser.new_page(viewport={"width": 390, "height": 800}), []
    page.on("console", lambda message: message.type in ("error", "warning") and events.append(message.text))
    page.on("pageerror", lambda error: events.append(str(error)))
    with served(analysed, "--token") as address:
        page.goto(address)
        page.get_by_label("Search the lab").fill(protein.lower())
        page.keyboard.press("Enter")
        for link in ("#proteins tbody a", "#peptides tbody a", "#psms tbody a[href^='/spectrum']"):
            with page.expect_navigation():
                page.locator(link).first.press("Enter")
            page.locator(".chart svg").first.wait_for()
            assert page.evaluate("document.documentElement.scrollWidth") <= 390
        assert page.locator("h1").inner_text().startswith("Scan") and page.locator(".annotation").count() >= 4
        page.goto(address)
        page.get_by_label("x", exact=True).check()
        page.get_by_text("Report on those ticked").click()
        page.locator(".chart svg").first.wait_for()
    assert not events
