from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from mspire_py.align import landmarks, obiwarp, signal_maps, standards
from mspire_py.align.matrices import Matrix, binned, resampled
from mspire_py.align.path import Band, Path, Steps, anchors, best_path
from mspire_py.align.similarity import share_signal
from mspire_py.model.identifications import Identifications
from mspire_py.model.warp import Warp
from mspire_py.signals.surveys import Surveys, Tolerance, gather, scan_to_scan_tolerance
from mspire_py.simulate.alignment_pairs import GRADIENT_S, SCENARIOS, Scenario, as_block, simulate_pair, survey_run
from mspire_py.simulate.ions import nameless_ions
from mspire_py.simulate.run_effects import Clock, Instrument


def every_path(shape, starts, moves):
    paths = [[start] for start in starts]
    while paths:
        yield (path := paths.pop())
        cells = ((path[-1][0] + down, path[-1][1] + across) for down, across in moves)
        paths += [[*path, cell] for cell in cells if cell[0] < shape[0] and cell[1] < shape[1]]


def obi_total(scores, path, steps):
    total, before = steps.diagonal * scores[path[0]], None
    for move, cell in zip(map(tuple, np.diff(path, axis=0)), path[1:], strict=True):
        total += (
            steps.diagonal * scores[cell]
            if move == (1, 1)
            else scores[cell] - steps.gap_elongation - steps.gap_init * (move != before)
        )
        before = move
    return total


@pytest.mark.parametrize("seed", range(60))
def test_the_path_is_the_best_of_all(seed):
    rng = np.random.default_rng(seed)
    scores = rng.normal(size=rng.integers(1, 6, 2))
    steps = Steps(rng.choice([0, 0.3, 2]), rng.choice([0, 0.5, 2.4]), rng.choice([1, 2]), bool(seed % 2))
    last = np.subtract(scores.shape, 1)
    starts = [cell for cell in np.ndindex(scores.shape) if 0 in cell] if steps.free_ends else [(0, 0)]
    ends = np.any if steps.free_ends else np.all
    best = max(
        obi_total(scores, path, steps)
        for path in every_path(scores.shape, starts, [(1, 1), (1, 0), (0, 1)])
        if ends(last == path[-1])
    )
    found = best_path(Band.whole(scores), steps)
    assert found.total == pytest.approx(best, abs=1e-4)
    assert obi_total(scores, list(zip(found.rows, found.columns, strict=True)), steps) == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_the_signal_map_and_the_best_through_each_cell_match_brute_force(seed):
    s = np.random.default_rng(seed).random((4, 5)).astype(np.float32)
    padded, through = np.pad(s, 2), np.zeros(s.shape)
    for path in every_path(s.shape, [(0, 0)], [(1, 0), (0, 1)]):
        if path[-1] == (3, 4):
            total = sum(
                padded[i : i + 5, j + 2].sum() if i == above else padded[i + 2, j : j + 5].sum()
                for (above, _), (i, j) in pairwise(path)
            )
            through[tuple(np.transpose(path))] = through[tuple(np.transpose(path))].clip(total)
    assert signal_maps.best_through(s) == pytest.approx(through, rel=1e-5)
    found = signal_maps.best_alignment(s)
    assert through[found.rows, found.columns] == pytest.approx(found.total, rel=1e-5)


def test_the_peak_score_subtracts_what_chance_gives():
    first = Surveys(np.zeros(1), np.array([0, 2]), np.float32([100, 150]), np.float32([3, 4]))
    second = Surveys(np.zeros(1), np.array([0, 2]), np.float32([150.2, 200]), np.float32([12, 5]))
    assert signal_maps.scores(first, second, Tolerance(0.5))[0, 0] == pytest.approx((4 * 12 - 7 * 17 / 100) / (5 * 13))


@pytest.mark.parametrize("score", ["corr", "cov", "prod", "euc"])
def test_scores_are_what_their_names_say(score):
    a, b = np.random.default_rng(0).lognormal(15, 1, (2, 6, 40)).astype(np.float32)
    expected = {
        "corr": np.corrcoef(a, b)[:6, 6:],
        "cov": np.cov(a, b, bias=True)[:6, 6:],
        "prod": a @ b.T,
        "euc": -cdist(a, b),
    }[score]
    assert obiwarp.similarities(a, b, score) == pytest.approx(expected, abs=1e-4 * float(np.abs(expected).max()))


