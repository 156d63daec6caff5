import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import mspire_py
from helpers import DATA, needs_data, tsv, warnings_in, write
from mspire_py import EstimateWithheldError, MspireError
from mspire_py.formats import mzml_writer
from mspire_py.services.analyze.demo import write_study
from mspire_py.simulate.alignment_pairs import survey_run
from mspire_py.simulate.run_effects import Clock, Instrument
from mspire_py.simulate.study import StudySettings, simulate_study

SETTINGS = StudySettings(seed=3, proteins=500, ions=2000, gradient_s=400, absent_share=0.2)


def wrong(transfers, study):
    truth = study.apexes()
    return np.array(
        [
            not abs(truth.get((each.run, each.proforma, each.charge), np.inf) - each.rt_s) <= 5
            for each in transfers.itertuples()
        ]
    )


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder, study = tmp_path_factory.mktemp("transfer"), simulate_study(SETTINGS)
    write_study(study, folder / "data")
    lab = mspire_py.connect(folder / "store.db", "x")
    lab.ingest(folder / "data")
    lab.transfer()
    return study, folder


@pytest.fixture
def moved(made):
    return mspire_py.connect(shutil.copy(made[1] / "store.db", "copy.db"), "x")


def designed(made, column, values, *more):
    lab = mspire_py.connect("designed.db", "x")
    sheet = write("sheet.tsv", tsv(("run", *column), *((run, *value) for run, value in values.items())))
    lab.ingest(*made[1].glob("data/[AB]*"), *more, design=sheet)
    return lab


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
    study = simulate_study(replace(SETTINGS, seed=seed, replicates=1, **noise))
    write_study(study, Path("data"))
    local.ingest("data")
    threshold = 0.15 if noise.get("instrument", Instrument()).ion_trap else 0.05  # A trap's peaks are crowded.
    accepted = local.transfers(max_q=threshold)
    assert len(accepted) > 100 and wrong(accepted, study).mean() < threshold + 0.02


def test_transfers_fill_holes_and_take_no_peak_twice(made, moved):
    found, peaks = moved.transfers(), moved.sql("SELECT * FROM v_ion_peaks")
    assert (found.run != found.donor_run).all()
    assert (
        not peaks.duplicated(["run", "proforma", "charge"]).any() and not peaks.duplicated(["run", "mz", "rt_s"]).any()
    )
    assert wrong(found.query("q_value <= 0.02"), made[0]).mean() < 0.03
    summary = moved.transfer(0.05, workers=1)
    assert (
        summary.regained.sum() > 0.7 * summary.hidden.sum() and summary.other_peak.sum() < 0.02 * summary.regained.sum()
    )
    assert moved.transfers().drop(columns="analysis_id").equals(found.drop(columns="analysis_id"))


def test_sample_bias_judges_transfers(made, moved):
    row = moved.sbv(0.05, transfers=True).iloc[-1]
    assert (row.level, row.accepted) == ("transfer", len(moved.transfers(max_q=0.05)))
    assert row.fir_low < 0.05 and row.fir_high < 0.2


def test_a_threshold_that_cannot_be_resolved_is_explained(moved, caplog):
    summary = moved.transfer(0.0005)
    assert not summary.accepted.any() and "too few to resolve" in warnings_in(caplog)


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
    assert summary.sought["wash"] > 100 and summary.accepted["wash"] == 0 and "may give" in summary.reason["B2"]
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


def test_quantities_recover_the_folds_on_each_engine(lab, made):
    lab.ingest(made[1] / "data")
    lab.quant(0.02)
    wide = lab.quantities(wide=True).set_index("protein")
    ratio = np.log2(wide[["B1", "B2"]].mean(axis=1) / wide[["A1", "A2"]].mean(axis=1)).dropna()
    assert 0.04 < (ratio > 0.5).mean() < 0.18
    assert (ratio - (ratio > 0.5)).abs().median() < 0.1
    assert (wide[["A1", "A2"]].isna().all(axis=1)).mean() > 0.1 and not (wide[["A1", "A2", "B1", "B2"]] == 0).any(
        axis=None
    )
    with_transfers = lab.quantities("ion")
    assert set(with_transfers.evidence) == {"identified", "transferred"}
    lab.quant(0.02, transfers=False)
    assert len(lab.quantities("ion")) == (with_transfers.evidence == "identified").sum()
    assert not lab.transfers(spectra=True).empty and not lab.compare("B1", "A1").empty


