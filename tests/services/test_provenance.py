"""Results stay what their maker asked for, and say when they no longer follow from the store."""

import random
import shutil
from functools import partial
from pathlib import Path

import orjson
import pandas as pd
import pytest

import mspire_py
from helpers import ladder, tsv, warnings_in, write
from mspire_py import EstimateWithheldError, MspireError
from mspire_py.services.analyze.demo import write_study
from mspire_py.services.provenance.record import Task
from mspire_py.services.provenance.steps import STEPS, steps_for
from mspire_py.services.provenance.watched import INPUTS
from mspire_py.simulate.run_effects import Instrument
from mspire_py.simulate.study import StudySettings, simulate_study

RUNS = ("A1", "A2", "A3")
LISTS = ("psms", "peptides", "transfers", "protein_matrix", "peptide_matrix", "runs", "searches", "answers")


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    folder = tmp_path_factory.mktemp("small")
    settings = StudySettings(
        5, 300, 800, gradient_s=240, conditions="A", replicates=3, ranks=2, instrument=Instrument(noise_peaks=10)
    )
    write_study(simulate_study(settings), folder)
    return folder


@pytest.fixture
def data(source):
    """A folder with two of the three runs."""
    shutil.copytree(source, "data", ignore=shutil.ignore_patterns("A3.*", "design.tsv"))
    write("data/design.tsv", tsv(("run", "condition"), ("A1", "wt"), ("A2", "typo")))
    return Path("data")


def listed(lab, condition="is_current"):
    return lab.list("analyses").query(condition)


def stale_kinds(lab):
    return sorted(listed(lab, "is_current and stale").kind)


def test_every_step_names_code_inputs_and_roles_that_exist():
    for step in STEPS.values():
        assert callable(step.run) and isinstance(step.settings_class, type)
        assert all(steps_for(role) for role in step.needs)
        assert all(name in INPUTS or name in step.needs for name in step.watches)


def test_analyzing_again_adds_nothing_and_gives_the_same_tables(lab, data):
    lab.analyze(data, out="first")
    before = lab.list("analyses")
    lab.analyze(data, out="again")
    assert lab.list("analyses").equals(before) and not before.stale.any()
    assert [
        name for name in LISTS if Path(f"first/{name}.tsv").read_text() != Path(f"again/{name}.tsv").read_text()
    ] == []


def test_analyze_keeps_the_current_methods_until_a_flag_changes_them(local, data, caplog):
    def methods():
        rows = listed(local).set_index("kind").parameters.map(orjson.loads)
        return "rescore" in rows, rows["align"]["method"], rows["quant"]["normalise"], rows["quant"]["threshold"]

    local.analyze(data, out="out")
    plain = len(local.psms(max_q=0.01, decoys=False))
    rescored = local.rescore().accepted[0]
    local.align(method="obiwarp")
    local.quant(0.05, normalise=False)
    local.analyze(data, out="out")
    assert len(pd.read_csv("out/psms.tsv", sep="\t")) == rescored > plain
    assert methods() == (True, "obiwarp", False, 0.01)
    assert "keeping the methods of the current results: rescoring; method obiwarp" in caplog.text
    local.analyze(data, out="out", replace=True, aligner="auto")
    assert methods() == (True, "auto", False, 0.01)
    local.analyze(data, out="out", rescore=False)
    assert methods() == (False, "auto", False, 0.01)
    local.analyze(data, out="out", default_methods=True)
    assert methods() == (False, "auto", True, 0.01)


def test_chosen_searches_are_kept_and_a_later_run_joins_them(local):
    local.ingest(*(write(f"{run}.pep.xml", ladder("TTD", run)) for run in "ab"))
    local.fir(search=1)
    local.analyze(write("c.pep.xml", ladder("TTD", "c")), out="out")
    assert set(local.psms(max_q=1).run) == {"a", "c"}


def test_quantities_never_join_new_psms_to_old_groups(local, data):
    local.ingest(data)
    local.quant()
    local.rescore()
    local.fir(level="protein", analysis=1)
    assert stale_kinds(local) == ["proteins", "quality", "quant", "transfer"]
    local.quant()
    (new := mspire_py.connect("new.db")).ingest(data)
    new.rescore()
    assert local.quantities().equals(new.quantities()) and stale_kinds(local) == []


def test_staleness_is_transitive_and_ends_when_the_parent_is_current_again(lab, data, caplog):
    lab.ingest(data)
    lab.quant()
    lab.align(method="obiwarp")
    assert stale_kinds(lab) == ["quality", "quant", "transfer"]
    lab.quantities()
    assert "(align), which it rests on, is not current" in warnings_in(caplog)
    count = len(lab.list("analyses"))
    lab.align()
    assert stale_kinds(lab) == [] and len(lab.list("analyses")) == count


