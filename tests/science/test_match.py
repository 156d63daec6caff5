from itertools import product

import numpy as np
import pytest
from scipy.stats import norm

from mspire_py.match import identities, neighbours
from mspire_py.match.fragment_profiles import Profiles
from mspire_py.match.grouping import Groups, greedy
from mspire_py.match.initial_alignment import start_from
from mspire_py.match.run import Method, match
from mspire_py.match.sampler import Errors, Links, Points, Prior, State, sweep
from mspire_py.model.array_tables import joined, take
from mspire_py.model.features import Features, Fragments
from mspire_py.simulate.features import FeatureSettings, judged_matches, simulate_features


@pytest.mark.parametrize("periods", [None, np.array([5, 1, 1, 5, 5])])
def test_the_sampler_visits_matchings_as_often_as_their_exact_posterior(periods):
    x, run = np.array([0.0, 0.8, 1.5, 2.5, 4.0]), np.array([0, 1, 0, 2, 1])
    variance, weight, sparseness = np.array([0.5, 9.0]), np.array([0.8, 0.2]), 12.0
    liking, by_size = (
        np.array([[2, 1.5, 3], [3, 2, 0.2], [1, 0.5, 1.2]]),
        np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0.5], [0, 4, 1]]),
    )
    grid = np.linspace(-30, 30, 6001)
    likelihood = norm.pdf(x[:, None, None], grid[:, None], np.sqrt(variance)) @ weight
    exact, total = np.zeros((5, 5)), 0
    for labels in map(np.array, product(range(5), repeat=5)):
        groups = [np.flatnonzero(labels == each) for each in np.unique(labels)]
        if all(labels[each[0]] == each[0] and len(set(run[each])) == len(each) for each in groups):
            mass = np.prod(
                [
                    np.trapezoid(likelihood[each].prod(axis=0), grid)
                    * sparseness ** (len(each) - 1)
                    * (by_size[len(each)] @ liking[run[each]].prod(axis=0))
                    for each in groups
                ]
            )
            exact, total = exact + mass * (labels[:, None] == labels), total + mass
    other = np.array([[each for each in range(5) if each != own] for own in range(5)], np.int32)
    together = sweep(
        Points(x[:, None].copy(), np.full((5, 1), sparseness), run, np.zeros(5, int), np.zeros(5, bool)),
        Links(np.full(5, 4), other, np.zeros((5, 4), np.float32)),
        Errors(variance[None], weight[None, None]),
        Prior(np.zeros(4), liking, by_size, 1.0),
        State(np.arange(5), np.zeros((5, 1), int)),
        60_000,
        0,
        count=True,
        periods=periods,
    ).together
    assert together / 60_000 == pytest.approx(np.take_along_axis(exact / total, other, axis=1), abs=0.015)


@pytest.fixture(scope="module")
def crowded():
    return simulate_features(FeatureSettings(peptides=2500, gradient_s=1200, ppm=40, jitter_s=20, seed=5))


def judged(study, dimensions=("mz", "time"), fragments=None, seeds=None, published=False):
    seeds = np.full(len(study.peptide), -1) if seeds is None else seeds
    found = match(
        study.features, {"mobility": study.mobility}, fragments, seeds, Method(dimensions, published, sweeps=60)
    )
    groups = found.groups
    assert len(set(zip(groups.group, study.features.run, strict=True))) == len(groups.group)
    return *judged_matches(study, groups.group, groups.is_anchor, groups.probability), found


@pytest.fixture(scope="module")
def plain(crowded):
    return judged(crowded)


def test_probabilities_are_calibrated_with_no_seeds_and_a_curved_drift(plain):
    claimed, right, recall, found = plain
    assert recall > 0.88 and sorted(found.placed_by) == ["itself", "landmarks", "landmarks"]
    # Doubtful matches are right more often than they claim, by 0.07 over eight such studies.
    for low, high, caution in ((0, 0.7, 0.07), (0.7, 0.95, 0), (0.95, 1, 0)):
        rows = (claimed > low) & (claimed <= high)
        assert right[rows].mean() - caution == pytest.approx(claimed[rows].mean(), abs=0.01 + 1.5 / np.sqrt(rows.sum()))
    assert found.errors["time"] == pytest.approx(0.74 * 20, rel=0.25)
    assert found.errors["mz"] == pytest.approx(0.74 * 40, rel=0.25)


