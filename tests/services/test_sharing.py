"""Pins, locks, the history, undoing, and names that must not be shared by accident."""

import os
import shutil
import sqlite3
from contextlib import closing, contextmanager
from itertools import count
from pathlib import Path
from unittest.mock import patch

import pytest
from sqlalchemy import select

import mspire_py
from helpers import hit, ladder, numbered_peptide, pepxml, query, thawed, warnings_in, write
from mspire_py import MspireError, StoreError
from mspire_py.services.analyze import run as analyze_run
from mspire_py.store.engine import Store
from mspire_py.store.ownership import BULK, OUTLINE

_roles = count()


@pytest.fixture
def colleague(db, lab, request):
    """A context in which another writer works."""
    name = f"ann{next(_roles)}"
    lab.upgrade()
    if "://" in db:
        request.getfixturevalue("postgres").psql(f"CREATE ROLE {name} LOGIN;")
        lab.grant(name, "writer")

    @contextmanager
    def working(experiment="x"):
        with patch.dict(os.environ, LOGNAME=name):
            yield mspire_py.connect(db.replace("postgres:@", f"{name}:@"), experiment)

    working.name = name
    return working


def by_hand(lab, statement):
    with lab._store.transaction(write=True) as connection:
        connection.exec_driver_sql(statement)


def every_row(db):
    with Store(db).reading() as connection:
        tables = (each for each in (*OUTLINE, *BULK) if each.name not in ("removed_rows", "samples", "assays"))
        return {each.name: connection.execute(select(each).order_by(*each.primary_key)).all() for each in tables}


def search(name="r", pattern="T" * 150 + "TD" * 20):
    return write(f"{name}.pep.xml", ladder(pattern, Path(name).name))


def test_a_pin_keeps_a_trial_out_of_every_view(lab, colleague, study_folder, caplog):
    lab.ingest(study_folder / "A1.pep.xml")
    pinned = lab.fir().analysis[0]

    def seen():
        return lab.psms(max_q=0.01).to_csv(), lab.sql("SELECT * FROM v_current").to_csv()

    before = seen()
    lab.pin("paper")
    with colleague() as ann:
        trial = ann.fir(score="deltacn").analysis[0]
        for attempt in (lambda: ann.ingest(study_folder / "A2.pep.xml"), lambda: ann.remove("analysis", pinned)):
            with pytest.raises(StoreError, match='pinned as "paper"'):
                attempt()
    assert seen() == before and f"analysis {trial} (fir) is only a trial" in warnings_in(caplog)
    assert lab.psms(max_q=0.01, analysis=trial).to_csv() != before[0] and list(lab.list("pins").name) == ["paper"]
    lab.pin(lift=True)
    assert seen() == before and lab.fir(score="deltacn").analysis[0] == trial and seen() != before
    assert list(lab.history().action) == ["make current", "unpin", "compute", "pin", "compute", "ingest"]
    assert lab.check().passed.all()


def test_the_database_itself_enforces_a_lock(lab, colleague, db):
    lab.ingest(search())
    lab.fir()
    lab.lock()
    before = every_row(db)
    with colleague() as ann:
        for attempt in (
            lambda: ann.remove("experiment", "x"),
            lambda: ann.fir(threshold=0.05),
            lambda: ann.ingest(search("s")),
            lambda: ann.rename("x", "y"),
            lambda: ann.lock(lift=True),
            *(
                lambda statement=statement: by_hand(ann, statement)
                for statement in (
                    "DELETE FROM experiments",
                    "DELETE FROM analyses",
                    "DELETE FROM psm_results",
                    "UPDATE psms SET peptide = 'AAA'",
                    "INSERT INTO runs (experiment_id, name) VALUES (1, 'z')",
                )
            ),
        ):
            with pytest.raises(StoreError, match="locked"):
                attempt()
        assert ann.report("out").exists() and every_row(db) == before
    with colleague("own") as ann:
        ann.ingest(search())
        ann.remove("experiment", "own")
    lab.ingest(search("s"))
    lab.remove("experiment", "x")
    lab.restore("experiment", "x")
    assert len(lab.list("locks")) == 1 and lab.check().passed.all()
    lab.lock(lift=True)
    with colleague() as ann:
        ann.lock()
    lab.lock(lift=True, force=True)
    assert "by force" in lab.history().detail[0] and lab.list("locks").empty


