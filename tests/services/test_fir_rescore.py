import re

import pytest

import mspire_py
from helpers import false_share, hit, ladder, numbered_peptide, pepxml, query, warnings_in, write
from mspire_py import EstimateWithheldError


def test_rescoring_gains_hits_at_the_same_true_error(lab, searched):
    lab.ingest(searched[0] / "data")
    before, after = lab.fir(threshold=0.05), lab.rescore(threshold=0.05)
    psms = lab.psms(max_q=0.05, decoys=False)
    assert len(psms) == after.accepted[0] > 1.05 * before.accepted[0]
    assert false_share(psms, searched[1]) == pytest.approx(0.05, abs=0.015)
    assert psms.pep.mean() == pytest.approx(0.05, abs=0.015)
    assert psms.sort_values("ranking_score").pep.is_monotonic_decreasing


def test_a_seed_fixes_the_rescoring(local, searched):
    local.ingest(searched[0] / "data")
    local.copy("twin.db")
    trials = (local, 1), (mspire_py.connect("twin.db"), 1), (local, 2)
    first, again, other = (lab.psms(analysis=lab.rescore(seed=seed).analysis[0]).q_value for lab, seed in trials)
    assert first.equals(again)
    assert not first.equals(other)


def test_too_little_data_falls_back_and_says_so(local, caplog):
    local.ingest(write("r.pep.xml", ladder("T" * 30 + "DT" * 10)))
    assert (
        local.rescore(threshold=0.05)
        .drop(columns="analysis")
        .equals(local.fir(threshold=0.05).drop(columns="analysis"))
    )
    assert "falls back to the best single score, xcorr, since there is too little" in warnings_in(caplog)


def test_a_feature_that_gives_the_labels_away_is_not_trusted(local, searched, caplog):
    def leak(found):
        return f'{found[0]}<search_score name="secret" value="{int("DECOY_" in found[0])}"/>'

    local.ingest(
        write("r.pep.xml", re.sub("<search_hit [^>]*>", leak, (searched[0] / "data" / "A1.pep.xml").read_text()))
    )
    local.rescore(threshold=0.05)
    assert "tell decoys from false targets, and are not used: secret" in warnings_in(caplog)
    assert false_share(local.psms(max_q=0.05, decoys=False), searched[1]) < 0.07


def test_tuned_cutoffs_are_judged_on_other_spectra(lab, searched):
    lab.ingest(searched[0] / "data")
    table = lab.filter(threshold=0.05).set_index("hits")
    assert table.accepted["all"] == table.accepted["held out"] + table.accepted["tuned on"]
    assert table.fir["tuned on"] <= 0.05
    assert table.fir["held out"] == pytest.approx(0.05, abs=0.025)
    found = table.loc["all"]
    again = lab.filter(
        xcorr=[float(each) for each in found.xcorr.split(",")], min_deltacn=found.min_deltacn, ppm=found.ppm
    )
    assert again.accepted[0] == found.accepted
    assert lab.psms().q_value.isna().all()  # A filter does not become the experiment's q-values.


def test_probabilities_and_imported_q_values_need_no_decoys(local):
    hits = (
        hit(numbered_peptide(n), expect=n + 1, peptideprophet_probability=p, q_value=q)
        for n, (p, q) in enumerate([(1, 0), (0.9, 0.2), (0.5, 0.3)])
    )
    local.ingest(write("r.pep.xml", pepxml(*(query(scan, each) for scan, each in enumerate(hits, 1)))))
    for method, expected in (("probability", [0, 0.05, 0.2]), ("imported", [0, 0.2, 0.3])):
        local.fir(method=method)
        assert list(local.psms().q_value) == pytest.approx(expected)
    with pytest.raises(EstimateWithheldError, match="no decoys"):
        local.fir(method="mix-max")


def test_hits_separate_counts_the_top_target_and_the_top_decoy(local):
    queries = (query(n, hit(xcorr=10 - n), hit("GGK", "rev_P", 2, xcorr=8.5 if n == 1 else 0)) for n in range(1, 5))
    local.ingest(write("r.pep.xml", pepxml(*queries)))
    assert [local.fir(method=method).lowest_q[0] for method in ("together", "separate")] == [0.25, 0.5]
