import gzip
import hashlib
from pathlib import Path

import numpy as np
import pytest
from pyteomics.mass import fast_mass

import mspire_py
from helpers import array, cv, hit, ladder, mzml, pepxml, query, run_summary, spectrum, sqt, tsv, warnings_in, write
from mspire_py import BadFileError, MspireError
from mspire_py.formats import hit_batches
from mspire_py.services.ingest import file_hashes
from mspire_py.store import bulk
from mspire_py.store.tables import metadata

SPECTRA = mzml(spectrum("scan=10"), *(spectrum(f"scan={n + 10}", 2, 60 + n, 400 + 10 * n) for n in range(1, 4)))
# It numbers scans by position, and states no times.
SEARCH = sqt(*((n + 1, 400 + 10 * n, ("K.AAK.A", fast_mass("AAK"), n, "P1")) for n in range(1, 4)))


def row_counts(lab):
    return (
        lab.sql("SELECT " + ", ".join(f"(SELECT count(*) FROM {name}) AS {name}" for name in metadata.tables))
        .iloc[0]
        .to_dict()
    )


def test_peaks_and_mobility_outlive_their_file(lab):
    mz, intensity, mobility = np.random.default_rng(0).random((3, 300))
    scans = [
        spectrum(f"scan={n}", mz=mz[:n], intensity=intensity[:n], more=array(mobility[:n], cv(1003006)))
        for n in range(300)
    ]
    lab.ingest(write("r.mzML", mzml(*scans)))
    Path("r.mzML").unlink()
    for n in (0, 1, 127, 128, 299):
        peaks = lab.peaks("r", n)
        assert np.array_equal(peaks.to_numpy().T, [mz[:n], intensity[:n].astype("f4"), mobility[:n]])


@pytest.mark.parametrize("order", [1, -1])
def test_hits_link_to_scans_whichever_arrives_first(lab, order):
    for path in [write("r.mzML", SPECTRA), write("r.sqt", SEARCH)][::order]:
        lab.ingest(path)
    assert lab.psms()[["engine_scan", "scan", "rt_s"]].to_numpy().tolist() == [[2, 11, 61], [3, 12, 62], [4, 13, 63]]
    assert lab.list("searches")[["link_rule", "linked_share"]].to_numpy().tolist() == [["position from 1", 1.0]]


def test_links_follow_the_spectra_when_those_are_replaced_or_removed(lab):
    lab.ingest(write("r.mzML", SPECTRA), write("r.sqt", SEARCH))
    lab.ingest(write("r.mzML", SPECTRA.replace('value="61"', 'value="99"')), replace=True)
    assert lab.psms().rt_s[0] == 99
    lab.remove("file", "r.mzML")
    assert lab.psms().rt_s.isna().all()


def test_the_same_content_again_changes_nothing(lab):
    lab.ingest(write("r.mzML", SPECTRA))
    before = row_counts(lab)
    again = lab.ingest("r.mzML", write("copy.mzML.gz", gzip.compress(SPECTRA.encode())))
    assert list(again.status) == ["unchanged", "unchanged"]
    assert row_counts(lab) == before


def test_another_experiment_may_hold_the_same_file(lab, db):
    lab.ingest(write("r.mzML", SPECTRA))
    mspire_py.connect(db, "y").ingest("r.mzML")
    assert mspire_py.connect(db).scans().groupby("experiment").size().to_dict() == {"x": 4, "y": 4}


def test_a_changed_file_needs_replace_and_takes_its_analyses_with_it(lab):
    lab.ingest(write("r.pep.xml", ladder("TTD")))
    lab.fir()
    with pytest.raises(BadFileError, match="--replace"):
        lab.ingest(write("elsewhere/r.pep.xml", ladder("TTTD")))
    assert len(lab.psms()) == 3
    lab.ingest("elsewhere/r.pep.xml", replace=True)
    assert (len(lab.psms()), len(lab.list("analyses"))) == (4, 0)


def test_a_bad_replacement_loses_nothing(lab):
    lab.ingest(write("r.pep.xml", ladder("TTD")))
    before = row_counts(lab)
    with pytest.raises(BadFileError, match="cut short"):
        lab.ingest(write("r.pep.xml", ladder("TTTD")[:-60]), replace=True)
    assert row_counts(lab) == before


