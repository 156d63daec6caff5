"""One simulated study, left as different programs leave it, must give the answer of its tidy form."""

import random
from dataclasses import replace
from pathlib import Path
from typing import get_args, get_type_hints

import pandas as pd
import pytest

import mspire_py
from helpers import warnings_in
from mspire_py import EstimateWithheldError
from mspire_py.services.analyze.lab_folder import Habits, write_lab_folder
from mspire_py.simulate.run_effects import Instrument
from mspire_py.simulate.study import StudySettings, simulate_study

SMALL = StudySettings(7, 400, 1100, gradient_s=240, ranks=2, instrument=Instrument(noise_peaks=5))


@pytest.fixture(scope="module")
def small():
    return simulate_study(SMALL)


def accepted(lab, names):
    psms, simulated = lab.psms(max_q=0.01, decoys=False), {name: run for run, name in names.items()}
    return sorted(zip(psms.run.map(simulated), psms.peptide.str.replace("I", "L"), psms.charge, strict=True))


@pytest.fixture(scope="module")
def tidy(small, tmp_path_factory):
    folder = tmp_path_factory.mktemp("tidy")
    names = write_lab_folder(small, folder / "data", Habits())
    (lab := mspire_py.connect(folder / "store.db", "x")).ingest(folder / "data")
    lab.fir(level="protein")
    return accepted(lab, names), len(lab.groups(max_q=0.02, decoys=False))


def drawn(seed):
    rng = random.Random(seed)
    options = {name: get_args(kind) or (False, True) for name, kind in get_type_hints(Habits).items()}
    return replace(Habits(**{name: rng.choice(each) for name, each in options.items()}), cross_links=False)


@pytest.mark.parametrize("seed", range(12))
def test_any_mix_of_habits_gives_the_runs_design_and_identifications_of_the_tidy_folder(local, small, tidy, seed):
    habits = drawn(seed)
    names = write_lab_folder(small, Path("data"), habits)
    local.ingest("data")
    runs = local.list("runs").set_index("run")
    assert {name: (runs.condition[name], runs.replicate[name]) for name in runs.index} == {
        names[run.name]: (run.condition, str(run.replicate)) for run in small.runs
    }, habits
    assert (runs.ms1_scans > 0).tolist() == [habits.spectra != "none"] * 4
    assert set(runs.kind.fillna("")) == {"DIA" if habits.data_independent and habits.spectra != "none" else ""}
    found, (wanted, groups) = accepted(local, names), tidy
    # A rescoring rounds the score, and another of the engine's scores may be the best.
    assert len(set(found) ^ set(wanted)) <= 0.03 * len(wanted) and abs(len(found) - len(wanted)) <= 0.03 * len(
        wanted
    ), habits
    local.fir(level="protein")
    passing = local.groups(max_q=0.02, decoys=False)
    assert abs(len(passing) - groups) <= 0.05 * groups and passing.proteins.str.contains("SIM").all(), habits
    if habits.spectra != "none":
        assert local.psms(max_q=0.01).rt_s.notna().all() and (local.list("searches").linked_share.dropna() > 0.99).all()
    before = local.list("files")
    local.ingest("data")
    assert local.list("files").equals(before)


@pytest.mark.parametrize("pipeline", ["FragPipe", "Sage"])
def test_fractions_of_a_pipelines_folder_add_up_as_those_of_a_sheet_that_numbers_them(pipeline):
    study = simulate_study(replace(SMALL, fractions=2, replicates=1, ions=1500))
    write_lab_folder(
        study, Path("data"), Habits("with copy", pipeline, "FragPipe", "same in each folder", rounded_times=True)
    )
    write_lab_folder(study, Path("tidy"), Habits())
    for name in ("data", "tidy"):
        mspire_py.connect(f"{name}.db").analyze(name, out=f"{name}-out", protein_threshold=0.05)
    found, wanted = (
        pd.read_csv(f"{name}-out/protein_matrix.tsv", sep="\t").set_index("protein")[["A_1", "B_1"]]
        for name in ("data", "tidy")
    )
    assert len(wanted) > 80 and (found / wanted).A_1[wanted.A_1.dropna().index].between(0.98, 1.02).mean() > 0.95


def test_labelled_runs_without_reporters_get_no_label_free_matrix_unless_it_is_asked_for(lab, caplog):
    label = "TMTpro"
    write_lab_folder(
        simulate_study(replace(SMALL, label=label, replicates=1)), Path("data"), Habits(pipeline="FragPipe")
    )
    lab.analyze("data", out="out")
    assert list(lab.list("runs").kind) == [label, label] and not Path("out/protein_matrix.tsv").exists()
    assert label in Path("out/attention.tsv").read_text() and len(lab.psms(max_q=0.01)) > 200
    with pytest.raises(EstimateWithheldError, match="--ignore-labels"):
        lab.quantities()
    assert lab.quant(ignore_labels=True).ions.min() > 100 and "but added up" in warnings_in(caplog)


def test_labels_are_known_by_the_ions_where_a_store_has_no_kinds(local, monkeypatch):
    monkeypatch.setattr("mspire_py.services.ingest.stage_psms.labels_among", lambda _: [])
    write_lab_folder(simulate_study(replace(SMALL, label="TMTpro", conditions="A")), Path("data"), Habits())
    local.ingest("data", workers=1)
    assert local.list("runs").kind.isna().all()
    with pytest.raises(EstimateWithheldError, match="TMTpro"):
        local.quant()


@pytest.mark.parametrize("pipeline", ["pepXML", "Sage"])
def test_an_open_searchs_shifted_peptides_are_ions_of_their_own(local, pipeline):
    study = simulate_study(replace(SMALL, shifted_share=0.2, conditions="A"))
    write_lab_folder(study, Path("data"), Habits(pipeline=pipeline))
    local.ingest("data")
    assert set(local.list("runs").kind) == {"open search"}
    ions = local.quantities("ion").query("intensity > 0 and run == 'A1'").set_index(["proforma", "charge"]).intensity
    ratios = [
        area / ions.get((form[11:], z), float("nan")) for (form, z), area in ions.items() if form[:11] == "[+79.9663]?"
    ]
    assert len(ratios) > 25 and pd.Series(ratios).median() == pytest.approx(0.5, abs=0.08)


def test_cross_linked_spectra_count_as_no_psms(local, small, caplog):
    write_lab_folder(small, Path("data"), Habits(spectra="none", cross_links=True))
    local.ingest("data")
    local.fir()
    psms = local.psms(run="A1")
    assert set(psms.scan) == set(small.runs[0].true_peptides) and set(local.list("runs").kind) == {"cross-links"}
    assert "says nothing of the links" in warnings_in(caplog)
