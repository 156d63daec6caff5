import sqlite3
from contextlib import closing

import numpy as np
import pytest
from pyteomics.mass import fast_mass

import mspire_py
from helpers import hit, ladder, mzml, numbered_peptide, pepxml, query, spectrum, sqt, warnings_in, write
from mspire_py import EstimateWithheldError, MspireError, StoreError
from mspire_py.formats import pepxml_writer
from mspire_py.formats.writer_records import Outgoing
from mspire_py.simulate.study import StudySettings, simulate_study


def test_only_the_winner_of_each_spectrum_gets_a_q_value(lab):
    text = pepxml(
        query(1, hit("AAK", expect=0.001), hit("GGK", "DECOY_1", 2, expect=0.1)),
        query(1, hit("CCK", expect=0.01), charge=3),
        query(2, hit("AAK", expect=0.002)),
        query(3, hit("DDK", expect=0.003)),
        query(4, hit("EEK", expect=5), hit("FFK", "DECOY_1", 2, expect=5)),
    )
    lab.ingest(write("r.pep.xml", text))
    summary = lab.fir(threshold=0.5)
    assert list(lab.psms().q_value) == pytest.approx([1 / 3, np.nan, np.nan, 1 / 3, 1 / 3, np.nan, 2 / 3], nan_ok=True)
    assert summary[["level", "accepted", "cutoff"]].to_numpy().tolist() == [["psm", 3, 0.003], ["peptide", 2, 0.003]]
    assert list(lab.peptides(max_q=0.5).peptide) == ["AAK", "DDK"]


def test_runs_are_ranked_together(lab):
    lab.ingest(*(write(f"{run}.pep.xml", ladder("T" * 50 + "D", run)) for run in "ab"))
    assert lab.fir().accepted[0] == 100


def test_a_run_searched_twice_counts_once(lab, caplog):
    again = sqt(
        *(
            (n + 1, 500, (numbered_peptide(n), fast_mass(numbered_peptide(n)), 61 - n, "DECOY_" * (n == 60) + "P"))
            for n in range(61)
        )
    )
    lab.ingest(write("r.pep.xml", ladder("T" * 60 + "D")), write("r.sqt", again))
    for searches in ((), (1, 2), (2,)):
        summary = lab.fir(search=searches)
        assert (summary.accepted[0], summary.accepted_at_lowest_q[0]) == (0, 60)
    assert "lowest reachable q-value is 0.01667" in warnings_in(caplog)
    assert "a run counts once" in caplog.text


def separate_searches(lab, run=None, decoy_scans=(1, 2, 3)):
    targets = pepxml(*(query(n, hit(xcorr=score)) for n, score in ((1, 5), (2, 4), (3, 1))), run="forward")
    decoys = pepxml(*(query(n, hit("GGK", "rev_P", xcorr=2)) for n in decoy_scans), run="backward")
    lab.ingest(write("t.pep.xml", targets), write("d.pep.xml", decoys), run=run)


def test_separate_searches_compete_by_scan(lab):
    separate_searches(lab, "r")
    assert lab.psms(max_q=1)[["scan", "is_decoy", "q_value"]].to_numpy().tolist() == [
        [1, False, 0.5],
        [2, False, 0.5],
        [3, True, 1],
    ]


def test_separate_searches_under_two_names_are_told_how_to_meet(local):
    separate_searches(local)
    with pytest.raises(EstimateWithheldError, match="--run NAME"):
        local.fir()


def test_separate_searches_of_other_spectra_are_refused(local):
    separate_searches(local, "r", decoy_scans=(7, 8))
    with pytest.raises(EstimateWithheldError, match="no scan in common"):
        local.fir()


def test_without_decoys_it_refuses_and_shows_the_tags(local):
    local.ingest(write("r.pep.xml", ladder("TTT")))
    with pytest.raises(EstimateWithheldError, match=r"no decoys in r\.pep\.xml.*DECOY_.*rev_"):
        local.fir()
    assert local.list("analyses").empty


def test_a_run_without_decoys_does_not_dilute_the_others(local, caplog):
    local.ingest(write("a.pep.xml", ladder("TTD", "a")), write("b.pep.xml", ladder("T" * 200, "b")))
    assert local.fir().accepted[0] == 0
    assert "get no q-values" in warnings_in(caplog)


@pytest.mark.parametrize(
    ("scores", "chosen"),
    [
        (["xcorr", "expect"], "expect (lower"),
        (["deltacn", "XCorr"], "XCorr (higher"),
        (["ionscore", "star"], "ionscore (higher"),
        (["RawScore", "lnEValue"], "lnEValue (higher"),
    ],
)
def test_it_says_which_score_it_chose(local, caplog, scores, chosen):
    local.ingest(
        write(
            "r.pep.xml",
            pepxml(*(query(n, hit(proteins=name, **dict.fromkeys(scores, n))) for n, name in ((1, "P"), (2, "rev_P")))),
        )
    )
    local.fir()
    assert f"ranked by {chosen}" in caplog.text


def test_an_unknown_score_takes_its_direction_from_clear_data_or_from_the_user(local):
    local.ingest(write("r.pep.xml", ladder("T" * 300 + "DT" * 300, score="mystery").replace('value="', 'value="-')))
    assert local.fir().accepted[0] >= 300
    local.ingest(write("r.pep.xml", ladder("TTDT", score="mystery")), replace=True)
    with pytest.raises(EstimateWithheldError, match="--higher-is-better"):
        local.fir(score="mystery")
    assert local.fir(score="mystery", higher_is_better=True).lowest_q[0] == 0.5
    with pytest.raises(MspireError, match="The scores are: mystery"):
        local.fir(score="xcorr")