def test_a_failure_while_loading_leaves_the_store_as_it_was(lab, monkeypatch):
    lab.ingest(write("r.pep.xml", ladder("TTD")))
    before, insert = row_counts(lab), bulk.insert

    def fail_late(connection, table, *columns, **constants):
        if table.name == "protein_sets":
            raise KeyboardInterrupt
        insert(connection, table, *columns, **constants)

    monkeypatch.setattr(bulk, "insert", fail_late)
    with pytest.raises(KeyboardInterrupt):
        lab.ingest(write("r.pep.xml", ladder("TTTD")), replace=True)
    assert row_counts(lab) == before


def test_files_of_one_name_in_two_folders_are_two_files(lab):
    lab.ingest(write("target/r.pep.xml", ladder("TT")), write("decoy/r.pep.xml", ladder("DD")))
    lab.ingest(write("a/r.pep.xml", ladder("TD")))
    lab.ingest(write("b/r.pep.xml", ladder("DT")), keep_both=True)
    assert sorted(lab.list("files").file) == ["2/r.pep.xml", "decoy/r.pep.xml", "r.pep.xml", "target/r.pep.xml"]


def test_a_run_has_one_set_of_spectra(lab):
    lab.ingest(write("r.mzML", SPECTRA))
    with pytest.raises(BadFileError, match="has spectra already"):
        lab.ingest(write("other.mzML", mzml(spectrum())), run="r")


def test_run_does_not_merge_the_runs_of_one_file(local):
    text = pepxml(runs=[run_summary(query(1, hit()), run=name) for name in "ab"])
    with pytest.raises(BadFileError, match="several runs"):
        local.ingest(write("both.pep.xml", text), run="one")


def test_a_hit_is_a_decoy_only_if_all_its_proteins_are(lab):
    lists = ["rev_A;rev_B", "rev_A;B", "CON__C"]
    lab.ingest(write("r.pep.xml", pepxml(*(query(n, hit(proteins=names)) for n, names in enumerate(lists, 1)))))
    psms = lab.psms()
    assert (list(psms.proteins), list(psms.is_decoy), list(psms.is_contaminant)) == (
        lists,
        [True, False, False],
        [False, False, True],
    )
    assert lab.proteins(decoys=True).set_index("protein").target.to_dict() == {"rev_A": "A", "rev_B": "B"}


def test_a_tag_first_seen_late_in_a_file_applies_to_all_of_it(lab, monkeypatch):
    monkeypatch.setattr(hit_batches, "BATCH_HITS", 2)
    queries = [query(n, hit(proteins=f"P{n}", xcorr=n)) for n in range(1, 8)] + [
        query(8, hit(proteins="P1_REVERSED", late=5))
    ]
    lab.ingest(write("r.pep.xml", pepxml(*queries)))
    psms = lab.psms()
    assert list(psms.is_decoy) == [False] * 7 + [True]
    assert (list(psms.xcorr[:7]), list(psms.late.notna())) == (list(range(1, 8)), list(psms.is_decoy))


def test_a_users_tag_overrides_and_a_wrong_one_names_the_right_one(local):
    with pytest.raises(BadFileError, match="pass --decoy-tag DECOY_"):
        local.ingest(write("r.pep.xml", ladder("TD")), decoy_tag="rev_")
    local.ingest(write("r.pep.xml", ladder("TD").replace("DECOY_", "fake")), decoy_tag="fake")
    assert list(local.psms().is_decoy) == [False, True]


def test_a_pins_own_flag_needs_no_tag(local):
    rows = [("a", 1, 1, 3, "AAK", "P1"), ("b", -1, 2, 2, "GGK", "P1")]
    local.ingest(write("r.pin", tsv(("SpecId", "Label", "ScanNr", "Xcorr", "Peptide", "Proteins"), *rows)))
    assert list(local.psms().is_decoy) == [False, True]


