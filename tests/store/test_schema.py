import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import inspect, text

import mspire_py
from helpers import ROOT, tsv, write
from mspire_py.store import engine
from mspire_py.store.documentation import schema_files
from mspire_py.store.engine import Store
from mspire_py.store.migrate import alembic_config
from mspire_py.store.tables import REVISIONS, metadata
from mspire_py.store.views import VIEWS


def test_the_stated_revisions_are_alembics():
    assert (
        tuple(each.revision for each in ScriptDirectory.from_config(alembic_config()).walk_revisions())[::-1]
        == REVISIONS
    )


def test_migrations_build_the_models(db):
    store = Store(db)
    store.upgrade(REVISIONS[-1])
    with store.reading() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_the_schema_folder_is_current():
    assert {path.name: path.read_text() for path in (ROOT / "schema").iterdir()} == schema_files(), "run make schema"


def described(connection):
    found = inspect(connection)
    tables = {
        name: (
            [(each["name"], str(each["type"]), each["nullable"]) for each in found.get_columns(name)],
            found.get_pk_constraint(name),
            sorted(
                map(str, found.get_foreign_keys(name) + found.get_indexes(name) + found.get_unique_constraints(name))
            ),
        )
        for name in found.get_table_names()
        if name != "alembic_version"
    }
    return tables, {name: found.get_view_definition(name).split() for name in found.get_view_names()}


@pytest.mark.parametrize("way", ["head", REVISIONS[-1]], ids=["made at once", "migrated"])
def test_the_published_ddl_builds_a_new_store(db, way):
    store = Store(db)
    with store.engine.connect() as connection:
        if store.is_sqlite:
            connection.exec_driver_sql("BEGIN")
        for statement in (ROOT / "schema" / f"{connection.dialect.name}.sql").read_text().split(";\n\n"):
            connection.exec_driver_sql(statement)
        published = described(connection)
        connection.rollback()
    store.upgrade(way)
    with store.reading() as connection:
        assert described(connection) == published


def test_each_view_gives_the_rows_of_its_definition(lab, db, study_folder):
    lab.ingest(study_folder)
    lab.quant(0.05)
    imported = mspire_py.connect(db, "imported")
    rows = [("P", "AAK", 2, run[0], run, run, 5 + at) for at, run in enumerate(["A1", "A2", "B1", "B2"])]
    header = "ProteinName", "PeptideSequence", "PrecursorCharge", "Condition", "BioReplicate", "Run", "Intensity"
    imported.ingest(write("msstats.csv", tsv(header, *rows)))
    imported.differential(normalise=False)
    lab.match(sweeps=10)
    with Store(db).reading() as connection:
        for name, view in VIEWS.items():
            stored = connection.execute(text(f"SELECT * FROM {name}").columns(*view.select.subquery().c)).all()
            assert stored, name
            assert set(stored) == set(connection.execute(view.select).all()), name


def test_reading_does_not_make_a_database(tmp_path):
    with pytest.raises(mspire_py.StoreError, match="no mspire database"):
        mspire_py.connect(tmp_path / "typo.db").psms()
    assert not (tmp_path / "typo.db").exists()


def test_an_older_store_is_refused_with_the_command_that_upgrades_it(lab, db, monkeypatch):
    Store(db).upgrade()
    monkeypatch.setattr(engine, "REVISIONS", (*REVISIONS, "next"))
    with pytest.raises(mspire_py.StoreError, match="mspire db upgrade"):
        lab.ingest(write("a.fasta", ">P\nMKV\n"))


def test_a_newer_store_asks_for_a_newer_package(lab, db, mspire):
    with Store(db).writing() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    for command in (("list", "runs"), ("db", "upgrade")):
        assert "newer mspire-py" in mspire(*command, "--db", db).err


def test_another_programs_database_is_left_alone(lab, db):
    with Store(db).transaction(write=True) as connection:
        connection.execute(text("CREATE TABLE theirs (a INTEGER)"))
    with pytest.raises(mspire_py.StoreError, match="not mspire's"):
        lab.ingest(write("a.fasta", ">P\nMKV\n"))
    assert inspect(Store(db).engine).get_table_names() == ["theirs"]


def test_a_file_that_is_no_database_is_named(mspire):
    outcome = mspire("list", "runs", "--db", write("notes.txt", "some words " * 50))
    assert (outcome.code, "notes.txt is not a database" in outcome.err) == (1, True)


def test_a_password_stays_out_of_messages(postgres, mspire):
    outcome = mspire("list", "runs", "--db", postgres.get_uri("missing").replace(":@", ":hunter2@"))
    assert outcome.code == 1
    assert ":***@" in outcome.err
    assert "hunter2" not in outcome.err


def test_a_new_store_has_the_rows_that_the_migrations_leave():
    def rows(way):
        (store := Store(f"{way}.db")).upgrade(way)
        with store.reading() as connection:
            names = connection.scalars(text("SELECT name FROM sqlite_master WHERE type = 'table'")).all()
            names.remove("sqlite_sequence")  # A counter at 0 is as good as none.
            return {(name, *row) for name in names for row in connection.execute(text(f"SELECT * FROM {name}"))}

    assert rows("head") == rows(REVISIONS[-1])