def test_anchors_keep_the_best_of_each_gap_and_of_each_section():
    path = Path(
        np.array([0, 1, 1, 1, 2, 3, 4, 5]), np.array([0, 1, 2, 3, 4, 5, 5, 6]), np.array([0, 1, 5, 2, 3, 1, 2, 0.0]), 0
    )
    assert anchors(path).tolist() == [0, 2, 4, 6, 7]
    assert anchors(path, 1).tolist() == [0, 2, 7]


def test_resampling_never_overshoots():
    matrix = resampled(Matrix(np.array([0, 1, 2.5, 3, 6]), 100, 1, np.float32([[0], [0], [9], [9], [0]])), 0.25)
    assert (len(matrix.rt_s), matrix.values.min(), matrix.values.max()) == (25, 0, 9)


@cache
def plain():
    return simulate_pair(Scenario(), 0)


def error_of(warp, pair):
    return np.abs(warp(pair.run_s) - pair.reference_s)


def marks(spectra):
    return landmarks.find_landmarks(gather([as_block(spectra)]))


@pytest.mark.parametrize("options", [{}, {"score": "cov"}, {"score": "prod"}, {"free_ends": True}, {"anchors": 40}])
def test_obiwarp_follows_a_drift_in_both_directions(options):
    pair = plain()
    warp, _ = obiwarp.obiwarp(
        *(binned([as_block(each)]) for each in (pair.run, pair.reference)), obiwarp.ObiSettings(**options)
    )
    assert error_of(warp, pair).mean() < 3
    assert warp.inverse()(warp(pair.run_s)) == pytest.approx(pair.run_s)


def test_a_band_finds_the_path_of_the_whole_matrix(monkeypatch):
    matrices = [binned([as_block(each)]) for each in (plain().run, plain().reference)]
    whole, _ = obiwarp.obiwarp(*matrices, obiwarp.ObiSettings())
    monkeypatch.setattr(obiwarp, "MOST_CELLS", 1000)
    monkeypatch.setattr(obiwarp, "_COARSE_ROWS", 200)
    assert len(obiwarp.score_band(*matrices, obiwarp.ObiSettings()).scores) < 0.4 * 800**2
    assert (
        np.abs(obiwarp.obiwarp(*matrices, obiwarp.ObiSettings())[0](plain().run_s) - whole(plain().run_s)).mean() < 0.2
    )


@pytest.mark.parametrize("ion_trap", [False, True])
@pytest.mark.parametrize("name", SCENARIOS)
def test_auto_survives(name, ion_trap):
    pair = simulate_pair(SCENARIOS[name], 7, ion_trap=ion_trap)
    warp = landmarks.match(marks(pair.run), marks(pair.reference)).fit.warp
    assert error_of(warp, pair).mean() < 0.5
    # A tail moves a peak's centre off its apex, which the truth is of. Where the pace differs, that does not cancel.
    assert np.mean(error_of(warp, pair) < 3 * warp.uncertainty_at(pair.run_s) + 0.2) > 0.9


def test_the_warp_is_less_sure_across_a_gap():
    pair = simulate_pair(SCENARIOS["gaps between scans"], 3)
    inside, outside = landmarks.match(marks(pair.run), marks(pair.reference)).fit.warp.uncertainty_at([750, 550])
    assert inside > 1.5 * outside


@pytest.mark.parametrize("ion_trap", [False, True])
def test_unrelated_runs_with_one_background_do_not_match(ion_trap):
    pair = simulate_pair(Scenario(shared=0, instrument=Instrument(background_ions=100)), 0, ion_trap=ion_trap)
    assert landmarks.match(marks(pair.run), marks(pair.reference)).fit is None
    assert not share_signal(*(binned([as_block(each)]) for each in (pair.run, pair.reference)))
    assert share_signal(*(binned([as_block(each)]) for each in (plain().run, plain().reference)))


