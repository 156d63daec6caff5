import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from mspire_py.differential.contrasts import Measured, Model
from mspire_py.differential.design import Design
from mspire_py.differential.ion_weights import ion_weights
from mspire_py.differential.linear import fit_linear
from mspire_py.differential.moderation import any_difference, benjamini_hochberg, fold_tests, moderate
from mspire_py.differential.shuffles import shuffled_calls
from mspire_py.differential.steady import densest, offsets
from mspire_py.simulate.mixtures import SCENARIOS, MixtureSettings, differential_trial, errors_of

B_OVER_A = np.array([-1.0, 1.0])
LIMMA = """
library(limma)
y <- as.matrix(read.table("y.txt"))
design <- model.matrix(~ factor(rep(1:3, each = 4)) + factor(rep(1:4, 3)))
fit <- lmFit(y, design)
plain <- eBayes(fit)
top <- topTable(plain, 2, Inf, sort.by = "none", confint = TRUE)
write.table(cbind(top$logFC, top$CI.L, top$P.Value, top$adj.P.Val, treat(fit, lfc = 0.3)$p.value[, 2],
    topTable(plain, 2:3, Inf, sort.by = "none")$P.Value), "limma.txt", row.names = FALSE, col.names = FALSE)
"""


def has_limma():
    return shutil.which("Rscript") and not subprocess.run(["Rscript", "-e", "library(limma)"], check=False).returncode


def two_groups(size):
    return Design(np.arange(2 * size), np.repeat([0, 1], size), 2)


def test_the_plain_case_is_limmas():
    if not has_limma():
        pytest.skip("it takes R with limma")
    rng = np.random.default_rng(0)
    design = Design(np.arange(12), np.repeat(range(3), 4), 3, [np.tile(range(4), 3)])
    logs = (
        rng.normal(size=(400, 12)) * rng.lognormal(-1, 0.4, (400, 1)) + rng.normal(size=(400, 4))[:, design.blocks[0]]
    )
    logs[:50, 4:8] += 1
    logs[np.arange(200, 400), rng.integers(12, size=200)] = np.nan
    np.savetxt("y.txt", logs)
    subprocess.run(["Rscript", "-e", LIMMA.replace("\n   ", "")], check=True)
    theirs = np.loadtxt("limma.txt").T

    fits, explained = fit_linear(logs, design)
    moderated, (fold, unscaled) = moderate(fits.variance, fits.df), fits.contrast(np.array([-1.0, 1, 0]))
    plain, beyond = (fold_tests(fold, np.sqrt(unscaled * moderated.variance), moderated.df, each) for each in (0, 0.3))
    ours = plain.fold, plain.low, plain.p_value, benjamini_hochberg(plain.p_value), beyond.p_value
    assert np.array(ours) == pytest.approx(theirs[:5], rel=1e-6)
    # Where values are missing, limma's F is an approximation.
    assert any_difference(*explained.T, moderated)[:200] == pytest.approx(theirs[5, :200], rel=1e-6)


def test_with_no_prior_pairs_give_the_paired_t_test():
    logs = np.random.default_rng(0).normal(size=(2, 10))
    logs[1, 2] = np.nan
    fits = fit_linear(logs, replace(two_groups(5), blocks=[np.tile(range(5), 2)]))[0]
    fold, unscaled = fits.contrast(B_OVER_A)
    found = fold_tests(fold, np.sqrt(unscaled * fits.variance), fits.df, 0)
    assert found.p_value == pytest.approx(stats.ttest_rel(logs[:, 5:], logs[:, :5], axis=1, nan_policy="omit").pvalue)


@pytest.mark.parametrize("name", [each for each in SCENARIOS if not each.startswith("No change")])
def test_the_false_share_is_within_the_claim_and_intervals_hold(name):
    found = errors_of(SCENARIOS[name], range(6))
    assert found.false_share <= 0.05 and found.covered > 0.94 and found.found_share > 0.5


