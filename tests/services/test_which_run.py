"""Which run a file belongs to, and what ingest says of it."""

import numpy as np
import pytest

from helpers import hit, mzml, numbered_peptide, pepxml, query, run_summary, spectrum, tsv, warnings_in, write
from mspire_py import BadFileError
from mspire_py.model.names import run_name, unescaped


def scans(seed):
    rng = np.random.default_rng(seed)
    return [(2 * n + 2, round(3.0 * n + rng.uniform(0.2, 2), 2), round(rng.uniform(400, 1200), 4)) for n in range(40)]


def spectra(seed, surveys=True):
    pairs = (
        (spectrum(f"scan={n - 1}", 1, int(time)) * surveys, spectrum(f"scan={n}", 2, time, mz))
        for n, time, mz in scans(seed)
    )
    return mzml(*map("".join, pairs))


def queries(seed, every=1, timed=True):
    return [
        query(
            n,
            hit(numbered_peptide(n), "DECOY_" * (n % 10 == 0) + f"P{n}", expect=n),
            mz=mz,
            time=time if timed else None,
        )
        for n, time, mz in scans(seed)[::every]
    ]


def search(seed, run, **options):
    return pepxml(*queries(seed, **options), run=run)


def runs_of(lab):
    return {row.run: (row.ms1_scans, row.searches) for row in lab.list("runs").itertuples()}


@pytest.mark.parametrize(
    ("path", "name"),
    [
        ("HeLa_0.5ug_rep1.mzML.gz", "HeLa_0.5ug_rep1"),
        ("D:\\raw\\HeLa_0.5ug.d.zip", "HeLa_0.5ug"),
        ("file:///raw/A.1.d/analysis.tdf", "A.1"),
        ("A.wiff.scan", "A"),
        ("file:///raw/liver%201%C3%A9.raw/", "liver 1é"),
        ("5%FA_30%30min.mzML", "5%FA_30%30min"),
    ],
)
def test_names_survive_dots_escapes_and_suffixes(path, name):
    assert run_name(unescaped(path)) == name


@pytest.mark.parametrize("copy", ["A_uncalibrated", "A - Copy", "A.centroided", "Copy of A", "sub/A"])
def test_of_two_copies_the_fuller_is_kept_under_the_plainer_name(lab, copy):
    write(f"data/{copy}.mzML", spectra(1, surveys=False))
    write("data/A.mzML", spectra(1))
    write("data/A.pep.xml", search(1, copy))
    for options in ({}, {}, {"replace": True}):
        lab.ingest("data", **options)
        assert runs_of(lab) == {"A": (40, 1)} and lab.list("searches").linked_share[0] == 1


def test_a_name_that_only_looks_like_a_copys_is_another_run(local):
    local.ingest(write("A.mzML", spectra(1)), write("A_calibrated.mzML", spectra(2)), write("A_2.mzML", spectra(3)))
    local.ingest(write("s.pep.xml", search(2, "A_calibrated")))
    assert runs_of(local) == {"A": (40, 0), "A_2": (40, 0), "A_calibrated": (40, 1)}


@pytest.mark.parametrize("together", [True, False])
def test_a_search_finds_spectra_that_were_renamed_since(local, together):
    searches = [write(f"{n}.pep.xml", search(n, f"2024_QE_{n}", every=2)) for n in (1, 2)]
    files = [write("liver.mzML", spectra(2)), write("brain.mzML", spectra(1))]
    for each in [searches + files] if together else [searches, files]:
        local.ingest(each)
    assert sorted(runs_of(local).values()) == [(40, 1), (40, 1)] and (local.list("searches").linked_share == 1).all()


def test_namesakes_are_told_apart_by_content_wherever_their_searches_lie(lab, caplog):
    for seed, folder in enumerate(("ctrl", "drug", "mock")):
        write(f"data/{folder}/raw/F01.mzML", spectra(seed))
        write(f"data/results/{2 - seed}.pep.xml", search(seed, "F01"))
    write("data/design.csv", "file,condition\nctrl/F01.raw,c\ndrug/F01.raw,d\nmock/F01.raw,m\n")
    lab.ingest("data")
    assert runs_of(lab) == dict.fromkeys(["ctrl_F01", "drug_F01", "mock_F01"], (40, 1))
    assert list(lab.list("runs").condition) == list("cdm") and (lab.list("searches").linked_share == 1).all()
    assert "different acquisitions are called" in warnings_in(caplog)