def test_mobility_and_product_ions_each_help(crowded, plain):
    for _, right, recall, _ in (
        judged(crowded, ("mz", "time", "mobility")),
        judged(crowded, fragments=crowded.fragments),
    ):
        assert recall > plain[2] + 0.02 and (~right).mean() < (~plain[1]).mean() / 2


def test_the_published_model_runs_from_seeds_and_drops_a_false_one(crowded):
    seeds = np.where(crowded.peptide < 40, crowded.peptide, -1)
    stray = np.flatnonzero((crowded.peptide > 40) & (crowded.features.run == 2))[0]
    wrong = np.flatnonzero((seeds >= 0) & (crowded.features.run == 2))[0]
    seeds[stray], seeds[wrong] = seeds[wrong], -1
    _, _, recall, found = judged(crowded, ("mz", "time", "mobility"), seeds=seeds, published=True)
    assert recall > 0.85 and found.seed_group[stray] == -1
    kept = found.seed_group >= 0
    assert (
        len(set(zip(found.seed_group[kept], found.groups.group[kept], strict=True)))
        == len(set(found.seed_group[kept]))
        > 20
    )


def only(study, rows):
    return study._replace(
        features=take(study.features, rows), mobility=study.mobility[rows], peptide=study.peptide[rows]
    )


def test_a_run_that_shares_little_with_three_replicates_is_not_forced_on_them():
    study = simulate_features(FeatureSettings(runs=4, peptides=5000, ppm=10, jitter_s=15, seed=6))
    place, is_last = study.peptide % 100, study.features.run == 3
    study = only(study, np.where(is_last, place > 38, place < 45))
    claimed, right, _, found = judged(study, seeds=np.where(study.peptide % 3 == 0, study.peptide, -1))
    assert right.mean() == pytest.approx(claimed.mean(), abs=0.02)
    last, alone = study.features.run == 3, ~np.isin(study.peptide, study.peptide[study.features.run < 3])
    assert (found.groups.probability[last & alone] > 0.9).mean() < 0.01


@pytest.mark.parametrize("curved", [True, False])
def test_seeds_that_elute_in_another_order_do_not_tie_a_run_to_the_others(curved):
    study = simulate_features(FeatureSettings(runs=3, peptides=1500, ppm=10, seed=6))
    seeds, is_last = np.where(study.peptide % 3 == 0, study.peptide, -1), study.features.run == 2
    assert len(set(start_from(study.features, seeds, curved=curved).family)) == 1
    study.features.rt_s[is_last] = np.random.default_rng(0).permutation(study.features.rt_s[is_last])
    start = start_from(study.features, seeds, curved=curved)
    assert start.placed_by[2] is None and start.family[0] == start.family[1] != start.family[2]


def test_two_pairs_of_replicates_are_matched_across_the_pairs():
    study = simulate_features(FeatureSettings(runs=4, peptides=3000, ppm=10, seed=7))
    study = only(study, np.where(study.features.run < 2, study.peptide % 10 < 6, study.peptide % 10 > 3))
    claimed, right, recall, _ = judged(study)
    assert recall > 0.96 and right.mean() == pytest.approx(claimed.mean(), abs=0.02)


def test_background_streaks_and_one_runs_wash_do_not_make_true_matches_look_like_chance():
    study = simulate_features(FeatureSettings(peptides=250, ppm=400, jitter_s=50, noise_share=1, seed=8))
    rng, peptides = np.random.default_rng(0), len(study.peptide)
    # Eight background ions in each of two runs are cut into 15 features each, and the third run ends in a long wash.
    run = np.repeat([0, 1, 2], [120, 120, 600])
    mz = np.r_[np.repeat(rng.uniform(400, 1200, 16), 15) + rng.normal(0, 0.1, 240), rng.uniform(400, 1200, 600)]
    rt_s = np.r_[rng.uniform(1200, 2400, 240), rng.uniform(4500, 5000, 600)]
    junk = Features(run, mz, rt_s, np.full(840, 1e5), np.zeros(840, int))
    features = joined([study.features._replace(charge=np.zeros(peptides, int)), junk])
    claimed, right, recall, _ = judged(
        study._replace(features=features, peptide=np.r_[study.peptide, 10**6 + np.arange(840)])
    )
    assert right.mean() == pytest.approx(claimed.mean(), abs=0.06) and recall > 0.8