@pytest.mark.parametrize("db", ["postgresql"], indirect=True)
def test_the_server_names_the_user_and_a_writer_cannot_edit_the_record(lab, colleague):
    lab.ingest(search())
    lab.lock()
    with colleague("own") as ann:
        by_hand(ann, "INSERT INTO history (done_at, done_by, action) VALUES ('2001-01-01', 'boss', 'pin')")
        assert (
            lab.sql("SELECT done_by FROM history WHERE action = 'pin' AND done_at > '2020-01-01'").done_by[0]
            == colleague.name
        )
        for statement in ("UPDATE history SET done_by = 'boss'", "DELETE FROM history", "DELETE FROM locks"):
            with pytest.raises(StoreError):
                by_hand(ann, statement)
        ann.ingest(search())
        by_hand(ann, "DELETE FROM experiments WHERE name = 'own'")
    traced = mspire_py.connect(lab._store.url.render_as_string()).history().query("action == 'SQL'")
    assert set(traced.user) == {colleague.name} and "delete in experiments, id 2" in set(traced.detail)


@pytest.mark.parametrize(
    ("what", "name"),
    [("experiment", "x"), ("run", "A2"), ("file", "A1.mzML"), ("file", "design.tsv"), ("search", 2), ("analysis", 1)],
)
def test_a_removal_is_undone_row_for_row(lab, db, study_folder, what, name):
    lab.ingest(*(study_folder / each for each in ("A1.mzML", "A1.pep.xml", "A2.pep.xml")))
    lab.ingest(write("design.tsv", "run\tcondition\nA1\ta\nA2\tb\n"))
    lab.fir(level="protein")
    before, samples = every_row(db), lab.list("samples").drop(columns="sample_id")
    lab.remove(what, name)
    assert every_row(db) != before and lab.check().passed.all()
    assert lab.list("removed")[["kind", "name"]].to_numpy().tolist() == [[what, str(name)]]
    lab.restore(what, name)
    assert every_row(db) == before and lab.list("samples").drop(columns="sample_id").equals(samples)
    assert lab.check().passed.all() and lab.list("removed").empty


def test_imported_ions_channels_quality_and_changes_are_locked_restored_and_checked(lab, db, colleague):
    newer = ("ions", "precursor_proteins", "precursors", "assays", "run_quality", "protein_changes")
    labs = [mspire_py.connect(db, name) for name in ("frozen", "labelled", "imported")]
    mspire_py.connect(thawed()).copy(db, experiments=[each.experiment for each in labs])
    before, channels = every_row(db), labs[1].list("samples")
    for each in labs:
        each.remove("experiment", each.experiment)
        each.restore("experiment", each.experiment, new_name="other")
        each.rename("other", each.experiment)
    lab_wide, after = mspire_py.connect(db), every_row(db)
    assert all(after[name] == before[name] != [] for name in ("ions", "run_quality", "protein_changes"))
    assert labs[1].list("samples").equals(channels)
    for each in labs:
        each.lock()
    with colleague() as ann:
        for table in (*newer, "samples"):
            with pytest.raises(StoreError, match="locked"):
                by_hand(ann, f"DELETE FROM {table}")
    for each in labs:
        each.lock(lift=True)
    lab_wide.prune(older_than=0)
    assert lab_wide.check().passed.all() and every_row(db)["protein_changes"] == before["protein_changes"]
    for table in newer:
        by_hand(lab, f"DELETE FROM {table}")
    assert {each.partition(" ")[0] for each in lab_wide.check().query("check == 'rows'").problem} == set(newer)


def test_another_experiments_fasta_changes_nothing_of_this_one(lab, db):
    def fasta(name, sequence):
        return write(f"{name}.fasta", f">P0 {name} GN={name}\n{sequence}\n")

    hits = [query(at, hit(numbered_peptide(at), "P0", xcorr=9 - at / 100)) for at in range(120)]
    decoy = query(999, hit("DDDK", "DECOY_P0", xcorr=0))
    lab.ingest(write("r.pep.xml", pepxml(*hits, decoy)), fasta("Own", numbered_peptide(0) + "WW"))
    lab.quant()

    def seen():
        return [each.to_csv() for each in (lab.groups(), lab.quantities(wide=True), lab.coverage("P0"))]

    before = seen()
    mspire_py.connect(db, "y").ingest(fasta("Alien", "MKVMKV"))
    assert seen() == before and all("Own" in each for each in before)