def test_a_sheet_may_come_before_its_runs_and_a_stray_name_is_pointed_out(lab, caplog):
    lab.ingest(design=write("design.csv", "run,condition,role\nr,wt,blank\ntypo,ko,\n"))
    lab.ingest(write("r.mzML", SPECTRA))
    assert lab.list("runs")[["run", "condition", "role", "scans"]].to_numpy().tolist() == [
        ["r", "wt", "blank", 4],
        ["typo", "ko", "sample", 0],
    ]
    assert "no data (typo)" in warnings_in(caplog)


def test_any_number_of_workers_gives_the_same_store(tmp_path, study_folder):
    labs = [mspire_py.connect(tmp_path / f"{workers}.db") for workers in (1, 3)]
    for lab, workers in zip(labs, (1, 3), strict=True):
        lab.ingest(study_folder, workers=workers)
    assert labs[0].psms().equals(labs[1].psms())
    assert labs[0].scans().equals(labs[1].scans())


def test_removing_and_pruning_an_experiment_leaves_only_its_history(lab, db, study_folder):
    other = mspire_py.connect(db, "other")
    other.ingest(write("r.pep.xml", ladder("TTD")))
    before = row_counts(other)
    lab.ingest(study_folder)
    lab.fir()
    lab.remove("experiment", "x")
    mspire_py.connect(db).prune(older_than=0)
    after = row_counts(other)
    assert after.pop("history") > before.pop("history") and after == before


def test_a_file_that_lost_a_run_is_not_taken_for_stored(lab):
    lab.ingest(write("both.pep.xml", pepxml(runs=[run_summary(query(1, hit()), run=name) for name in "ab"])))
    lab.remove("run", "a")
    assert list(lab.psms().run) == ["b"]
    with pytest.raises(BadFileError, match="part of it was removed"):
        lab.ingest("both.pep.xml")
    lab.remove("search", 2)
    assert (len(lab.list("files")), len(lab.list("runs"))) == (0, 0)
    with pytest.raises(MspireError, match='no run "b"'):
        lab.remove("run", "b")


def design_of(lab):
    return dict(lab.list("runs")[["run", "condition"]].to_numpy().tolist())


def test_an_edited_sheet_is_the_new_design_and_a_dropped_row_is_named(lab, caplog):
    lab.ingest(write("design.csv", "run,condition\na,wt\nb,typo\nc,ko\n"))
    assert lab.ingest(write("design.csv", "run,condition\na,wt\nb,ko\n")).status[0] == "replaced"
    assert design_of(lab) == {"a": "wt", "b": "ko"} and "has no row for c" in warnings_in(caplog)


def test_sheets_of_one_name_for_other_runs_stand_side_by_side(local):
    for batch, condition in (("one", "wt"), ("two", "typo"), ("two", "ko")):
        local.ingest(write(f"{batch}/design.csv", f"run,condition\n{batch},{condition}\n"))
    assert design_of(local) == {"one": "wt", "two": "ko"}


def test_a_sheet_of_another_name_takes_over_only_if_no_run_loses_its_row(local):
    local.ingest(write("first.csv", "run,condition\na,wt\nb,wt\n"))
    with pytest.raises(BadFileError, match="has other runs too: a"):
        local.ingest(write("second.csv", "run,condition\nb,ko\n"))
    local.ingest(write("second.csv", "run,condition\na,wt\nb,ko\n"))
    assert design_of(local) == {"a": "wt", "b": "ko"} and local.list("files").file.tolist() == ["second.csv"]


def test_two_sheets_for_one_run_need_design_to_choose(local):
    local.ingest(write("data/old.csv", "run,condition\na,wt\n"))
    write("data/new.csv", "run,condition\na,ko\n")
    with pytest.raises(BadFileError, match="Name the right sheet with --design"):
        local.ingest("data")
    assert design_of(local) == {"a": "wt"}
    for _ in range(2):
        local.ingest("data", design="data/new.csv")
        assert design_of(local) == {"a": "ko"}


@pytest.mark.parametrize("final", ["first", "first, and more"])
def test_a_hash_that_was_begun_early_is_of_the_file_as_it_is_now(final):
    with file_hashes.hashing_ahead([path := write("r.txt", "first")]):
        file_hashes._begun[path].result()
        if final != "first":
            path.write_text(final)
        assert file_hashes.hash_of(path) == hashlib.sha256(final.encode()).hexdigest()
