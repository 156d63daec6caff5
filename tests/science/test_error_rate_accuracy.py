"""Over many simulated studies, each estimate tracks the true error, and the intervals cover it."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from mspire_py.fir import estimators, rescoring
from mspire_py.fir.competition import q_values, winners
from mspire_py.fir.proteins import group_proteins, picked
from mspire_py.simulate.hits import PEPTIDES_IN_PROTEIN, HitSettings, simulate_hits
from mspire_py.simulate.sbv_trial import THRESHOLDS, bias_trial

published_trial = partial(bias_trial, published=True)
USUAL = HitSettings()
STUDIES = {
    "usual": USUAL,
    "few decoys": replace(USUAL, decoy_ratio=0.5),
    "many decoys": replace(USUAL, decoy_ratio=8),
    "heavy ties": replace(USUAL, tie_step=1.0),
}


def studies(settings, count):
    return (simulate_hits(settings, np.random.default_rng(seed)) for seed in range(count))


def competed(hits):
    is_decoy = hits.decoy_score >= hits.target_score
    return (
        np.maximum(hits.decoy_score, hits.target_score),
        is_decoy,
        np.where(is_decoy, hits.decoy_peptide, hits.target_peptide),
    )


def error_among(accepted, is_true):
    return (accepted & ~is_true).sum() / max(accepted.sum(), 1)


@pytest.mark.parametrize("name", STUDIES)
def test_competition_for_psms_and_peptides(name):
    settings, errors = STUDIES[name], []
    for hits in studies(settings, 60):
        score, is_decoy, peptide = competed(hits)
        best = winners(2 * peptide + is_decoy, score, is_decoy)
        present = np.isin(peptide[best], hits.target_peptide[hits.is_true])
        errors.append(
            [
                error_among((q_values(score, is_decoy, settings.decoy_ratio) <= 0.05) & ~is_decoy, hits.is_true),
                error_among(
                    (q_values(score[best], is_decoy[best], settings.decoy_ratio) <= 0.05) & ~is_decoy[best], present
                ),
            ]
        )
    # With ties, whole steps of the score are accepted or not, and decoys win: the estimate may only err high.
    assert np.all(np.mean(errors, axis=0) <= 0.053)
    assert np.all(np.mean(errors, axis=0) >= (0.015 if settings.tie_step else 0.044))


def test_a_search_with_no_true_hit_almost_never_accepts_one():
    empty = [(q_values(*competed(hits)[:2]) > 0.05).all() for hits in studies(replace(USUAL, true_share=0), 100)]
    assert np.mean(empty) >= 0.95


def test_mix_max_tracks_the_error_that_hits_separate_overstates():
    errors = []
    for hits in studies(USUAL, 60):
        both = q_values(np.r_[hits.target_score, hits.decoy_score], np.arange(2 * USUAL.spectra) >= USUAL.spectra)
        for q in (estimators.mix_max(hits.target_score, hits.decoy_score), both[: USUAL.spectra]):
            errors.append(error_among(q <= 0.05, hits.is_true))
    mix_max, separate = np.mean(errors[0::2]), np.mean(errors[1::2])
    assert mix_max == pytest.approx(0.05, abs=0.006)
    assert separate < 0.8 * mix_max


@pytest.mark.parametrize("ratio", [0, 1, 4])
def test_true_probabilities_give_the_true_error_with_decoys_hidden(ratio):
    rng = np.random.default_rng(0)
    probability = rng.beta(0.3, 0.3, 200_000)
    is_true = rng.random(len(probability)) < probability
    is_decoy = ~is_true & (rng.random(len(probability)) < ratio / (1 + ratio))
    accepted = (estimators.from_probabilities(probability, ratio) <= 0.05) & ~is_decoy
    assert error_among(accepted, is_true) == pytest.approx(0.05, abs=0.003)


@pytest.mark.parametrize("ratio", [1, 4])
def test_posterior_errors_are_the_share_of_false_hits(ratio):
    pep, is_false = [], []
    for hits in studies(replace(USUAL, decoy_ratio=ratio), 30):
        score, is_decoy, _ = competed(hits)
        pep += list(estimators.posterior_errors(score, is_decoy, ratio)[~is_decoy])
        is_false += list(~hits.is_true[~is_decoy])
    pep, is_false = np.array(pep), np.array(is_false)
    for low, high in ((0, 0.02), (0.02, 0.1), (0.1, 0.4), (0.4, 0.8)):
        inside = (pep >= low) & (pep < high)
        assert pep[inside].mean() == pytest.approx(is_false[inside].mean(), abs=0.004, rel=0.2)


def test_entrapment_counts_the_false_native_hits_too():
    assert estimators.entrapment(1000, 9, 9) == pytest.approx((0.01, 0.009))


@pytest.mark.parametrize("ratio", [1, 2])
def test_picked_protein_groups(ratio):
    settings, errors = replace(USUAL, decoy_ratio=ratio), []
    for hits in studies(settings, 25):
        score, is_decoy, peptide = competed(hits)
        best = winners(2 * peptide + is_decoy, score, is_decoy)
        score, is_decoy, protein = score[best], is_decoy[best], peptide[best] // PEPTIDES_IN_PROTEIN
        groups = group_proteins(
            [[2 * each + decoy] for each, decoy in zip(protein.tolist(), is_decoy, strict=True)],
            score,
            q_values(score, is_decoy, ratio) <= 0.05,
        )
        top = np.array([max(group.unique, key=score.__getitem__) for group in groups])
        top = top[picked([[each % settings.proteins] for each in protein[top]], score[top], is_decoy[top])]
        present = np.isin(protein[top], hits.target_peptide[hits.is_true] // PEPTIDES_IN_PROTEIN)
        errors.append(error_among((q_values(score[top], is_decoy[top], ratio) <= 0.05) & ~is_decoy[top], present))
    assert 0.035 < np.mean(errors) < 0.055


@pytest.mark.parametrize("name", STUDIES)
def test_rescoring_gains_hits_and_keeps_the_error_among_useless_features(name):
    settings, errors, gains = STUDIES[name], [], []
    for seed, hits in enumerate(studies(settings, 12)):
        rng, (score, is_decoy, _) = np.random.default_rng(seed), competed(hits)
        features = np.column_stack(
            [score, rng.normal(2.0 * (hits.is_true & ~is_decoy)), rng.normal(size=(len(score), 30))]
        )
        features = (features - features.mean(axis=0)) / features.std(axis=0)
        learned = rescoring.learn(features, score, np.arange(len(score)), is_decoy, settings.decoy_ratio, seed)
        before, after = (
            (q_values(each, is_decoy, settings.decoy_ratio) <= 0.02) & ~is_decoy for each in (score, learned.score)
        )
        errors.append(error_among(after, hits.is_true))
        gains.append(after.sum() / before.sum())
    assert (0.012 if settings.tie_step else 0.016) < np.mean(errors) < 0.023
    assert np.mean(gains) > 1.1


BIASES = STUDIES | {
    "enrichment": replace(USUAL, cysteine_yield=30, membrane_yield=20),
    "small": replace(USUAL, spectra=1500),
    "well separated": replace(USUAL, separation=10),
}


@pytest.fixture(scope="module")
def trials():
    return {name: [published_trial(settings, seed) for seed in range(60)] for name, settings in BIASES.items()}


@pytest.mark.parametrize("name", BIASES)
def test_sample_bias_tracks_the_true_error(trials, name):
    errors = np.array([trial.estimates[-1, 0] - trial.truth for trial in trials[name]])
    assert np.all(np.abs(np.nanmean(errors, axis=0)) < 0.007 + 0.05 * np.array(THRESHOLDS))


def test_each_interval_covers_the_truth_about_95_percent_of_the_time(trials):
    estimates, truth = (
        np.array([getattr(trial, part) for each in trials.values() for trial in each])
        for part in ("estimates", "truth")
    )
    for validator in range(estimates.shape[1]):
        fir, low, high = (estimates[:, validator, part] for part in range(3))
        covered = ((low <= truth) & (truth <= high))[~np.isnan(fir)]
        assert len(covered) > 1000
        assert 0.93 <= covered.mean() <= 0.985, validator


def test_sample_bias_is_withheld_when_no_hit_is_true():
    assert all(np.isnan(published_trial(replace(USUAL, true_share=0), seed).estimates).all() for seed in range(40))


def test_a_validator_with_no_bias_is_left_out():
    for seed in range(20):
        estimates = published_trial(replace(USUAL, cysteine_yield=1), seed).estimates
        assert np.isnan(estimates[0]).all()
        assert not np.isnan(estimates[-1, 0, 1])