def test_a_replacement_is_undone_and_redone(lab):
    lab.ingest(search())
    first = lab.fir()
    lab.ingest(search(pattern="T" * 200 + "TD" * 20), replace=True)
    assert lab.fir().accepted[0] > first.accepted[0]
    lab.restore("file", "r.pep.xml")
    assert lab.fir().equals(first) and lab.check().passed.all()
    lab.restore("file", "r.pep.xml")
    assert len(lab.psms()) == 240 and lab.check().passed.all()


def test_a_removed_name_is_free_and_nothing_is_restored_over_another(lab, db, caplog):
    lab.ingest(search(), search("s", "T" * 160 + "TD" * 20))
    lab.fir()
    lab.remove("run", "r")
    lab.remove("run", "s")
    lab.restore("run", "r")
    assert "must be run again: 1" in warnings_in(caplog)
    lab.ingest(search("s", "TD" * 20))
    with pytest.raises(StoreError, match=r"s\.pep\.xml has taken its place"):
        lab.restore("run", "s")
    lab.remove("experiment", "x")
    lab.ingest(search())
    with pytest.raises(StoreError, match="--as"):
        lab.restore("experiment", "x")
    lab.restore("experiment", "x", new_name="old")
    assert len(mspire_py.connect(db, "old").list("runs")) == 2 and lab.check().passed.all()


def test_prune_drops_what_is_old_and_superseded_and_keeps_what_is_current(lab, study_folder):
    lab.ingest(study_folder / "A1.pep.xml", study_folder / "A2.pep.xml")
    lab.remove("run", "A2")
    lab.fir(score="deltacn")
    lab.fir(score="xcorr", level="protein")
    lab.fir()
    lab.prune()
    assert len(lab.list("analyses")) == 4 and len(lab.list("removed")) == 1
    lab.prune(older_than=0)
    assert list(lab.list("analyses").analysis) == [2, 3, 4] and lab.check().passed.all()
    with pytest.raises(MspireError, match="no removed run"):
        lab.restore("run", "A2")


@pytest.mark.parametrize("db", ["postgresql"], indirect=True)
def test_prune_gives_a_servers_space_back(lab, db):
    lab.ingest(search())
    lab.remove("experiment", "x")
    mspire_py.connect(db).prune(older_than=0)
    assert lab.sql("SELECT pg_relation_size('psms') + pg_relation_size('removed_rows') AS bytes").bytes[0] == 0


def test_a_renamed_experiment_keeps_its_results_and_its_history(lab, db, study_folder):
    lab.ingest(*study_folder.glob("A?.pep.xml"))
    before = lab.quant().drop(columns="experiment")
    lab.rename("x", "y")
    renamed = mspire_py.connect(db, "y")
    assert (again := renamed.quant()).drop(columns="experiment").equals(before) and set(again.experiment) == {"y"}
    assert renamed.history().equals(lab.history()) and renamed.check().passed.all()
    with pytest.raises(StoreError, match="already"):
        renamed.rename("y", "y")


def test_two_folders_of_one_name_that_start_together_stay_apart(db):
    search("ann/runs/a")
    search("bob/runs/b", "T" * 160 + "TD" * 20)
    lab, ingest = mspire_py.connect(db), analyze_run.ingest

    def overtaken(*arguments, **options):
        with patch.object(analyze_run, "ingest", ingest):
            if not Path("first").exists():
                lab.analyze("ann/runs", out="first")
        return ingest(*arguments, **options)

    with patch.object(analyze_run, "ingest", overtaken):
        lab.analyze("bob/runs", out="second")
    assert lab.list("files")[["experiment", "file"]].to_numpy().tolist() == [
        ["bob/runs", "b.pep.xml"],
        ["runs", "a.pep.xml"],
    ]


def test_one_path_on_two_machines_is_two_experiments(db):
    lab = mspire_py.connect(db)
    for host, name in (("left", "a"), ("right", "b")):
        shutil.rmtree("runs", ignore_errors=True)
        with patch("socket.gethostname", return_value=host):
            lab.analyze(search(f"runs/{name}").parent, out=host)
    assert lab.list("files").experiment.nunique() == 2