def test_too_few_decoys_among_the_worst_hits_is_warned_of(local, caplog):
    local.ingest(write("r.pep.xml", ladder("TTTTD" * 200)))
    local.fir()
    assert "the FIR is too low: pass --decoy-ratio" in warnings_in(caplog)
    caplog.clear()
    local.fir(decoy_ratio=0.25)
    assert "worst-scoring" not in warnings_in(caplog)


def test_an_older_analysis_stays_and_new_data_makes_it_stale(lab, caplog):
    lab.ingest(write("a.pep.xml", ladder("TTTTD", "a")))
    lab.fir()
    lab.fir(decoy_ratio=2)
    assert [lab.psms(analysis=number).q_value[0] for number in (1, None)] == [0.25, 0.125]
    assert "stale" not in caplog.text
    lab.ingest(write("b.pep.xml", ladder("TD", "b")))
    lab.psms()
    assert "analysis 2 is stale: b.pep.xml" in warnings_in(caplog)
    assert list(lab.list("analyses").stale) == [True, True]


@pytest.mark.parametrize("ratio", [0.5, 1, 3])
def test_the_estimate_tracks_simulated_truth_with_the_stored_fastas_ratio(tmp_path, ratio):
    errors = []
    for seed in range(3):
        study = simulate_study(
            StudySettings(seed, proteins=300, ions=1500, gradient_s=450, conditions="A", ranks=1, decoy_ratio=ratio)
        )
        lab = mspire_py.connect(tmp_path / f"{seed}.db")
        lab.ingest(
            write(
                "simulated.fasta", "".join(f">{each.accession}\n{each.sequence}\n" for each in study.proteome.proteins)
            )
        )
        write(tmp_path / "all.pep.xml", "".join(pepxml_writer.write([Outgoing.of(run.hits) for run in study.runs])))
        lab.ingest("all.pep.xml")
        truth = {run.name: run.true_peptides for run in study.runs}
        errors += [
            truth[psm.run].get(psm.scan) != psm.peptide for psm in lab.psms(max_q=0.1, decoys=False).itertuples()
        ]
    assert np.mean(errors) == pytest.approx(0.1, abs=0.025)


def test_engines_that_number_scans_differently_meet_at_the_linked_scan(lab):
    mzs = {scan: 400 + 10 * scan for scan in range(1, 5)}
    lab.ingest(write("r.mzML", mzml(*(spectrum(f"scan={100 + scan}", 2, scan, mz) for scan, mz in mzs.items()))))
    for first in (0, 100):
        queries = (query(first + scan, hit(proteins="rev_P" if scan == 4 else "P"), mz=mz) for scan, mz in mzs.items())
        lab.ingest(write(f"{first}.pep.xml", pepxml(*queries)))
    lab.fir(search=[1, 2])
    assert len(lab.psms(max_q=1)) == 4


def test_one_scan_number_with_far_apart_precursors_is_several_spectra(local, caplog):
    queries = [query(1, hit(), mz=400), query(1, hit(), mz=400.004, charge=3), query(1, hit(proteins="rev_P"), mz=800)]
    local.ingest(write("merged.pep.xml", pepxml(*queries)))
    assert len(local.psms(max_q=1)) == 2
    assert "may merge several runs" in warnings_in(caplog)


def test_one_run_under_two_unrelated_names_is_pointed_out(local, caplog):
    queries = [query(scan, hit(proteins="rev_P" if scan % 2 else "P"), mz=400 + scan) for scan in range(1, 40)]
    local.ingest(*(write(f"{name}.pep.xml", pepxml(*queries, run=name)) for name in ("a", "b")))
    local.fir()
    assert "same scans and precursors" in warnings_in(caplog)


def test_a_stray_protein_does_not_break_a_pair_of_separate_searches(local):
    local.ingest(write("t.pep.xml", ladder("D" + "T" * 99)), write("d.pep.xml", ladder("D" * 99 + "T")))
    assert local.psms(max_q=1, decoys=False).shape[0] == 1  # Every other spectrum is a tie.


def test_a_search_split_by_scan_range_is_put_together(local):
    for first in (1, 3):
        local.ingest(write(f"{first}.pep.xml", pepxml(query(first, hit()), query(first + 1, hit(proteins="rev_P")))))
    assert list(local.psms(max_q=1).scan) == [1, 2, 3, 4]


def test_a_stored_fasta_teaches_its_tag(local):
    local.decoys(write("t.fasta", ">P1\nMKVLA\n"), "td.fasta", decoy_tag="Z_")
    with pytest.raises(MspireError, match="has decoys already"):
        local.decoys("td.fasta", "twice.fasta")
    local.ingest(write("r.pep.xml", ladder("TD").replace("DECOY_", "Z_")))
    assert list(local.psms().is_decoy) == [False, True]


def test_hits_that_are_lost_from_the_store_stop_the_estimate(local):
    local.ingest(write("r.pep.xml", ladder("TTDT")))
    with closing(sqlite3.connect("local.db")) as damaged, damaged:
        damaged.execute("DELETE FROM psms WHERE psm = 2")
    with pytest.raises(StoreError, match=r"hits of r\.pep\.xml are missing"):
        local.fir()