def test_the_others_are_tied_though_the_largest_run_is_a_stranger():
    ours, stranger = (simulate_features(FeatureSettings(peptides=count, seed=count)) for count in (800, 1200))
    stranger = only(stranger, stranger.features.run == 0)
    features = joined([ours.features, stranger.features._replace(run=stranger.features.run + 3)])
    found = match(features, {}, None, np.full(len(features.run), -1), Method())
    assert found.placed_by[3] is None and len(set(found.family[:3])) == 1
    assert (found.groups.probability[features.run == 3] > 0.5).mean() < 0.01


def test_mobility_in_other_units_is_rescaled_through_a_run_that_has_none(crowded):
    run = crowded.features.run
    lacking = np.bincount(run).argmax()
    mobility = np.where(run == lacking, np.nan, crowded.mobility * np.where(run == (lacking + 1) % 3, 200, 1))
    claimed, right, recall, _ = judged(crowded._replace(mobility=mobility), ("mz", "time", "mobility"))
    assert recall > 0.9 and right.mean() == pytest.approx(claimed.mean(), abs=0.02)


def test_the_axis_is_cut_only_in_deserts():
    x = np.cumsum(np.where(np.arange(20_000) % 3000 == 0, 6.0, 0.01))
    parts = neighbours.splits(x, np.ones(len(x), bool))
    assert len(parts) > 3 and all(each.start % 3000 == 0 for each in parts)
    assert len(neighbours.splits(np.arange(20_000.0), np.ones(20_000, bool))) == 1


def test_the_greedy_matching_takes_the_surest_first():
    run, other = np.array([0, 0, 1]), np.array([[2, 0], [2, 0], [0, 1]], np.int32)
    group, probability, _ = greedy(run, np.array([1, 1, 2]), other, np.array([[0.3, 0], [0.7, 0], [0.3, 0.7]]), 0.1)
    assert group[1] == group[2] != group[0] and probability[1:].tolist() == [0.7, 0.7]


def test_a_published_profile_holds_shares_by_bin():
    profiles = Profiles.of(Fragments.parse(["200:3 900:1", "200:1 500:1", None]), published=True)
    distances = profiles.distances(np.array([0, 0]), np.array([1, 2]))
    assert distances[0] == pytest.approx(0.25**2 + 0.25**2 + 0.5**2) and np.isnan(distances[1])


def test_an_identity_is_carried_unless_its_group_disagrees_or_the_run_has_it():
    group, run, ion = np.array([[1, 1, 2, 2, 2, 3, 3, 4], [0, 1, 0, 1, 2, 0, 1, 1], [0, -1, 1, 2, -1, 3, -1, 3]])
    groups = Groups(group, np.full(8, 0.9), np.r_[True, np.diff(group) > 0])
    carried = identities.carry(
        groups, run, identities.Labels(ion, np.zeros(8, bool), np.zeros(8)), np.ones((3, 3), bool), 1.0
    )
    assert (carried.feature.tolist(), carried.donor.tolist()) == ([1], [0])
    assert carried.q_value == pytest.approx([0.1])
    assert identities.judge(group[ion >= 0], ion[ion >= 0]) == (1, 0, 1)


@pytest.mark.parametrize("seed", range(3))
def test_sparse_ion_trap_runs_that_are_minutes_apart_are_placed_to_their_ends(seed):
    study = simulate_features(FeatureSettings(peptides=150, ppm=400, jitter_s=70, drift_s=0, noise_share=2, seed=seed))
    late_s = np.array([0, 80, 700])[study.features.run]
    study = study._replace(features=study.features._replace(rt_s=study.features.rt_s + late_s))
    *_, recall, found = judged(study)
    assert recall > 0.74  # Over 30 seeds it is 0.86, with a deviation of 0.04.
    for run in (1, 2):
        own, first = (np.flatnonzero(study.features.run == each) for each in (run, 0))
        _, here, there = np.intersect1d(study.peptide[own], study.peptide[first], return_indices=True)
        assert np.quantile(np.abs(found.aligned_rt_s[own[here]] - found.aligned_rt_s[first[there]]), 0.9) < 300