def test_masses_rounded_to_a_grid_still_get_a_tolerance():
    run = gather([as_block(plain().run)])
    assert scan_to_scan_tolerance(run).mz == 0
    assert scan_to_scan_tolerance(run._replace(mz=run.mz.round(1))).mz > 0.2


def test_a_chain_of_fourteen_runs_gathers_little_error():
    rng = np.random.default_rng(0)
    ions, common = nameless_ions(1000, GRADIENT_S, rng, 6), np.linspace(200, 1000, 50)
    clocks = [Clock(GRADIENT_S, tuple(rng.uniform(-30, 30, 2))) for _ in range(14)]
    runs = [survey_run(ions, clock, Instrument(cycle_s=3), rng) for clock in clocks]
    for prepare, link, most in (
        (marks, lambda *two: landmarks.match(*two).fit.warp, 0.5),
        (lambda run: binned([as_block(run)]), lambda *two: obiwarp.obiwarp(*two, obiwarp.ObiSettings())[0], 5),
    ):
        prepared, warp = list(map(prepare, runs)), Warp.identity()
        for run, before in zip(prepared[1:], prepared, strict=False):
            warp = link(run, before).then(warp)
        assert np.abs(warp(clocks[-1](common)) - clocks[0](common)).mean() < most


@pytest.mark.parametrize(("count", "is_judged"), [(300, True), (9, False)])
def test_standards_that_no_warp_fits_are_left_as_far_apart_as_they_were_unless_they_are_few(count, is_judged):
    names, times = np.array([f"P{at}/2" for at in range(count)]), np.linspace(0, 900, count)
    runs = standards.IonTimes(names, times), standards.IonTimes(names, np.random.default_rng(0).permutation(times))
    # Two even times within 900 s are 300 s apart on average.
    apart = np.abs(standards.held_out_residuals(*runs, *runs)).mean()
    assert apart == pytest.approx(300, abs=50) if is_judged else np.isnan(apart)


def test_standards_follow_the_papers_rules():
    ions = np.array(["ONCE/2", "TWICE/2", "TWICE/2", "BROAD/2", "BROAD/2", "BROAD/2", "POOR/2"], object)
    ones, times, q = np.ones(7), np.array([11, 11, 21, 11, 21, 31, 11.0]), np.array([0] * 6 + [0.02])
    hits = Identifications(ions, ions, ones < 0, ones, times, 500 * ones, ones, ones, ones, q, ones, ones, ones)
    surveys = Surveys(np.array([10, 20, 30.0]), np.arange(4), np.float32([500] * 3), np.float32([1, 3, 1]))
    assert dict(zip(*standards.candidate_standards(hits, surveys, Tolerance()), strict=True)) == {
        "ONCE/2": 10,
        "TWICE/2": 17.5,
    }
    names, x = np.arange(100), np.arange(100.0)
    kept = standards.time_standards(
        standards.IonTimes(names, x), standards.IonTimes(names, x + np.sin(x) + 900 * (x == 5) + 30 * (x == 50))
    )
    assert set(x) - set(kept.run_s) == {5, 50}


def test_a_fit_to_ions_ignores_wrong_ones_and_refuses_chance():
    rng, clock = np.random.default_rng(0), replace(Clock(GRADIENT_S), drift_s=(80, 20))
    common = rng.uniform(0, GRADIENT_S, 200)
    times = np.where(rng.random(200) < 0.3, rng.uniform(0, GRADIENT_S, 200), clock(common) + rng.normal(0, 4, 200))
    warp = standards.fit_to_ions(standards.Standards(times, common), (0, GRADIENT_S)).warp
    assert np.abs(warp(clock(common)) - common).mean() < 2
    assert standards.fit_to_ions(standards.Standards(rng.permutation(times), common), (0, GRADIENT_S)) is None


def test_chromatographic_measures_are_the_integral_and_the_derivative():
    assert standards.chromatographic_measures(
        Warp(np.array([0, 100.0]), np.array([0, 120.0]), np.zeros(2)), (0, 100)
    ) == pytest.approx((10, 0.2))