@pytest.mark.parametrize("name", [each for each in SCENARIOS if each.startswith("No change")])
def test_with_no_change_small_p_values_are_as_rare_as_they_say(name):
    p_values = np.concatenate([differential_trial(SCENARIOS[name], seed, 0)[0].p_value for seed in range(10)])
    for level in (0.001, 0.01, 0.05):
        assert (p_values <= level).sum() <= stats.binom.ppf(0.999, len(p_values), level)


def test_an_absent_protein_is_tested_and_its_fold_is_bounded():
    changes, fold = differential_trial(MixtureSettings(absent_share=0.05), 0)
    absent = np.isinf(fold)
    assert (changes.log2_fold[absent] == -np.inf).all() and changes.is_by_absence[absent].all()
    is_called = changes.q_value[absent] <= 0.05
    assert 0.5 < is_called.mean() < 1 and (changes.log2_high[absent][is_called] <= 0).all()


def model_of(logs, withheld=None):
    ions = 3.0 * ~np.isnan(logs)
    return Model.of(
        Measured(logs, ions, ions > 0, ions < 0 if withheld is None else withheld), two_groups(logs.shape[1] // 2)
    )


def test_a_weak_protein_or_a_failed_run_is_no_proof_of_absence():
    rng = np.random.default_rng(0)
    logs = rng.normal(20, 2, (2000, 1)) + rng.normal(0, 0.3, (2000, 6))
    logs[logs + rng.logistic(0, 0.5, logs.shape) < 18] = np.nan
    logs[:3] = [[level] * 3 + [np.nan] * 3 for level in (25, 17, 25)]
    withheld = np.zeros(logs.shape, bool)
    withheld[2, 3:] = True
    strong, weak, unknown = model_of(logs, withheld).contrast(B_OVER_A, 0.1).p_value[:3]
    assert strong < 1e-3 and weak > 0.2 and np.isnan(unknown)


def test_the_level_holds_when_a_third_rise():
    rng = np.random.default_rng(0)
    logs = rng.normal(20, 0.25, (3000, 6)) + (loading := rng.normal(0, 0.5, 6))
    logs[:1000, 3:] += 1
    found, peaks = offsets(logs, np.ones(logs.shape), two_groups(3), None)
    assert np.ptp(found - loading) < 0.04 and peaks[1].rival is None


@pytest.mark.parametrize(("background", "changed"), [(0.2, 0.1), (0, 0.5)])
def test_the_background_is_told_from_many_large_changes(background, changed):
    rng = np.random.default_rng(0)
    fold = rng.normal(0, np.hypot(background, 0.05), 2000) + rng.choice([-1, 1], 2000) * (rng.random(2000) < changed)
    assert densest(fold, np.full(2000, 0.05)).least_fold == pytest.approx(2 * background, abs=0.045)


@pytest.mark.parametrize("power", [0, 0.5, 1])
def test_values_are_weighted_as_their_scatter_follows_their_ions(power):
    rng = np.random.default_rng(0)
    ions = rng.integers(1, 10, (1000, 8)).astype(float)
    logs = rng.lognormal(-1, 0.5, (1000, 1)) * rng.normal(0, ions ** (-power / 2))
    ions[0, :2] = 2, 1
    weights = ion_weights(logs, ions, replace(two_groups(4), blocks=[np.tile([0, 1], 4)]))
    assert np.log2(weights[0, 0] / weights[0, 1]) == pytest.approx(power, abs=0.11)


def test_two_equal_groups_of_folds_are_rivals():
    fold = np.random.default_rng(0).normal(np.repeat([0, 1], 500), 0.15)
    peak = densest(fold, np.full(1000, 0.15))
    assert abs(peak.rival - peak.centre) == pytest.approx(1, abs=0.1) and peak.share < 0.6


def test_shuffles_are_the_other_labellings_and_call_nothing():
    logs = np.random.default_rng(0).normal(20, 0.2, (500, 6))
    logs[:100, 3:] += 1
    assert shuffled_calls(model_of(logs), B_OVER_A, 0.1, 0.05, 20, 0) == [0] * 9
    assert shuffled_calls(model_of(logs[:, 1:5]), B_OVER_A, 0.1, 0.05, 20, 0) == []
