"""From a table of ions and a sheet to the proteins that changed."""

import numpy as np
import pandas as pd
import pytest

import mspire_py
from helpers import DATA, needs_data, page_text, warnings_in, write
from mspire_py import EstimateWithheldError, MspireError
from mspire_py.simulate.mixtures import SHIFTED, MixtureSettings, simulate_mixture

SMALL = MixtureSettings(300, absent_share=0.05)


def study(lab, *, effects=None, seed=0, **columns):
    """A sample for each value of the columns. `effects` says, for each, how much higher the first 30 proteins are."""
    count, rng = len(columns["condition"]), np.random.default_rng(seed)
    logs = rng.normal(20, 2, (200, 1)) + rng.normal(0, 0.15, (200, count))
    logs[:30] += 0 if effects is None else effects
    names = [f"{at:03d}K".translate(str.maketrans("0123456789", "ADEFGHLMNP")) for at in range(200)]
    rows = [(f"P{at}", names[at], f"r{run}", 2 ** logs[at, run]) for at in range(200) for run in range(count)]
    table = pd.DataFrame(rows, columns=["ProteinName", "PeptideSequence", "Run", "Intensity"])
    sheet = pd.DataFrame({"run": [f"r{run}" for run in range(count)]} | {k: list(v) for k, v in columns.items()})
    lab.ingest(write("ions.csv", table.to_csv(index=False)), design=write("design.csv", sheet.to_csv(index=False)))
    return lab


def first_thirty(lab, column="log2_fold"):
    found = lab.changes()
    return found[found.protein.str[1:].astype(int) < 30].groupby(["case", "control"], dropna=False)[column].median()


def test_analyze_finds_the_changes_and_the_report_leads_with_them(lab):
    mixture = simulate_mixture(SMALL, np.random.default_rng(0))
    lab.analyze(write("ions.csv", "".join(mixture.msstats_lines())), out="out")
    found = lab.changes()
    called = found[found.q_value <= 0.05]
    true = mixture.fold[called.protein.str[1:].astype(int)]
    assert len(called) > 15 and (np.sign(called.log2_fold) == np.sign(true)).mean() > 0.9
    absent = called[np.isinf(called.log2_fold)]
    assert len(absent) and absent.is_by_absence.all() and (absent.case_observed == 0).all()
    assert lab.changes(max_q=0.05).equals(called) and found.p_value.dropna().is_monotonic_increasing
    text = page_text()
    assert text.index("Which proteins changed") < text.index("Run quality") and "McCarthy and Smyth" in text
    for table in (pd.read_csv("out/differential.tsv", sep="\t"), pd.read_excel("out/results.xlsx", "differential")):
        assert table.log2_fold.astype(float).to_numpy() == pytest.approx(
            found.log2_fold.to_numpy(), rel=1e-4, nan_ok=True
        )
    assert lab.sql("SELECT count(*) AS n FROM v_differential WHERE is_current").n[0] == len(found)
    assert lab.plot("volcano", "v.png").exists() and lab.plot("p-values", "p.png").exists()