def test_reading_changes_nothing_that_is_current(lab, data):
    def current():
        return lab.sql("SELECT role, analysis_id FROM v_current ORDER BY role").to_csv()

    lab.analyze(data, out="out")
    before, matrix = current(), lab.quantities()
    lab.report("loose", threshold=0.2)
    lab.report("odd", threshold=0.033)
    assert current() == before and len(pd.read_csv("loose/protein_groups.tsv", sep="\t")) > len(lab.groups(max_q=0.01))
    lab.quant()
    assert current() == before and lab.quantities().equals(matrix)
    lab.matches()  # It fills a gap, and must not become the source of peaks.
    assert lab.sql("SELECT kind FROM v_current WHERE role = 'peaks'").kind[0] == "transfer"
    lab.rescore()
    before = current()
    lab.report("rescored")
    assert current() == before


def test_a_report_on_a_new_store_leaves_no_loose_groups_behind(local, data):
    local.ingest(data)
    local.report("out", threshold=0.2)
    assert listed(local).kind.tolist() == ["fir"]


@pytest.mark.parametrize("before", ["proteins", "align", "quant"])
def test_a_colleagues_work_does_not_reach_an_analysis_under_way(db, data, source, monkeypatch, caplog, before):
    mspire_py.connect("alone.db", "x").analyze(data, out="alone")
    colleague, begin = mspire_py.connect(db, "x"), Task.stored_equal

    def interrupted(task):
        if task.step.kind == before:
            monkeypatch.setattr(Task, "stored_equal", begin)
            colleague.ingest(
                source / "A3.mzML",
                source / "A3.pep.xml",
                design=write("new.tsv", tsv(("run", "role"), ("A1", "blank"), ("A2", ""))),
            )
            colleague.fir(score="xcorr")
            colleague.align(method="obiwarp")
        return begin(task)

    monkeypatch.setattr(Task, "stored_equal", interrupted)
    mspire_py.connect(db, "x").analyze(data, out="raced")
    for name in LISTS:
        alone, raced = (pd.read_csv(f"{folder}/{name}.tsv", sep="\t") for folder in ("alone", "raced"))
        pd.testing.assert_frame_equal(
            *(each.drop(columns="analysis_id", errors="ignore") for each in (alone, raced)), obj=name
        )
    assert "someone changed the experiment meanwhile" in warnings_in(caplog) and "quant" in stale_kinds(colleague)


def test_a_result_whose_input_was_removed_meanwhile_is_not_stored(lab, db, monkeypatch):
    lab.ingest(*(write(f"{run}.pep.xml", ladder("TTD", run)) for run in "ab"))
    record = Task.record

    def overtaken(*given, **named):
        mspire_py.connect(db, "x").remove("run", "b")
        return record(*given, **named)

    monkeypatch.setattr(Task, "record", overtaken)
    with pytest.raises(MspireError, match="removed or replaced data that this command was using"):
        lab.fir()
    assert lab.list("analyses").empty


def test_a_corrected_condition_repeats_only_the_quantities(lab, data, caplog):
    lab.analyze(data, out="out")
    count = len(lab.list("analyses"))
    write("data/design.tsv", tsv(("run", "condition"), ("A1", "wt"), ("A2", "ko")))
    lab.ingest(data)
    assert stale_kinds(lab) == ["quant"] and "the design has changed for A2" in caplog.text
    lab.analyze(data, out="out")
    assert len(lab.list("analyses")) == count + 1 and set(lab.msstats().Condition) == {"wt", "ko"}
    write("data/design.tsv", tsv(("run", "transfer_group"), ("A1", "wt"), ("A2", "ko")))
    lab.ingest(data)
    assert stale_kinds(lab) == ["quality", "quant", "transfer"]
    lab.remove("file", "design.tsv")
    assert stale_kinds(lab) == ["quant"]


def test_only_a_fasta_that_changes_the_decoy_ratio_makes_q_values_stale(local):
    local.ingest(write("r.pep.xml", ladder("TTD")))
    local.fir()
    local.decoys(write("t.fasta", ">P\nMKVLAAGR\n"), "even.fasta")
    assert stale_kinds(local) == []
    local.decoys("t.fasta", "double.fasta", ratio=2)
    assert stale_kinds(local) == ["fir"]


def test_a_new_run_is_quantified_with_q_values_renewed_by_their_own_method(local, data, source):
    local.ingest(data)
    local.fir(score="xcorr")
    local.quant()
    local.ingest(*source.glob("A3.*"))
    assert local.quant(transfer_threshold=0.05).transferred_ions.all() and stale_kinds(local) == []
    assert orjson.loads(listed(local, "is_current and kind == 'fir'").parameters.item())["score"] == "xcorr"


