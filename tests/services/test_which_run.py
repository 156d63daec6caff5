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
        ("hye_lfq.tsv", "x", "Sage's output"),
        ("psms.csv", "Sequence,PSM.Ambiguity,Rank\n", "a table from Proteome Discoverer"),
        ("A.t.xml", '<?xml version="1.0"?>\n<bioml label="x"><group/></bioml>', "X! Tandem's own XML"),
        ("notes.md", "x", "1 .md file"),
    ],
)
def test_analyzing_a_folder_without_a_run_says_what_it_seems_to_be(mspire, name, content, kind):
    write(f"data/{name}", content)
    write("data/db.fasta", ">P1\nPEPTIDEK\n")
    for flags in (["--dry-run"], []):
        done = mspire("analyze", "data", "--out", "out", *flags)
        assert done.code == 1 and "gives no run" in done.err and kind in done.err


def test_the_kinds_of_runs_are_copied(mspire, lab, db):
    lab.ingest(write("files.fp-manifest", "a.raw\tx\t1\tDIA\n"))
    assert mspire("db", "copy", "copy.db", "--db", db).code == 0
    assert list(mspire("list", "runs", "--db", "copy.db").table.kind) == ["DIA"]


@pytest.mark.parametrize(
    ("files", "runs"),
    [
        ({"ctrl": "/x/ctrl/F01", "drug": "/x/drug/F01", "mock": "/x/mock/F01"}, ["ctrl_F01", "drug_F01", "mock_F01"]),
        ({"ctrl_F01": "F01", "drug_F01": "F01"}, ["ctrl_F01", "drug_F01"]),
        ({"F01": "F01", "F01 (1)": "F01"}, ["F01", "F01 (1)"]),
        ({"1": "AA", "2": "aa"}, ["AA", "aa"]),
        ({"HEK": "HEK", "HEK_edited": "HEK_edited"}, ["HEK", "HEK_edited"]),
        ({"HEK_edited": "HEK_edited", "HEK": "HEK"}, ["HEK", "HEK_edited"]),
    ],
)
def test_two_acquisitions_in_one_folder_are_two_runs(local, files, runs):
    paths = [write(f"{stem}.pep.xml", search(seed, run)) for seed, (stem, run) in enumerate(files.items())]
    for options in ({}, {"replace": True}):
        local.ingest(paths, **options)
        assert runs_of(local) == dict.fromkeys(runs, (0, 1))


def test_searches_of_one_name_find_their_own_spectra_in_one_folder(local):
    for seed, name in enumerate(("ctrl_F01", "drug_F01")):
        write(f"data/{name}.mzML", spectra(seed))
        write(f"data/{name}.pep.xml", search(seed, "F01"))
    local.ingest("data")
    assert runs_of(local) == {"ctrl_F01": (40, 1), "drug_F01": (40, 1)}
    assert (local.list("searches").linked_share == 1).all()


def test_searches_of_one_name_that_share_no_scan_are_one_run_with_a_warning(local, caplog):
    local.ingest(*(write(f"{n}.pep.xml", pepxml(*queries(1)[n::2], *queries(1)[4:5])) for n in (0, 1)))
    assert runs_of(local) == {"r": (0, 2)} and "by name alone" in warnings_in(caplog)


def test_a_name_keeps_what_looks_like_fragpipes_suffix_if_the_sheet_has_it(local):
    local.ingest(write("HEK_edited.pep.xml", search(1, "HEK_edited")), write("d.csv", "run,condition\nHEK_edited,ko\n"))
    assert local.list("runs")[["run", "condition", "searches"]].values.tolist() == [["HEK_edited", "ko", 1]]


def test_fragpipes_rows_find_namesakes_by_the_folders_of_their_samples(local):
    rows = [(f"D:/raw/{each}/F01.mzML", f"{each}_1", f"{each}_1", each, 1) for each in ("ctrl", "drug")]
    write("data/experiment_annotation.tsv", tsv(("file", "sample", "sample_name", "condition", "replicate"), *rows))
    for seed, row in enumerate(rows):
        write(f"data/{row[1]}/F01.pepXML", search(seed, "F01"))
    local.ingest("data")
    assert local.list("runs")[["condition", "searches"]].values.tolist() == [["ctrl", 1], ["drug", 1]]


def sage(*paths):
    header = ("psm_id", "peptide", "proteins", "filename", "scannr", "label", "expmass", "calcmass", "charge")
    rows = [
        (f"{seed}{n}", "PEPTIDEK", "P1", path, f"scan={n}", 1, 2 * mz - 2.01455, 927.455, 2, 30, time / 60)
        for seed, path in enumerate(paths)
        for n, time, mz in scans(seed)
    ]
    return tsv((*header, "hyperscore", "rt"), *rows)


def test_namesakes_in_a_table_are_parted_by_their_paths(local):
    rows = [(f"/x/{each}/F01_7_2_1", 1, 7, 2, "K.PEPTIDEK.A", "P1") for each in ("a", "b")]
    local.ingest(write("x.pin", tsv(("SpecId", "Label", "ScanNr", "xcorr", "Peptide", "Proteins"), *rows)))
    local.ingest(write("results.sage.tsv", sage("ctrl/F02.mzML", "drug/F02.mzML")))
    assert runs_of(local) == dict.fromkeys(["a_F01", "b_F01", "ctrl_F02", "drug_F02"], (0, 1))


def test_a_table_that_gives_two_files_one_name_is_refused(local):
    with pytest.raises(BadFileError, match=r'several files of spectra are called "F01\.mzML"'):
        local.ingest(write("results.sage.tsv", sage("F01.mzML", "F01.mzML")))


def test_a_copy_or_a_view_under_another_name_joins_the_run_that_has_its_spectra(mspire, local):
    for name in ("liver", "sample7"):
        write(f"data/{name}.mzML", spectra(1))
        write(f"data/{name}.pep.xml", search(1, name))
    write("data/view.pep.xml", search(1, "view", every=2))
    assert "skipped sample7.mzML: a copy of liver.mzML" in mspire("ingest", "data", "--dry-run").err
    local.ingest("data")
    assert runs_of(local) == {"liver": (40, 3)} and len(local.psms(max_q=1)) == 40


def test_ingest_warns_of_one_search_under_two_names(mspire):
    paths = [str(write(f"{name}.pep.xml", search(1, name))) for name in ("liver", "sample7")]
    assert "same scans and precursors" in mspire("ingest", *paths, "--dry-run").err
