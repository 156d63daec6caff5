import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from threading import Event
from urllib.parse import quote

import pytest
from sqlalchemy import MetaData, make_url, select, text

import mspire_py
from helpers import thawed, write
from mspire_py import MspireError, StoreError
from mspire_py.store import checksums
from mspire_py.store.design import DESIGN
from mspire_py.store.engine import Store
from mspire_py.store.peptide_lookup import sightings_select
from mspire_py.store.tables import REVISIONS, metadata


def results(db):
    """Every kind of result, without the ids."""
    lab = mspire_py.connect(db, "frozen")
    tables = [
        lab.psms(),
        lab.peptides(),
        lab.groups(),
        lab.scans(),
        lab.peaks("A1", 30),
        lab.warps(),
        lab.alignment(),
        lab.transfers(),
    ]
    tables += [
        lab.transfers(spectra=True),
        lab.quantities("ion"),
        lab.differences(),
        lab.proteins(protein="P00001"),
        lab.list("files"),
    ]
    tables.append(lab.list("analyses")[["kind", "stale", "created_at"]])
    assert not any(each.empty for each in tables)
    return [each.drop(columns=["search_id", "analysis_id", "analysis"], errors="ignore").to_csv() for each in tables]


def rows_in(store, tables):
    with store.transaction(write=False) as connection:
        return {
            name: connection.execute(select(table).order_by(*table.primary_key)).all()
            for name, table in tables.tables.items()
            if name != "alembic_version"
        }


@pytest.mark.parametrize("revision", REVISIONS)
def test_a_frozen_store_upgrades_whole(db, lab, revision):
    store = Store(db)
    if store.is_sqlite:
        thawed(revision, db)
    else:
        store.upgrade(revision)
        with Store(thawed(revision, "old.db")).transaction(write=False) as old, store.transaction(write=True) as new:
            (tables := MetaData()).reflect(old)
            new.exec_driver_sql("SET LOCAL session_replication_role = replica")  # No triggers.
            for table in tables.sorted_tables:
                if table.name != "alembic_version":
                    new.execute(table.insert(), old.execute(select(table)).mappings().all())
            if revision >= "0007":
                checksums.renew(new)  # Each engine spells times in its own way.
    with store.transaction(write=False) as connection:
        (old_tables := MetaData()).reflect(connection)
    before = rows_in(store, old_tables)
    lab.upgrade()
    assert lab.check().passed.all() and results(db)
    if revision < "0007":
        with store.reading() as connection:
            sheet = select(*DESIGN.c[*old_tables.tables["samples"].c.keys()]).order_by(DESIGN.c.run_id)
            assert connection.execute(sheet).all() == before.pop("samples") != []
        old_tables.remove(old_tables.tables["samples"])
    after = rows_in(store, old_tables)
    if revision == "0006":
        after["analysis_inputs"] = [row for row in after["analysis_inputs"] if row.input != "ion tables"]
    assert after == before
    if store.is_sqlite and revision != REVISIONS[-1]:
        assert Store(f"{db}.{revision}.bak").revision() == revision


def test_the_newest_frozen_store_has_a_row_in_every_table():
    with Store(thawed()).reading() as connection:
        assert [name for name, table in metadata.tables.items() if not connection.execute(select(table)).first()] == []


def test_a_copy_has_every_result_there_and_back_and_again_changes_nothing(db, lab, study_folder):
    lab.ingest(*study_folder.glob("*.pep.xml"), write("other.fasta", ">P\nMKV\n"))
    lab.fir()
    source = mspire_py.connect(thawed(), "frozen")
    assert source.copy(db).files_added[0] == len(source.list("files"))
    assert source.copy(db)[["files_added", "analyses_added"]].sum(axis=None) == 0
    mspire_py.connect(db, "frozen").copy("back.db")
    assert results("frozen.db") == results(db) == results("back.db")
    assert lab.check().passed.all() and mspire_py.connect("back.db").list("experiments").experiment.tolist() == [
        "frozen"
    ]
    assert mspire_py.connect("back.db").matches().probability.equals(source.matches().probability)
    copied = mspire_py.connect(db, "frozen")
    assert copied.quant(0.3).ions.equals(source.quant(0.3).ions)
    assert (
        source.copy(db).analyses_added[0]
        == len(source.list("analyses")) - len(mspire_py.connect("back.db").list("analyses"))
        > 0
    )