def test_a_joined_alignment_survives_analyze(local, data, source):
    local.ingest(data)
    local.align()
    local.ingest(*source.glob("A3.*"))
    local.align(join=True)
    joined = local.warps()
    local.analyze(data, out="out")
    assert local.warps().equals(joined)


def test_removing_an_analysis_takes_what_is_built_on_it_and_restores_the_one_before(local, data):
    local.ingest(data)
    local.quant()
    first = local.quantities()
    local.fir(score="xcorr")
    local.quant()
    local.remove("analysis", listed(local, "is_current and kind == 'fir'").analysis.item())
    assert (
        listed(local).kind.tolist()
        == local.list("analyses").kind.tolist()
        == ["fir", "proteins", "align", "transfer", "quality", "quant"]
    )
    assert local.quantities().equals(first)


def test_the_views_name_their_experiment_and_their_current_rows(db, data):
    for name in ("x", "y"):
        (lab := mspire_py.connect(db, name)).ingest(data)
        lab.quant()
    lab.align(method="obiwarp")
    lab.quant(0.05)
    lab.quant(experiments=["x", "y"])
    lab.quant(0.05)
    for view, kind in {
        "v_quantities": "quant",
        "v_protein_groups": "proteins",
        "v_warps": "align",
        "v_ion_peaks": "transfer",
    }.items():
        shown = lab.sql(f"SELECT DISTINCT experiment, analysis_id FROM {view} WHERE is_current")
        expected = listed(mspire_py.connect(db), f"is_current and kind == '{kind}'")
        assert dict(shown.to_numpy().tolist()) == dict(zip(expected.experiment, expected.analysis, strict=True))
        assert len(lab.sql(f"SELECT DISTINCT analysis_id FROM {view}")) > len(shown) >= 2
    assert set(lab.sql("SELECT experiment FROM v_quantities").experiment) == {"x", "y", "x;y"}


# The roles whose results the property test compares, in the order in which a new store would make them.
RESULTS = {
    "q-values": lambda lab: lab.psms().sort_values(["run", "psm"]),
    "groups": lambda lab: lab.groups(),
    "warps": lambda lab: lab.warps(),
    "transfers": lambda lab: lab.transfers(),
    "quantities": lambda lab: pd.concat([lab.quantities("ion"), lab.quantities()]),
}


def random_command(rng, lab, source):
    def edit_sheet():
        fraction = rng.choice(["", "", "some"])
        rows = [
            (
                run,
                rng.choice("ab"),
                rng.choice("ggggh"),
                rng.choice(["sample"] * 6 + ["blank"]),
                fraction and rng.choice("12"),
            )
            for run in RUNS
        ]
        lab.ingest(write("design.tsv", tsv(("run", "condition", "transfer_group", "role", "fraction"), *rows)))

    def groups_of_older_q_values():
        lab.fir(
            level="protein", analysis=rng.choice(listed(lab, "kind in ('fir', 'rescore')").analysis.tolist() or [None])
        )

    threshold = rng.choice([0.01, 0.05])
    return rng.choice(
        [
            partial(lab.ingest, source / f"{rng.choice(RUNS)}.{rng.choice(['mzML', 'pep.xml'])}"),
            partial(lab.ingest, *source.glob("A3.*")),
            partial(lab.remove, "run", "A3"),
            edit_sheet,
            edit_sheet,
            partial(lab.fir, score=rng.choice([None, "xcorr"]), threshold=threshold),
            lab.rescore,
            partial(lab.fir, level="protein", threshold=rng.choice([0.01, 0.2])),
            groups_of_older_q_values,
            partial(lab.align, method=rng.choice(["auto", "obiwarp", "identifications"])),
            partial(lab.transfer, donor_q=threshold),
            partial(lab.quant, threshold, normalise=rng.random() < 0.7),
            partial(lab.quant, threshold),
            partial(lab.report, "report", threshold=0.2),
            partial(lab.analyze, source / "A1.mzML", out="out", threshold=threshold),
        ]
    )


def repeat(lab, kind, settings):
    if kind in ("fir", "rescore"):
        getattr(lab, kind)(score=settings["score"], threshold=settings["threshold"])
    elif kind == "proteins":
        lab.fir(level="protein", threshold=settings["threshold"])
    elif kind == "align":
        lab.align(method=settings["method"])
    elif kind == "transfer":
        lab.transfer(settings["threshold"], donor_q=settings["donor_q"])
    else:
        lab.quant(settings["thresholds"]["psm"], normalise=settings["normalise"])


