import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binom

import mspire_py
from helpers import DATA, TWO_CONDITIONS, designed, needs_data, warnings_in, write
from mspire_py import EstimateWithheldError
from mspire_py.formats import mzml_writer
from mspire_py.model.wording import percent
from mspire_py.services.analyze.demo import write_study
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.sbv.run import SbvSettings, sbv
from mspire_py.simulate.alignment_pairs import survey_run
from mspire_py.simulate.run_effects import Clock, Instrument
from mspire_py.simulate.study import simulate_study
from mspire_py.store.engine import Store


def wrong(transfers, study):
    truth = study.apexes()
    return np.array(
        [
            not abs(truth.get((each.run, each.proforma, each.charge), np.inf) - each.rt_s) <= 5
            for each in transfers.itertuples()
        ]
    )


@pytest.mark.parametrize(
    ("seed", "noise"),
    [
        (4, {}),
        (5, {"jitter_s": 3.0, "instrument": Instrument(noise_peaks=800)}),
        (6, {"instrument": Instrument(ion_trap=True)}),
        (7, {"instrument": Instrument(profile=True, noise_peaks=10)}),
    ],
)
def test_the_claimed_error_holds(local, seed, noise):
    study = simulate_study(replace(TWO_CONDITIONS, seed=seed, replicates=1, **noise))
    write_study(study, Path("data"))
    local.ingest("data")
    threshold = 0.15 if noise.get("instrument", Instrument()).ion_trap else 0.05  # A trap's peaks are crowded.
    accepted = local.transfers(max_q=threshold)
    assert len(accepted) > 100 and wrong(accepted, study).mean() < threshold + 0.02


def test_the_claim_holds_at_one_percent():
    """One study has too few errors to judge by, so three are pooled."""
    errors = []
    for seed in (11, 12, 13):
        study = simulate_study(replace(TWO_CONDITIONS, seed=seed, jitter_s=2.0, instrument=Instrument(noise_peaks=400)))
        write_study(study, Path(f"data{seed}"))
        (lab := mspire_py.connect(f"{seed}.db")).ingest(f"data{seed}")
        errors += wrong(lab.transfers(max_q=0.01), study).tolist()
    assert len(errors) > 2000
    assert sum(errors) <= binom.ppf(0.99, len(errors), 0.01)


def test_transfers_fill_holes_and_take_no_peak_twice(made, moved):
    found, peaks = moved.transfers(), moved.sql("SELECT * FROM v_ion_peaks")
    assert (found.run != found.donor_run).all()
    assert (
        not peaks.duplicated(["run", "proforma", "charge"]).any() and not peaks.duplicated(["run", "mz", "rt_s"]).any()
    )
    assert wrong(found.query("q_value <= 0.02"), made[0]).mean() < 0.03
    summary = moved.transfer(0.05, workers=1)  # Another threshold, so it is computed again.
    assert (
        summary.regained.sum() > 0.7 * summary.hidden.sum() and summary.other_peak.sum() < 0.02 * summary.regained.sum()
    )
    assert moved.transfers().drop(columns="analysis_id").equals(found.drop(columns="analysis_id"))


def test_sample_bias_judges_transfers(made, moved):
    row = moved.sbv(0.05, transfers=True).iloc[-1]
    assert (row.level, row.accepted) == ("transfer", len(moved.transfers(max_q=0.05)))
    assert row.fir_low < 0.05 and row.fir_high < 0.2


def test_analyze_judges_the_transfers_beside_the_psms(made, local, caplog):
    def current_validations():
        return local.list("analyses").query("kind == 'sbv' and is_current").analysis.tolist()

    write_study(made[0], Path("data"))
    page = Path(local.analyze("data", out="out", threshold=0.05)).read_text()
    _, of_transfers = current_validations()
    row = local.sbv(0.05, transfers=True).iloc[-1]
    line = f"Of the {row.accepted:,} transfers at 5%, {percent(row.fir)} ("
    assert line in page and line in " ".join(caplog.text.split())
    assert current_validations() == [of_transfers]

    local.transfer(0.02)
    page = Path(local.report("again")).read_text()
    assert "carry a false peptide" not in page and f"analysis {of_transfers} is stale" not in page


def test_judging_transfers_with_the_psms_changes_neither(moved):
    apart = mspire_py.connect(shutil.copy("copy.db", "apart.db"), "x")
    sbv(Scope.on(Store("copy.db"), "x"), SbvSettings(threshold=0.05), 0.05)
    for asked in ({}, {"transfers": True}):
        assert moved.sbv(0.05, **asked).equals(apart.sbv(0.05, **asked))
    assert len(moved.list("analyses")) == len(apart.list("analyses"))


def test_a_threshold_that_cannot_be_resolved_is_explained(moved, caplog):
    summary = moved.transfer(0.0005)
    assert not summary.accepted.any() and "too few to show" in warnings_in(caplog)


def test_groups_fractions_and_blanks_are_respected(made):
    spectra = survey_run(made[0].runs[0].ions.take(np.arange(0)), Clock(400), Instrument(), np.random.default_rng(0))
    write("wash.mzML", "".join(mzml_writer.write("wash", spectra, len(spectra))))
    design = {
        "A1": ("g", 1, "sample"),
        "A2": ("g", 2, "sample"),
        "B1": ("g", 3, "sample"),
        "B2": ("h", 3, "sample"),
        "wash": ("g", 2, "blank"),
    }
    lab = designed(made, ("transfer_group", "fraction", "role"), design, "wash.mzML")
    summary = lab.transfer(0.05).set_index("run")
    assert (
        summary.sought["wash"] > 100 and summary.accepted["wash"] == 0 and "eligible as a donor" in summary.reason["B2"]
    )
    found = lab.transfers().query("run != 'wash'")
    assert set(found.run + found.donor_run) == {"A1A2", "A2A1", "A2B1", "B1A2"}
    assert lab.quant().runs.tolist() == [4]


def test_spectra_that_the_search_missed_are_named(made, moved):
    named = moved.transfers(spectra=True, max_q=0.05)
    truth = {run.name: run.true_peptides for run in made[0].runs}
    assert (
        len(named) > 100
        and np.mean([truth[each.run].get(each.scan) != each.peptide for each in named.itertuples()]) < 0.07
    )
    assert named.merge(moved.psms(max_q=0.01), on=["run", "scan"]).empty


@needs_data
def test_a_single_protein_has_too_few_decoys_to_claim_anything(local):
    local.ingest(*DATA.glob("bsa/BSA[12].mzML.xz"), *DATA.glob("bsa/BSA[12].pep.xml.xz"))
    with pytest.raises(EstimateWithheldError, match="--donor-q"):
        local.transfer()
    assert local.transfer(donor_q=0.1).reason.notna().all()