def test_a_copy_names_the_analyses_that_it_displaces(caplog):
    laptop, server = (mspire_py.connect(thawed(name=name), "frozen") for name in ("laptop.db", "server.db"))
    laptop.fir(threshold=0.2)
    laptop.copy("server.db")
    assert "in place of" not in caplog.text
    for each in (laptop, server):
        each.fir(threshold=0.3)
    own = server.list("analyses").analysis.max()
    laptop.copy("server.db")
    assert f"in place of the target's own: {own} (fir, by " in caplog.text


def test_groups_that_are_looser_than_asked_for_are_warned_of(caplog):
    lab = mspire_py.connect(thawed(), "frozen")
    lab.fir(level="protein", threshold=0.4)
    lab.groups(max_q=0.4)
    assert "the current groups" not in caplog.text
    lab.groups(max_q=0.01)
    assert "are made of peptides at 40%" in caplog.text


@pytest.mark.parametrize("db", ["postgresql"], indirect=True)
def test_a_socket_in_libpqs_spelling_and_a_copy_statement(db, lab, mspire):
    lab.ingest(write("a.fasta", ">P\nMKV\n"))
    url = make_url(db)
    spelled = f"postgresql://postgres@{quote(url.query['host'], safe='')}/{url.database}"
    assert len(mspire("list", "files", "--db", spelled).table) == 1
    refused = mspire("sql", "COPY (SELECT 1) TO STDOUT", "--db", db)
    assert refused.code == 1 and refused.err.splitlines() == [refused.err.strip()] and "no COPY" in refused.err


def test_a_copy_that_clashes_changes_nothing(db):
    target = mspire_py.connect(db, "frozen")
    target.ingest(write("more.fasta", ">P\nMKV\n"))
    with pytest.raises(StoreError, match=r"another more\.fasta"):
        mspire_py.connect(thawed()).copy(db)
    assert len(target.list("files")) == 1 and target.list("runs").empty
    with pytest.raises(MspireError, match="same store"):
        target.copy(db)


@pytest.mark.parametrize(
    ("damage", "found"),
    [
        ("DELETE FROM psms WHERE psm = 3", "searches.psm_count"),
        ("DELETE FROM psm_results", "PSMs at"),
        ("DELETE FROM ion_peaks", "transfers to"),
        ("UPDATE ion_peaks SET psm = 99999 WHERE peak = 0", "ion_peaks point to no row"),
        ("UPDATE scan_links SET position = 99999 WHERE query = 0", "scan_links point to no row of scans"),
        ("UPDATE peak_blocks SET data = substr(data, 1, 200) WHERE block = 0", "checksum"),
    ],
)
def test_check_finds_damage(db, mspire, damage, found):
    assert mspire("db", "copy", db, "--db", thawed()).code == 0 == mspire("db", "check", "--db", db).code
    with Store(db).writing() as connection:
        connection.execute(text(damage))
    outcome = mspire("db", "check", "--db", db)
    assert outcome.code == 1 and found in outcome.out


@pytest.mark.parametrize("db", ["postgresql"], indirect=True)
def test_readers_read_and_writers_write(db, lab, postgres, study_folder):
    postgres.psql('CREATE ROLE "Ann Lee" LOGIN;')
    lab.ingest(study_folder / "A1.pep.xml")
    ann = mspire_py.connect(db.replace("postgres:@", "Ann%20Lee:secret@"), "x")
    with pytest.raises(StoreError, match="may not read"):
        ann.list("runs")
    lab.grant("Ann Lee", "reader")
    assert len(ann.psms()) and "secret" not in repr(ann)
    for attempt in (ann.fir, lambda: ann.remove("run", "A1"), lambda: ann.ingest(study_folder / "A2.pep.xml")):
        with pytest.raises(StoreError, match=r"may not write.*grant USER writer"):
            attempt()
    lab.grant("Ann Lee", "writer")
    ann.ingest(study_folder / "A2.pep.xml")
    ann.fir()
    assert lab.list("files").ingested_by[1].endswith("as Ann Lee") and lab.list("analyses").created_by[0].endswith(
        "as Ann Lee"
    )
    with pytest.raises(StoreError, match="only the owner"):
        ann.grant("Ann Lee", "writer")
    with pytest.raises(StoreError, match="createuser"):
        lab.grant("nobody", "reader")
    lab.grant("Ann Lee", "none")
    with pytest.raises(StoreError, match="may not read"):
        ann.psms()