def test_the_unnamed_experiment_is_one_persons(db, colleague):
    mspire_py.connect(db).ingest(search())
    with colleague(None) as ann, pytest.raises(StoreError, match="-e default"):
        ann.ingest(search("s", "TD"))
    with colleague("default") as ann:
        ann.ingest(search("s", "TD"))


def test_copies_from_two_laptops_are_not_merged_unasked(db):
    laptops = [mspire_py.connect(f"{name}.db", "runs") for name in "ab"]
    for laptop, name, size in zip(laptops, "ab", (150, 160), strict=True):
        laptop.ingest(search(name, "T" * size + "TD" * 20), write("same.fasta", ">P\nMKV\n"))
        laptop.quant()
    laptops[0].copy(db)
    with pytest.raises(StoreError, match="--rename runs=NEW"):
        laptops[1].copy(db)
    laptops[1].copy(db, rename={"runs": "bob"})
    bob = mspire_py.connect(db, "bob")
    assert list(bob.quant().experiment) == ["bob"] and list(bob.history().action) == ["copy"]
    laptops[1].copy(db, merge=True)
    assert len(mspire_py.connect(db, "runs").list("runs")) == 2 and bob.check().passed.all()


@pytest.mark.parametrize(
    "damage",
    [
        "DELETE FROM quantities WHERE item = 0",
        "DELETE FROM protein_sets WHERE protein_set = 3",
        "UPDATE psms SET peptide = substr(peptide, 2) || substr(peptide, 1, 1) WHERE psm = 5",
        "UPDATE psm_results SET score = score * 1.0000001 WHERE psm = 0",
        "UPDATE analyses SET summary = '[]'",
        "UPDATE runs SET name = 'other'",
    ],
)
def test_check_finds_damage_and_later_work_does_not_hide_it(lab, damage):
    lab.ingest(search())
    lab.quant()
    by_hand(lab, damage)
    assert not lab.check().passed.all()
    lab.ingest(write("more.fasta", ">P\nMKV\n"))
    assert not lab.check().query("check == 'rows'").passed.all()
    assert lab.check(accept=True).query("check == 'rows'").passed.all()
    lab.remove("experiment", "x")
    assert lab.check().passed.all()


def test_check_reports_broken_json(local):
    local.ingest(search())
    local.fir()
    with closing(sqlite3.connect("local.db")) as connection, connection:
        connection.execute("UPDATE analyses SET summary = '{broken'")
    assert "garbled" in " ".join(local.check().problem.dropna())


def test_a_pattern_may_match_more_proteins_than_a_statement_has_variables(lab):
    fasta = "".join(f">P{at}_HUMAN\nMKV\n" for at in range(70_000))
    lab.ingest(write("db.fasta", fasta), write("r.pep.xml", pepxml(query(1, hit("AAK", "P69999_HUMAN")))))
    with patch("mspire_py.store.engine._configure_sqlite", lambda connection, _: connection.setlimit(9, 32_766)):
        limited = mspire_py.connect(lab._store.url.render_as_string(), "x")
        assert len(limited.psms(protein="*_HUMAN")) == len(limited.seen(protein="*_HUMAN")) == 1
        assert len(limited.proteins(protein="*_HUMAN")) == 70_000


@pytest.mark.parametrize("db", ["postgresql"], indirect=True)
def test_a_writers_load_refreshes_the_statistics(lab, colleague, study_folder):
    with colleague() as ann:
        ann.ingest(study_folder / "A1.pep.xml")
    assert lab.sql("SELECT reltuples FROM pg_class WHERE relname = 'psms'").reltuples[0] == len(lab.psms())


@pytest.mark.parametrize("db", ["postgresql"], indirect=True)
def test_a_wait_on_the_server_is_told_of_and_ends(lab, db, monkeypatch, caplog):
    lab.ingest(search())
    monkeypatch.setenv("MSPIRE_LOCK_WAIT", "2.5")
    with Store(db).transaction(write=True) as other:
        other.exec_driver_sql("SELECT * FROM experiments FOR UPDATE")
        with pytest.raises(StoreError, match="MSPIRE_LOCK_WAIT"):
            lab.fir()
    assert "waiting for postgres" in caplog.text
