"""The fitted ramp against the truth of simulated studies. benchmarks/error_rates.py has more of them."""

import numpy as np
import pytest

from mspire_py.sbv.fit import on_even_scale
from mspire_py.sbv.fitted import fit_list
from mspire_py.sbv.siblings import PeptideMap
from mspire_py.sbv.verdicts import RankedHits, Validator
from mspire_py.simulate.hits import HitSettings, simulate_hits
from mspire_py.simulate.sbv_trial import SCENARIOS, UNSUPPORTED, bias_trial

LARGE = HitSettings(20_000)


@pytest.mark.parametrize("name", SCENARIOS)
def test_top_hits_alone_give_a_calibrated_estimate(name):
    trials = [bias_trial(SCENARIOS[name], seed, given="top hits") for seed in range(30)]
    truth, (fir, low, high) = (
        np.array([each.truth for each in trials]),
        np.swapaxes([each.estimates[-1] for each in trials], 0, 1),
    )
    errors, is_given = fir - truth, ~np.isnan(fir)
    chance = 2 * np.nanstd(errors, axis=0) / np.sqrt(is_given.sum(axis=0))
    assert np.all((np.abs(np.nanmean(errors, axis=0)) - chance)[:2] < [0.005, 0.01])
    assert is_given.mean() > 0.6 and ((low <= truth) & (truth <= high))[is_given].mean() >= 0.9


def test_combining_validators_does_not_favour_the_low_ones():
    """At 5%, the weights may use up half of the point of error that is allowed."""
    trials = [bias_trial(HitSettings(2000), seed).estimates[:, 0, 1] for seed in range(12)]
    assert np.mean([each[-1] - np.nanmean(each[:-1]) for each in trials]) == pytest.approx(0, abs=0.005)


def test_a_short_list_with_no_false_hit_lies_within_the_combined_interval():
    trials = [bias_trial(HitSettings(2000), seed) for seed in (1004, 1006, 1011)]
    lows = [each.estimates[-1, 1, 0] for each in trials if each.truth[0] == 0]
    assert np.nanmax(lows) == 0


def test_decoys_that_understate_the_error_threefold_are_exposed():
    lows = [bias_trial(LARGE, seed, given="top hits", claimed_ratio=3).estimates[-1, 1, 1] for seed in range(10)]
    assert min(lows) > 0.05


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("A few hundred hits", "there are only"),
        ("HLA peptides", "HLA peptides"),
        ("A tiny database", "nearly every protein"),
        ("A single protein", "from 1 protein"),
        ("Filtered at 0.2%", "filtered"),
        ("No true hits", "no clear ramp"),
    ],
)
def test_it_withholds_with_the_reason(name, reason):
    for seed in range(8):
        settings, cut_at = UNSUPPORTED[name]
        trial = bias_trial(settings, seed, given="top hits", cut_at=cut_at)
        assert np.isnan(trial.estimates).all() and reason in trial.reasons[0]


def judged(copies=1, scale=lambda score: score):
    hits = simulate_hits(LARGE, np.random.default_rng(0))
    rows = np.flatnonzero(hits.target_score > hits.decoy_score)
    rows = rows[np.argsort(-hits.target_score[rows])]
    peptide, entry = hits.target_peptide[rows], (np.arange(len(rows)) > 0.7 * len(rows)).astype(int)
    validators = [Validator(hits.has_cysteine[peptide], 0.15, 10_000)] * copies
    found = fit_list(RankedHits(peptide, peptide // 40), scale(hits.target_score[rows]), validators, None).judge(
        entry, 1
    )
    return np.ravel(found.combined)


def test_the_same_evidence_three_times_narrows_nothing():
    assert judged(3) == pytest.approx(judged(1))


@pytest.mark.parametrize("scale", [lambda score: -np.exp(-score), lambda score: 1 / (1 + np.exp(2 - score))])
def test_an_e_value_or_a_probability_gives_the_estimate_of_the_score(scale):
    assert judged(scale=scale)[0] == pytest.approx(judged()[0], abs=0.004)
    assert np.isfinite(on_even_scale(np.array([1.0, 0.5, 0.0]))).all()


def test_a_peptide_is_no_sibling_of_one_that_holds_it():
    sequences = np.array([b"PEPTLDEK", b"PEPTLDEKR", b"ELVLSK", b"LESLLEK", b"AAAK"])
    peptides = PeptideMap(sequences, np.array([0, 1, 2, 3, 4, 4]), np.array([0, 0, 1, 1, 1, 2]), np.zeros(0, int))
    assert peptides.classes(np.array([0, 1, 2, 3]), 5).tolist() == [0, 0, 1, 1, 2]


def test_a_placeholder_among_the_worst_scores_changes_little():
    found = judged(scale=lambda score: np.where(score < np.quantile(score, 0.05), -999, score))
    assert found[0] == pytest.approx(judged()[0], abs=0.005)


def test_a_drift_down_a_list_of_true_hits_is_no_ramp():
    rng, score = np.random.default_rng(0), np.sort(np.random.default_rng(1).gamma(2, 2, 10_000))[::-1]
    hits = RankedHits(np.arange(10_000), np.arange(10_000) // 3)
    marked = Validator(rng.random(10_000) < np.linspace(0.15, 0.55, 10_000), np.nan, 0)
    found = fit_list(hits, score, [marked], None).judge(np.zeros(10_000, int), 1)
    assert found.combined is None
    ranks = fit_list(hits, np.arange(10_000.0, 0, -1), [marked], None).judge(np.zeros(10_000, int), 1)
    assert "like ranks" in ranks.verdicts[0].left_out


@pytest.mark.parametrize("false_picked", [0.02, 0.6])
def test_weak_true_hits_that_were_picked_are_not_taken_for_false(false_picked):
    """True indicators are picked three times as often as other true hits, as they are for transfers."""
    errors, holds = [], []
    for seed in range(6):
        rng, count = np.random.default_rng(seed), 20_000
        is_false = rng.random(count) < 0.3
        score = np.where(is_false, rng.gumbel(0, 0.7, count), rng.normal(5, 2, count))
        is_false, score = is_false[np.argsort(-score)], np.sort(score)[::-1]
        marked = rng.random(count) < np.where(is_false, 0.4, 0.03)
        chance = np.where(is_false, false_picked, np.where(marked, 0.6, 0.2))
        members = np.flatnonzero((rng.random(count) < chance) & (score > 1.5))
        fitted = fit_list(
            RankedHits(np.arange(count), np.arange(count) // 3), score, [Validator(marked, 0.4, count)], None
        )
        (fir, low, high), truth = np.ravel(fitted.judge(0 * members, 1, members).combined), is_false[members].mean()
        errors.append(fir - truth)
        holds.append(low <= truth <= high)
    assert abs(np.mean(errors)) < 0.02 and sum(holds) >= 5
