import numpy as np
import pytest

from mspire_py.quality.outliers import outliers
from mspire_py.quality.stretches import AlignedRun, standings
from mspire_py.quant.likeness import correlations, misplaced_samples, principal_components


def peers(count, seed=0, signal=lambda time: 1 + 0 * time, current=None):
    """The first run's ions follow `signal`, and so does its ion current unless that is given."""
    rng, scan_s = np.random.default_rng(seed), np.arange(0.0, 3000, 2)
    rt_s, area = rng.uniform(100, 2900, 3000), rng.lognormal(12, 1.5, 3000)
    runs = []
    for at in range(count):
        seen, loading = np.flatnonzero(rng.random(3000) < 0.85), rng.lognormal(0, 0.5)
        own, total = (signal(rt_s[seen]), (current or signal)(scan_s)) if at == 0 else (1, 1)
        noise = rng.lognormal(0, 0.1, len(scan_s)), rng.lognormal(0, 0.25, len(seen))
        runs.append(
            AlignedRun(scan_s, loading * total * noise[0], seen, rt_s[seen], loading * own * area[seen] * noise[1])
        )
    return runs


def failing(start, end, left):
    return lambda time: np.where((time > start) & (time < end), left, 1)


@pytest.mark.parametrize("count", [2, 4, 12])
@pytest.mark.parametrize(("start", "end", "left"), [(1000, 1240, 0.02), (1000, 1100, 0.3), (1900, 3000, 0.1)])
def test_only_the_failing_run_has_a_stretch(count, start, end, left):
    first, *others = standings(peers(count, signal=failing(start, end, left)), 12)
    (stretch,) = first.stretches
    assert (stretch.start_s, stretch.end_s) == pytest.approx((start, end), abs=8)
    assert stretch.level == pytest.approx(left, rel=0.2)
    assert not any(each.stretches or len(each.withheld) for each in others)


def test_a_dip_in_the_ion_current_alone_is_no_failure():
    assert not standings(peers(3, current=failing(1000, 1240, 0.1)), 12)[0].stretches


def test_good_runs_have_no_stretch():
    assert not any(each.stretches for seed in range(30) for each in standings(peers(3, seed), 12))


def test_a_run_stands_apart_only_from_nearly_all_its_peers():
    def problems(figure, values, psms=5000):
        return [each[:2] for each in outliers([{figure: value, "psms": psms} for value in values])]

    assert problems("peak_width_s", [10, 11, 19, 10.5]) == [(2, "Broad peaks")]
    assert problems("peak_width_s", [10, 11, 19, 19.5]) == problems("peak_width_s", [10, 30]) == []
    assert problems("identified_ions", [5000, 2100, 4500, 5200]) == [(1, "Few identifications")]
    assert problems("ion_current", [1e9, 2e9, 1e8]) == [(2, "Weak signal")]
    assert problems("missed_cleavage_share", [0.1, 0.35, 0.12]) == [(1, "Poor digestion")]
    assert problems("missed_cleavage_share", [0.1, 0.35, 0.12], psms=40) == []


def samples(truth, seed, effect=1.0, noise=0.2):
    rng = np.random.default_rng(seed)
    changes = {name: effect * (rng.random(600) < 0.1) * rng.choice([-1, 1], 600) for name in sorted(set(truth))}
    logs = np.column_stack([changes[name] for name in truth]) + rng.normal(15, 2, (600, 1))
    logs += noise * rng.normal(size=logs.shape)
    return np.where(rng.random(logs.shape) < 0.05, np.nan, logs)


@pytest.mark.parametrize(
    ("truth", "sheet", "named"),
    [("AAABBB", "AABABB", [2, 3]), ("AAABBB", "AABBBB", [2]), ("AABB", "ABAB", [0, 1, 2, 3]), ("AABBCC", "AABBCC", [])],
)
def test_misplaced_samples(truth, sheet, named):
    assert [each.sample for each in misplaced_samples(samples(truth, 0), sheet)] == named


@pytest.mark.parametrize("sheet", ["AABB", "AAABBB", "AAAABBBBCCCC"])
def test_neither_chance_nor_one_noisy_replicate_suggests_a_swap(sheet):
    noise = np.r_[0.8, np.full(len(sheet) - 1, 0.2)]
    assert sum(bool(list(misplaced_samples(samples(sheet, seed, 0, noise), sheet))) for seed in range(1000)) <= 5


def test_a_swap_shows_where_only_a_dozen_proteins_differ():
    def is_found(seed):
        logs = samples("AABB", seed, 0, 0.07)[:120]
        logs[:12, 2:] += np.log(2)
        return bool(list(misplaced_samples(logs, "ABAB")))

    assert sum(map(is_found, range(50))) >= 35


@pytest.mark.parametrize("lacking_in_a", [slice(0), slice(300, None)])
def test_a_swap_shows_between_conditions_that_differ_only_in_which_proteins_they_have(lacking_in_a):
    logs = samples("AAABBB", 0, 0)
    logs[:300, 3:] = logs[lacking_in_a, :3] = np.nan
    assert [each.sample for each in misplaced_samples(logs, "AABABB")] == [2, 3]
    assert not list(misplaced_samples(logs, "AAABBB"))
    assert not list(misplaced_samples(logs, "AABABB", is_unknown=np.isnan(logs)))


def test_two_lightly_loaded_samples_are_no_swap():
    logs = samples("AAABBB", 0, 0)
    logs[logs < [15, 11, 11, 15, 11, 11]] = np.nan
    assert not list(misplaced_samples(logs, "AAABBB"))


def test_paired_samples_of_three_donors_are_no_swap():
    assert not any(list(misplaced_samples(samples("XYZXYZ", seed), "AAABBB")) for seed in range(30))


def test_components_and_correlations():
    logs = samples("AAABBB", 1)
    first = principal_components(logs).scores[:, 0]
    assert len(set(np.sign(first[:3]))) == 1 and (first[:3] * first[3:] < 0).all()
    both = ~np.isnan(logs[:, :2]).any(axis=1)
    assert correlations(logs)[0, 1] == pytest.approx(np.corrcoef(logs[both, :2].T)[0, 1])
    assert principal_components(logs[:5]) is None and np.isnan(correlations(logs[:5])).all()