@pytest.mark.parametrize(
    "words",
    [
        ("--db", "postgresql://u:hunter@2@/x"),
        ("--db", "host=/x password=hunter2"),
        ("postgresql://u:hunter2@/x",),
        ("postgresql://u@/x?password=hunter2",),
        ("-e", "postgresql://u:hunter2@/x"),
    ],
)
def test_a_misplaced_password_is_not_repeated(mspire, words):
    outcome = mspire("ingest", write("a.fasta", ">P\nMKV\n"), *words)
    assert outcome.code == 1 and "hunter" not in outcome.err


@pytest.mark.parametrize(
    "words", [("list", "runs", "URL"), ("list", "URL"), ("URL",), ("fir", "--threshold", "URL"), ("fir", "--bd=URL")]
)
def test_a_usage_error_does_not_repeat_a_password(mspire, words):
    outcome = mspire(*(word.replace("URL", "postgresql://u:hunter2@/x") for word in words))
    assert outcome.code == 2 and "hunter" not in outcome.err


@pytest.mark.parametrize("db", ["postgresql"], indirect=True)
def test_a_password_comes_from_the_url_the_environment_or_the_password_file(db, lab, postgres, mspire, monkeypatch):
    lab.ingest(write("a.fasta", ">P\nMKV\n"))
    rules = postgres.pgdata / "pg_hba.conf"
    rules.write_text("local all bea scram-sha-256\n" + rules.read_text())
    postgres.psql("CREATE ROLE bea LOGIN PASSWORD 'hunter2'; SELECT pg_reload_conf();")
    lab.grant("bea", "writer")
    url = make_url(db)
    monkeypatch.setenv("PGPASSFILE", "passwords")
    refused = mspire("list", "files", "--db", db.replace("postgres:@", "bea:hunter3@"))
    assert refused.code == 1 and "password authentication failed" in refused.err and "hunter" not in refused.err
    assert mspire("ingest", write("b.fasta", ">Q\nMKV\n"), "--db", db.replace("postgres:@", "bea:hunter2@")).code == 0
    assert "hunter" not in mspire("sql", "SELECT * FROM source_files", "--db", db).out

    for name, value in {"PGHOST": url.query["host"], "PGUSER": "bea", "PGDATABASE": url.database}.items():
        monkeypatch.setenv(name, value)
    assert "password" in mspire("list", "files", "--db", "postgresql://").err
    monkeypatch.setenv("PGPASSWORD", "hunter2")
    assert len(mspire("list", "files", "--db", "postgresql://").table) == 2
    monkeypatch.delenv("PGPASSWORD")
    write("passwords", "*:*:*:bea:hunter2\n").chmod(0o600)
    assert len(mspire("list", "files", "--db", "postgresql://").table) == 2


def test_a_lock_is_waited_for_and_then_explained(monkeypatch, caplog):
    monkeypatch.setenv("MSPIRE_LOCK_WAIT", "0.7")
    with closing(sqlite3.connect(thawed())) as other:
        other.execute("BEGIN IMMEDIATE")
        with pytest.raises(StoreError, match="network drive"):
            mspire_py.connect("frozen.db", "frozen").fir(threshold=0.2)
    assert "waiting for another program" in caplog.text
    monkeypatch.setenv("MSPIRE_LOCK_WAIT", "10m")
    with pytest.raises(StoreError, match="number of seconds"):
        mspire_py.connect("frozen.db").list("runs")


def test_a_wait_for_a_thread_of_ours_is_not_blamed_on_another_program(caplog):
    store, has_lock = Store(thawed()), Event()

    def write_slowly():
        with store.writing():
            has_lock.set()
            time.sleep(0.8)

    with ThreadPoolExecutor(1) as other:
        writing = other.submit(write_slowly)
        assert has_lock.wait(30)
        with store.writing():
            writing.result()
    assert "waiting" not in caplog.text