def test_fractions_are_summed(made):
    lab = designed(made, ("condition", "fraction"), {"A1": ("A", 1), "A2": ("A", 2), "B1": ("B", 1), "B2": ("B", 2)})
    assert lab.quant(transfers=False, normalise=False).run.tolist() == ["A", "B"]
    ion = lab.quantities("ion").query("run == 'A'").nlargest(1, "intensity").iloc[0]
    areas = lab.sql("SELECT * FROM v_ion_peaks WHERE donor_run IS NULL AND run LIKE 'A%'").query(
        "proforma == @ion.proforma"
    )
    assert len(areas) == 2 and ion.intensity == pytest.approx(areas.intensity.sum())


def test_experiments_are_quantified_together_and_without_spectra_by_counts(made):
    mspire_py.connect("two.db", "full").ingest(*made[1].glob("data/A*"))
    mspire_py.connect("two.db", "bare").ingest(made[1] / "data/B1.pep.xml")
    lab = mspire_py.connect("two.db")
    lab.quant(experiments=["full", "bare"])
    wide = lab.quantities(wide=True, experiments=["full", "bare"])
    assert list(wide) == ["protein", "A1", "A2", "B1 spectral_count", "A1 evidence", "A2 evidence"]
    assert 0.9 < wide["B1 spectral_count"].sum() / len(lab.psms(run="B1", max_q=0.01, decoys=False)) <= 1
    with pytest.raises(MspireError, match="condition"):
        lab.msstats(experiments=["full", "bare"])


def test_msstats_gets_every_ion_in_every_run(moved, mspire):
    moved.quant()
    assert mspire("export", "msstats", "--db", "copy.db").out.startswith("ProteinName,PeptideSequence,PrecursorCharge,")
    table = moved.msstats()
    assert table.groupby("Run").size().nunique() == 1 and table.Intensity.isna().any()
    assert set(table.BioReplicate) == {"A_1", "A_2", "B_1", "B_2"}


def test_new_q_values_make_transfers_stale_and_quant_renews_them(moved):
    moved.fir(score="xcorr")
    assert moved.list("analyses").query("kind == 'transfer'").stale.all()
    moved.quant()
    assert moved.list("analyses").query("kind == 'transfer'").stale.tolist() == [True, False]


def test_compare_finds_what_one_group_lacks_and_names_it(made, moved):
    found = moved.compare(["B1", "B2"], ["A1", "A2"])
    only = made[0].runs[2].ions.take(np.flatnonzero(~np.isin(made[0].runs[2].ions.mz, made[0].runs[0].ions.mz)))
    near = (np.abs(found.mz.to_numpy()[:, None] - only.mz) < 0.02) & (
        np.abs(found.rt_s.to_numpy()[:, None] - only.apex_s) < 8
    )
    assert near.any(axis=0)[only.height > 1e5].mean() > 0.9 and near.any(axis=1).mean() > 0.9
    assert (found.fold < 1).mean() < 0.03 and np.isinf(found.fold).any() and found.proforma.notna().mean() > 0.4
    assert "Case over control" in moved.plot("differences", "plot.svg").read_text()
    with pytest.raises(MspireError, match="once"):
        moved.compare("A1", "A1")


@needs_data
def test_a_single_protein_has_too_few_decoys_to_claim_anything(local):
    local.ingest(*DATA.glob("bsa/BSA[12].mzML.xz"), *DATA.glob("bsa/BSA[12].pep.xml.xz"))
    with pytest.raises(EstimateWithheldError, match="--donor-q"):
        local.transfer()
    assert local.transfer(donor_q=0.1).reason.notna().all()


def test_a_looser_transfer_leaves_no_holes_in_quant(moved):
    before = moved.quant().ions
    moved.transfer(donor_q=0.1)
    assert moved.quant().ions.equals(before)


def test_a_new_run_is_not_quantified_with_old_q_values(local, made):
    local.ingest(*made[1].glob("data/A*"))
    local.quant()
    local.ingest(*made[1].glob("data/B1*"))
    with pytest.raises(EstimateWithheldError, match="mspire fir again"):
        local.quant()
    local.fir()
    assert local.quant().transferred_ions.all()


def test_removing_an_analysis_takes_what_is_built_on_it(moved):
    moved.quant()
    moved.remove("analysis", 2)
    assert moved.list("analyses").kind.tolist() == ["fir", "proteins"]