@pytest.mark.parametrize("seed", range(6))
def test_what_is_shown_as_current_and_fresh_is_what_a_new_store_gives(local, source, seed):
    rng, compared = random.Random(seed), set()
    local.ingest(*source.glob("A[12].*"))
    local.quant()
    for turn in range(8):
        try:
            random_command(rng, local, source)()
        except MspireError as error:
            assert isinstance(error, EstimateWithheldError) or 'no run "A3"' in str(error)
        (new := mspire_py.connect(f"new{turn}.db", "x")).ingest(sorted(local.list("files").path), workers=1)
        analyses = local.list("analyses").set_index("analysis")
        current = dict(local.sql("SELECT role, analysis_id FROM v_current").to_numpy().tolist())
        for role in (role for role in RESULTS if role in current and not analyses.stale[current[role]]):
            repeat(new, analyses.kind[current[role]], orjson.loads(analyses.inputs[current[role]])["settings"])
            tables = (
                RESULTS[role](lab).drop(columns=["search_id", "analysis_id"], errors="ignore") for lab in (local, new)
            )
            pd.testing.assert_frame_equal(*(each.reset_index(drop=True) for each in tables), obj=f"{role}, turn {turn}")
            compared.add(role)
    assert len(compared) >= 3


@pytest.mark.parametrize("read_between", [False, True])
def test_methods_outlast_the_file_that_their_results_rested_on(lab, data, read_between):
    lab.analyze(data, out="out", rescore=True, aligner="obiwarp")
    before = Path("out/psms.tsv").read_text().count("\n")
    lab.ingest(data / "A1.pep.xml", replace=True)
    assert "rescore" not in set(lab.list("analyses").kind)
    if read_between:
        assert len(lab.psms(max_q=0.01, decoys=False)) == before - 1
    lab.analyze(data, out="out")
    assert Path("out/psms.tsv").read_text().count("\n") == before
    assert "obiwarp" in listed(lab).set_index("kind").parameters["align"]
    assert lab.sql("SELECT count(*) AS n FROM former_methods WHERE role = 'q-values'").n[0] == 0


def test_a_chosen_search_stays_chosen_when_its_file_is_read_afresh(local):
    files = [write(f"{run}.pep.xml", ladder("TTD", run)) for run in "abc"]
    local.ingest(files)
    local.fir(search=[1, 2])
    local.analyze(files[0], out="out", replace=True)
    assert set(local.psms(max_q=1).run) == {"a", "b"}


def test_analyze_keeps_a_matching_as_the_source_of_peaks(local, data):
    local.analyze(data, out="out")
    local.match()
    local.quant()
    before = local.quantities()
    local.analyze(data, out="out")
    assert local.sql("SELECT kind FROM v_current WHERE role = 'peaks'").kind[0] == "match"
    assert local.quantities().equals(before) and stale_kinds(local) == []


def test_a_pool_may_take_one_experiments_peaks_from_a_joint_matching(local, data):
    local.ingest(data)
    mspire_py.connect("local.db", "y").ingest(data)
    local.match(experiments=["x", "y"])
    local.transfer()
    local.quant(experiments=["x", "y"])
    assert "quant" not in stale_kinds(local)


def test_counting_at_another_threshold_makes_nothing_stale(local, data):
    local.analyze(data, out="out")
    local.fir(threshold=0.05)
    assert stale_kinds(local) == []
    local.fir(threshold=0.05, score="xcorr")
    assert "quant" in stale_kinds(local)


def test_a_reader_leaves_no_results_current_that_are_stale_at_once(local, data, source):
    local.ingest(data)
    local.rescore()
    local.ingest(source / "A3.pep.xml", source / "A3.mzML")
    first = local.quantities()
    assert stale_kinds(local) == ["rescore"] and local.quantities().equals(first)


def test_joining_nothing_leaves_a_stale_alignment_stale(local, data):
    local.ingest(data)
    local.align()
    local.ingest(write("data/design.tsv", tsv(("run", "role"), ("A1", "sample"), ("A2", "blank"))))
    local.align(join=True)
    assert stale_kinds(local) == ["align"]


def test_a_copy_follows_its_source_back_to_an_earlier_analysis_and_to_an_edited_sheet(mspire, local, data):
    local.ingest(data)
    local.fir()
    local.rescore()
    assert mspire("db", "copy", "copy.db", "--db", "local.db").code == 0
    local.fir()
    local.ingest(write("data/design.tsv", tsv(("run", "condition"), ("A1", "wt"), ("A2", "ko"))))
    local.quant()
    assert mspire("db", "copy", "copy.db", "--db", "local.db").code == 0
    copy = mspire_py.connect("copy.db", "x")
    assert stale_kinds(copy) == [] and list(copy.list("runs").condition) == ["wt", "ko"]