def test_the_whole_lab_can_be_asked(db, lab, study_folder, caplog):
    mspire_py.connect(thawed()).copy(db)
    lab.ingest(study_folder / "A1.pep.xml")
    everyone = mspire_py.connect(db)
    best = mspire_py.connect(db, "frozen").psms(max_q=0.3, decoys=False).sort_values("q_value")
    best = best.drop_duplicates(["run", "peptide"], keep=False).iloc[0]
    row = everyone.seen(peptide=best.peptide.lower()).query("run == @best.run and experiment == 'frozen'").iloc[0]
    assert (row.q_value, row.rt_s) == (best.q_value, best.rt_s)
    assert set(everyone.seen(protein=best.proteins.split(";")[0]).experiment) >= {"frozen"}
    unjudged = lab.psms(max_rank=1, decoys=False).peptide[0]
    assert lab.seen(peptide=unjudged).q_value.isna().tolist() == [True] and lab.seen(peptide=unjudged, max_q=1).empty
    assert 'top hits in A1 of "x" have no q-values' in caplog.text
    with Store(db).writing() as connection:
        connection.execute(text("UPDATE acquisitions SET acquired_at = '2024-03-01 12:00:00.000000'"))
    assert everyone.list(
        "runs", condition="B", instrument="SIMUL", since="2024-03-01", until="2024-03-01"
    ).run.tolist() == ["B1"]
    assert everyone.list("runs", since="2024-03-02").empty


@pytest.mark.parametrize(("peptide", "accessions"), [("PEPTIDEK", None), ("LLILK", None), (None, ["P00001"])])
@pytest.mark.parametrize("way", ["head", REVISIONS[-1]], ids=["made at once", "migrated"])
def test_a_look_up_walks_no_search(peptide, accessions, way):
    (store := Store("new.db")).upgrade(way)
    statement = sightings_select([1, 2], peptide, accessions, None).compile(
        store.engine, compile_kwargs={"literal_binds": True}
    )
    with store.reading() as connection:
        steps = [row[3] for row in connection.exec_driver_sql(f"EXPLAIN QUERY PLAN {statement}")]
    assert not [step for step in steps if step.startswith("SCAN") or "(search_id=?)" in step]


def test_plain_sql_finds_a_peptide_by_its_index():
    with Store(thawed()).reading() as connection:
        plan = connection.exec_driver_sql("EXPLAIN QUERY PLAN SELECT * FROM v_psms WHERE peptide = 'PEPTIDEK'").all()
    assert "ix_psms_search_id_peptide" in str(plan)


def test_an_upgraded_store_has_the_parents_and_inputs_that_a_new_one_records():
    """The frozen stores of these two revisions were made by the same commands."""
    labs = [mspire_py.connect(thawed(revision, f"{revision}.db"), "frozen") for revision in ("0005", "0006")]
    for lab in labs:
        lab.upgrade()
    old, new = (lab.list("analyses").set_index("analysis") for lab in labs)
    assert old.parents.fillna("").tolist() == ["", "1", "", "1;3", "2;4", "1;3", "1;3", "", "1;8"]
    new = new.query("kind != 'quality'")  # The older release had no such step.
    assert old[["kind", "stale", "is_current"]].values.tolist() == new[["kind", "stale", "is_current"]].values.tolist()
    as_old = dict(zip(new.index, old.index, strict=True))
    for statement in ("SELECT analysis_id, role FROM v_current", "SELECT analysis_id, input FROM analysis_inputs"):
        before, after = (lab.sql(statement).values.tolist() for lab in labs)
        assert {(each, name) for each, name in before if each in old.index} == {
            (as_old[each], name) for each, name in after if each in as_old
        }
    lab = labs[0]
    groups, proteins = lab.groups().set_index("proteins").q_value, lab.quantities(wide=True)
    assert proteins.q_value.tolist() == groups[proteins.protein].tolist()
    lab.ingest(design=write("design.tsv", "run\tcondition\nA1\tA\nB1\tother\n"))
    assert lab.list("analyses").query("is_current and stale").kind.tolist() == ["quant"]