def test_namesakes_in_one_file_are_two_runs(local):
    local.ingest(write("all.pep.xml", pepxml(runs=[run_summary(*queries(n), run=f"/x/{n}/F01") for n in (1, 2)])))
    assert runs_of(local) == {"1_F01": (0, 1), "2_F01": (0, 1)}


def test_a_search_that_could_be_either_namesake_is_refused_with_the_flag(local):
    local.ingest(write("a/F01.mzML", spectra(1)), write("b/F01.mzML", spectra(2)))
    path = write("c/F01.pep.xml", pepxml(query(2, hit()), run="F01"))
    with pytest.raises(BadFileError, match=r"could be a_F01, b_F01.*--run NAME"):
        local.ingest(path)
    local.ingest(path, run="b_F01")
    assert runs_of(local)["b_F01"] == (40, 1)


def test_two_engines_that_number_scans_differently_still_search_one_run(local):
    shifted = [query(n + 1000, hit(), mz=mz) for n, _, mz in scans(1)]
    local.ingest(
        write("a/r.pep.xml", search(1, "r", timed=False)), write("b/r.pep.xml", pepxml(*shifted, engine="Other"))
    )
    assert runs_of(local) == {"r": (0, 2)}


def test_a_vendors_folder_gives_way_to_msfraggers_copy_when_nothing_can_convert_it(local, monkeypatch):
    monkeypatch.setenv("PATH", "")
    write("data/A.d/analysis.tdf", b"\0")
    write("data/A_uncalibrated.mzML", spectra(1))
    local.ingest("data")
    assert runs_of(local) == {"A": (40, 0)}


@pytest.fixture
def folder():
    write("data/A.mzML", spectra(1))
    write("data/A_uncalibrated.mzML", spectra(1, surveys=False))
    write("data/A.pep.xml", search(1, "A"))
    write("data/design.tsv", tsv(("run", "condition"), ("a.raw", "liver")))
    write("data/notes.md", "Some notes")


def test_ingest_ends_with_one_table_and_keeps_its_notes_for_verbose(mspire, folder):
    done = mspire("ingest", "data")
    assert done.out == "" and [" ".join(line.split()) for line in done.err.splitlines()] == [
        "run spectra search condition decoys",
        "A A.mzML (80 scans) A.pep.xml liver 20% (DECOY_)",
        "skipped notes.md: of no known format",
        "skipped A_uncalibrated.mzML: a copy of the spectra of A.mzML",
    ]
    assert "A.mzML: stored already" in mspire("ingest", "data", "--verbose").err


def test_a_dry_run_shows_the_same_table_and_leaves_the_store_alone(mspire, db, lab, folder):
    assert "A.pep.xml" in mspire("analyze", "data", "--dry-run", "--db", db).err
    assert mspire("list", "runs", "--db", db).code == 1
    lab.ingest("data/A.mzML", "data/A.pep.xml")
    lab.fir()
    before = lab.list("files")
    plan = mspire("ingest", "data", "--dry-run", "--db", db, "-e", "x")
    assert lab.list("files").equals(before)
    assert (
        plan.err == mspire("ingest", "data", "--db", db, "-e", "x").err + "this was a dry run, so nothing is stored\n"
    )
    write("data/A.pep.xml", search(1, "A", every=2))
    assert mspire("ingest", "data", "--dry-run", "--db", db, "-e", "x").code == 1


@pytest.mark.parametrize(
    ("name", "content", "kind"),
    [
        ("out.tsv", "File.Name\tRun\tPrecursor.Id\tQ.Value\n", "DIA-NN's output"),
        ("x.xls", "R.Condition\tR.FileName\tEG.Qvalue\n", "Spectronaut's output"),
        ("study.pdResult", "x", "a Proteome Discoverer study"),
        ("notes.md", "x", "1 .md file"),
    ],
)
def test_analyzing_a_folder_without_a_run_says_what_it_seems_to_be(mspire, name, content, kind):
    write(f"data/{name}", content)
    write("data/db.fasta", ">P1\nPEPTIDEK\n")
    done = mspire("analyze", "data", "--out", "out")
    assert done.code == 1 and "gives no run" in done.err and kind in done.err


def test_the_kinds_of_runs_are_copied(mspire, lab, db):
    lab.ingest(write("files.fp-manifest", "a.raw\tx\t1\tDIA\n"))
    assert mspire("db", "copy", "copy.db", "--db", db).code == 0
    assert list(mspire("list", "runs", "--db", "copy.db").table.kind) == ["DIA"]