def test_several_conditions_contrasts_and_a_test_across_all(local):
    study(local, condition=np.repeat(["wt", "wt-drug", "ko", "ko-drug"], 3), effects=np.repeat([0, 1, 0, 3], 3))
    summary = local.differential(control="wt")
    assert list(summary.case) == ["ko", "ko-drug", "wt-drug", "any"] and list(summary.called // 10) == [0, 3, 3, 3]
    local.differential(contrast="ko-drug - ko - wt-drug + wt")
    assert first_thirty(local).iloc[0] == pytest.approx(2, abs=0.15)
    assert local.differential(contrast="-wt+ko-drug")[["case", "control"]].to_numpy().tolist() == [["ko-drug", "wt"]]
    local.differential(["wt-drug", "ko-drug"], "wt,ko")
    assert first_thirty(local).iloc[0] == pytest.approx(2, abs=0.15)
    assert local.differential("wt-drug", "wt", min_fold=3).called[0] == 0
    with pytest.raises(MspireError, match="add up to 0"):
        local.differential(contrast="ko + wt")
    with pytest.raises(MspireError, match="Choose from ko, "):
        local.differential("ko", "WT")


def test_a_condition_named_like_a_control_is_the_control(local):
    study(local, condition=["drug"] * 2 + ["vehicle"] * 2)
    assert local.differential()[["case", "control"]].to_numpy().tolist() == [["drug", "vehicle"]]


@pytest.mark.parametrize(
    ("columns", "block"),
    [({"patient": "wxyzwxyz"}, ()), ({"replicate": ["m1", "m2", "m3", "m4"] * 2}, ()), ({"Day": "12341234"}, "day")],
)
def test_pairs_are_compared_within_themselves(local, columns, block):
    study(local, condition="AAAABBBB", effects=np.tile([0, 2, -2, 1], 2) + np.repeat([0, 1], 4), **columns)
    assert local.differential(block=block).called[0] == pytest.approx(30, abs=2)
    assert local.differential(block="none").called[0] == 0


def test_numbered_replicates_are_no_pairs_and_a_covariate_is_allowed_for(local, caplog):
    age = np.array([20, 60, 40, 30, 50, 25, 70, 45])
    study(local, condition="AAAABBBB", replicate="12341234", age=age, effects=age / 10 + np.repeat([0, 1], 4))
    assert local.differential().called[0] == 0 and "taken as unpaired" in caplog.text
    assert local.differential(covariate="age").called[0] == pytest.approx(30, abs=2)
    with pytest.raises(MspireError, match='no column "sex"'):
        local.differential(block="sex")


@pytest.mark.parametrize(
    ("columns", "reason"),
    [
        ({"condition": "AB"}, "one replicate a side"),
        ({"condition": "AAABBB", "replicate": "111222"}, "however often it was injected"),
        ({"condition": "AAABBB", "batch": "xxxyyy"}, "the batch changes just where the condition does"),
        ({"condition": "AAAAAABBBBBB", "mouse": "aaabbbcccddd", "batch": "xxyxxyxyyxyy"}, "the batch changes just"),
    ],
)
def test_a_design_that_cannot_answer_gets_folds_alone(local, caplog, columns, reason):
    study(local, effects=[int(each == "B") for each in columns["condition"]], **columns)
    assert reason in local.differential().problem[0] and reason in warnings_in(caplog)
    assert local.changes().p_value.isna().all() and first_thirty(local).iloc[0] == pytest.approx(1, abs=0.15)
    local.report("out")
    assert reason in page_text()


def test_repeated_injections_do_not_make_one_odd_animal_a_change(local):
    study(local, condition="AAAAAABBBBBB", mouse="aaabbbcccddd", effects=np.repeat([0, 1, 0, 2], 3) * 1.0)
    summary = local.differential()
    assert (summary.case_replicates[0], summary.called[0]) == (2, 0)


def test_groups_of_subjects_that_are_each_measured_twice(local):
    conditions = np.repeat(["ill_0", "ill_1", "well_0", "well_1"], 3)
    study(local, condition=conditions, subject="abcabcdefdef", effects=np.repeat([1, 2, 0, 0], 3))
    for pair in (("ill_1", "ill_0"), ("ill_0", "well_0")):
        assert local.differential(*pair).called[0] == pytest.approx(30, abs=3)


def test_steady_proteins_can_be_named_or_the_levelling_turned_off(local):
    study(local, condition="AAABBB", effects=[0, 0, 0, 1, 1, 1])
    assert local.differential(steady=write("steady.txt", "P1\nP2\nP3\n")).down[0] > 150
    local.differential(normalise=False)
    ions = local.ions().assign(logs=lambda own: np.log2(own.intensity)).pivot_table("logs", "proteins", "run")
    plain = ions.iloc[:, 3:].mean(axis=1) - ions.iloc[:, :3].mean(axis=1)
    assert local.changes().set_index("protein").log2_fold[plain.index].to_numpy() == pytest.approx(plain.to_numpy())


def test_it_says_when_it_cannot_tell_which_are_steady(local, caplog):
    mixture = simulate_mixture(MixtureSettings(600, changed_share=0.55, up_share=1, fold=2), np.random.default_rng(0))
    local.ingest(write("ions.csv", "".join(mixture.msstats_lines())))
    local.differential()
    assert "which proteins are steady" in warnings_in(caplog)


def test_a_corrected_sheet_is_used_and_analyze_keeps_the_question(local):
    study(local, condition="AAABBB", batch="xyzxyz", effects=[0, 0, 0, 1, 1, 1])
    first = local.differential("A", "B").analysis[0]
    assert local.differential("A", "B").analysis[0] == first
    study(local, condition="AAABBB", batch="xxxyyy", effects=[0, 0, 0, 1, 1, 1])
    assert local.list("analyses").set_index("analysis").stale[first]
    local.analyze("ions.csv", out="out")
    assert set(local.changes().case) == {"A"} and local.changes().p_value.isna().all()


def test_one_condition_is_refused(local):
    with pytest.raises(EstimateWithheldError, match="two conditions"):
        study(local, condition="AAAA").differential()


@needs_data
def test_the_spiked_proteins_of_three_labs_are_found(tmp_path):
    lab = mspire_py.connect(tmp_path / "cptac.db")
    lab.ingest(DATA / "ratios" / "cptac6" / "ions.csv.xz")
    assert lab.differential("6B", "6A").case_replicates[0] == 3
    is_spiked = lab.changes(max_q=0.05).protein.str.contains("ups", case=False)
    assert is_spiked.sum() >= 28 and (~is_spiked).sum() <= 1


def with_misses(lab, missing, *, loading=0, **columns):
    """`missing` has proteins, samples and, if they are faint there and not absent, by how much."""
    count, rng = len(columns["condition"]), np.random.default_rng(0)
    logs = rng.normal(20, 2, (400, 1)) + rng.normal(0, 0.15, (400, count)) + loading
    for proteins, samples, *faint in missing:
        logs[proteins, samples] = logs[proteins, -1] - faint[0] if faint else np.nan
    names = [f"{at:03d}K".translate(str.maketrans("0123456789", "ADEFGHLMNP")) for at in range(400)]
    rows = [(f"P{at}", names[at], f"r{run}", 2 ** logs[at, run]) for at in range(400) for run in range(count)]
    table = pd.DataFrame(rows, columns=["ProteinName", "PeptideSequence", "Run", "Intensity"]).dropna()
    sheet = pd.DataFrame({"run": [f"r{run}" for run in range(count)]} | {k: list(v) for k, v in columns.items()})
    lab.ingest(write("ions.csv", table.to_csv(index=False)), design=write("design.csv", sheet.to_csv(index=False)))


def test_a_pull_down_keeps_its_faint_controls_and_carry_over_hides_no_absence(local):
    carried = [(at, at % 3, 7) for at in range(30, 50)]
    columns = {"condition": ["IgG"] * 3 + ["bait"] * 3}
    with_misses(local, [(slice(30, None), slice(3)), *carried], loading=np.repeat([-3, 0], 3), **columns)
    assert local.differential(normalise=False).by_absence[0] > 200


def test_a_protein_that_a_whole_batch_lacks_is_not_absent_from_a_condition(local):
    with_misses(local, [(slice(40), slice(6, None))], condition="CCCAAACCCBBB", batch="111111222222")
    assert local.differential("B", "A").called[0] == 0


def test_a_fraction_that_was_not_run_is_no_absence(local, caplog):
    columns = {"condition": "AAAAAABBB", "replicate": "112233123", "fraction": "121212111"}
    with_misses(local, [(slice(200), [0, 2, 4, 6, 7, 8]), (slice(200, None), [1, 3, 5])], **columns)
    assert local.differential().called[0] == 0 and "lack a fraction" in warnings_in(caplog)


def test_a_contrast_is_levelled_whatever_other_conditions_there_are(local):
    mixture = simulate_mixture(MixtureSettings(500, changed_share=1 / 3, up_share=1), np.random.default_rng(0))
    other = simulate_mixture(MixtureSettings(500, replicates=1), np.random.default_rng(1))
    unrelated = "".join(
        line.replace(",A,mouse0,run0", ",0,mouse9,run9") for line in other.msstats_lines() if ",A," in line
    )
    local.ingest(write("ions.csv", "".join(mixture.msstats_lines()) + unrelated))
    local.differential("B", "A")
    found = local.changes()
    assert abs(found.log2_fold[mixture.fold[found.protein.str[1:].astype(int)] == 0].median()) < 0.05


@pytest.mark.parametrize(
    ("columns", "subject", "replicates"),
    [
        ({"bio_rep": "111222111222", "tech_rep": "123123123123"}, None, 2),
        ({"sample": "aaabbbcccddd"}, None, 2),
        ({"Participant ID": [*"aaabbbcccdd", ""]}, None, 3),
        ({"cage": "aaabbbcccddd"}, "cage", 2),
        ({"replicate": "111222111222"}, "run", 6),
    ],
)
def test_the_column_that_injections_share_is_found_or_named(local, columns, subject, replicates):
    study(local, condition="AAAAAABBBBBB", **columns)
    assert local.differential(subject=subject).case_replicates[0] == replicates


@pytest.mark.parametrize(
    ("columns", "block", "warning"),
    [
        ({"cage": "aabbccdd"}, (), 'the column "cage" groups the samples'),
        ({"technical_replicate": "12341234"}, (), "Is each row an injection?"),
        ({"run_date": "11112222"}, (), '"run_date" changes only where the condition does'),
        ({"batch": "11112222", "sex": "mfmfmfmf"}, "sex", '"batch" changes only where the condition does'),
        ({"batch": [*"1122112", ""]}, (), "gives no batch for r7"),
    ],
)
def test_a_column_that_may_mislead_is_warned_of(local, caplog, columns, block, warning):
    study(local, condition="AAAABBBB", genotype="wwwwkkkk", **columns).differential(block=block)
    assert warning in warnings_in(caplog) and "genotype" not in warnings_in(caplog)


@pytest.mark.parametrize(
    ("patient", "caveat"), [("abcdeafghi", "all are taken as unpaired"), ("abcdeabcdf", "add nothing")]
)
def test_subjects_without_a_partner_are_not_dropped_in_silence(local, caplog, patient, caveat):
    study(local, condition="AAAAABBBBB", patient=patient, effects=np.repeat([0, 1], 5))
    assert local.differential().called[0] == pytest.approx(30, abs=2) and caveat in warnings_in(caplog)


def test_a_background_that_shifts_raises_the_least_fold_unless_one_is_given(local, caplog):
    mixture = simulate_mixture(SHIFTED, np.random.default_rng(0))
    local.ingest(write("ions.csv", "".join(mixture.msstats_lines())))
    raised, given = local.differential(shuffles=0), local.differential(min_fold=1.07, shuffles=0)
    assert np.log2(raised.min_fold[0]) == pytest.approx(2 * SHIFTED.background, abs=0.08) and given.min_fold[0] == 1.07
    assert f"--min-fold 1.07 calls {given.called[0]} proteins" in warnings_in(caplog)
    assert raised.called[0] < 1.1 * np.count_nonzero(mixture.fold) < given.called[0]


def test_doses_are_ordered_by_size_and_many_steady_names_are_no_file(local):
    study(local, condition=["0.5uM", "0.125uM"] * 2)
    assert local.differential(steady=",".join(f"P{at}" for at in range(100))).control[0] == "0.125uM"
    with pytest.raises(MspireError, match="stedy"):
        local.differential(steady="stedy.txt")
