"""Other programs' intensities, from their tables to the matrix and the report."""

import shutil

import numpy as np
import pandas as pd
import pytest
from pipeline_tables import Tables, save

import mspire_py
from helpers import DATA, needs_data, page_text, tsv, warnings_in, write
from mspire_py import EstimateWithheldError, MspireError
from mspire_py.simulate.study import StudySettings, simulate_study

MSSTATS = "ProteinName", "PeptideSequence", "PrecursorCharge", "Condition", "BioReplicate", "Run", "Intensity"
ION = ["run", "proforma", "charge"]


@pytest.fixture(scope="module")
def tables(made):
    return Tables.of(made[0])


def attention():
    return pd.read_csv("out/attention.tsv", sep="\t")


def test_a_programs_summaries_are_not_called_unknown(mspire, tables):
    tables.fragpipe("in")
    for name in ("combined_protein.tsv", "proteinGroups.txt"):
        write(f"in/{name}", tsv(("Protein", "Coverage"), ("P", 1)))
    said = mspire("ingest", "in").err
    assert "skipped combined_protein.tsv: FragPipe's summary of other tables" in said
    assert "skipped proteinGroups.txt: of no known format" in said


def test_a_fragpipe_folder_gives_each_ion_once_and_the_true_folds(lab, made, tables):
    tables.fragpipe("in")
    write("in/MSstats.csv", tsv(MSSTATS, ("P", "AAK", 2, "A", 1, "A1", 5)))
    lab.analyze("in", out="out")
    ions = lab.ions()
    assert set(ions.file) == {"combined_ion.tsv"} and not ions.duplicated(ION).any()
    lab.quant(normalise=False)
    found = lab.quantities("ion").dropna(subset="intensity").merge(tables.ions, on=ION)
    assert len(found) > 3000 and found.intensity.to_numpy() == pytest.approx(found.height)
    accepted = lab.psms(max_q=0.01, decoys=False)
    with_psms = found.merge(accepted[ION].drop_duplicates(), how="left", indicator=True)._merge == "both"
    assert (with_psms == (found.evidence == "identified")).all() and not with_psms.all()
    assert lab.quantities("ion").spectral_count.sum() == len(accepted)
    logs = np.log2(lab.quantities().pivot_table(index="protein", columns="run", values="intensity"))
    folds = (logs.B1 - logs.A1).groupby(logs.index.map(made[0].folds["B"])).median()
    assert folds[2] - folds[1] == pytest.approx(1, abs=0.1)
    assert "The intensities come from FragPipe" in page_text() and attention().run.isna().all()
    assert lab.check().passed.all()


def test_our_error_rate_stands_beside_the_programs_claim(local, tables):
    tables.fragpipe("in")
    local.ingest("in")
    row, psms = local.fir().iloc[0], local.psms().sort_values("Probability", ascending=False)
    targets = psms[~psms.is_decoy]
    mean_error = (1 - targets.Probability).expanding().mean().groupby(targets.Probability).transform("max")
    kept = targets[mean_error <= 0.01]
    decoys = (psms.is_decoy & (psms.Probability >= kept.Probability.min())).sum()
    assert (row.program, row.program_accepted) == ("FragPipe", len(kept))
    assert row.program_fir == pytest.approx((decoys + 1) / len(kept))


def test_a_list_without_decoys_keeps_its_own_error_rates_and_claims_no_more(local, tables, caplog):
    tables.fragpipe("in", decoys=False)
    local.analyze("in", out="out")
    assert "rest on FragPipe's own Probability" in warnings_in(caplog)
    assert local.fir().level.tolist() == ["psm"] and local.quantities().q_value.isna().all()
    assert "the program's own claim" in page_text() and "Missing decoys" not in set(attention().problem)
    assert local.quality().identification_rate.isna().all()
    with pytest.raises(EstimateWithheldError, match="no decoys"):
        local.fir(score="Probability")


def test_columns_named_after_samples_find_their_runs(local, tables):
    tables.fragpipe("in", {"A1": "ctrl_1", "A2": "ctrl_2", "B1": "drug_1", "B2": "drug_2"})
    local.ingest("in")
    assert local.list("runs").run.tolist() == sorted(set(local.ions().run)) == ["A1", "A2", "B1", "B2"]


def test_fractions_that_were_measured_together_are_one_sample(local, caplog):
    own = Tables.of(
        simulate_study(StudySettings(seed=4, proteins=200, ions=900, gradient_s=200, replicates=1, fractions=2))
    )
    own.fragpipe("in", {run: run[0] for run in own.psms.run.unique()})
    local.ingest("in")
    assert local.quant(0.05, normalise=False).run.tolist() == ["A", "B"]
    found = (
        local.quantities("ion")
        .dropna(subset="intensity")
        .merge(own.ions.assign(sample=own.ions.run.str[0]), left_on=ION, right_on=["sample", *ION[1:]])
    )
    assert found.intensity.to_numpy() == pytest.approx(found.height)
    assert (found[found.evidence == "identified"].run_y.value_counts() > 100).sum() == 4
    local.ingest(design=write("design.tsv", tsv(("run", "condition"), ("A1_F1", "x"), ("A1_F2", "y"))))
    with pytest.raises(EstimateWithheldError, match="one column for A1_F1, A1_F2"):
        local.quant(0.05)


def test_the_intensities_of_psm_tables_serve_where_there_are_no_others(local, tables):
    tables.fragpipe("in").unlink()
    local.ingest("in")
    local.quant(normalise=False)
    assert local.quantities("ion").intensity.to_numpy() == pytest.approx(7)


def test_ions_that_the_table_does_not_judge_take_their_evidence_from_the_psms(local, tables):
    tables.fragpipe("in").unlink()
    wide = tables.ions.pivot_table(index=["proforma", "protein"], columns="run", values="height", aggfunc="sum")
    table = wide.add_suffix(".mzML").reset_index().rename(columns={"proforma": "peptide", "protein": "proteins"})
    local.ingest(save("sage/lfq.tsv", table.assign(charge=-1, q_value=0.001, score=1, spectral_angle=1)))
    assert local.quant().transferred_ions.isna().all() and local.quantities().evidence.isna().all()
    local.ingest("in")
    local.quant(intensities="Sage")
    found = local.quantities("peptide").dropna(subset="intensity")
    assert set(found.evidence) == {"identified", "transferred"}
    assert ((found.spectral_count > 0) == (found.evidence == "identified")).all()


def test_diann_is_judged_by_all_its_q_values(lab, tables):
    table = tables.diann()
    first, second, third = table["Protein.Group"].value_counts().index[:3]
    table.loc[(table["Protein.Group"] == first) & (table.Run == "A1"), "Q.Value"] = 0.03
    table.loc[table["Protein.Group"] == second, "Global.Q.Value"] = 0.03
    table.loc[table["Protein.Group"] == third, "Global.PG.Q.Value"] = 0.03
    save("in/report.tsv", table), save("in/report-first-pass.tsv", table[::2]), table.to_parquet("in/report.parquet")
    lab.analyze("in", out="out")
    assert lab.list("files").file.tolist() == ["report.parquet"] and len(lab.ions()) == len(table)
    matrix = pd.read_csv("out/protein_matrix.tsv", sep="\t", index_col=0)
    assert second not in matrix.index and third not in matrix.index
    assert np.isnan(matrix.A1[first]) and matrix.A2[first] > 0 and matrix.gene[first].startswith("G")
    assert "DIA-NN's own q-value" in page_text() and "no decoys" in page_text()
    lab.quant(0.05)
    assert {first, second, third} <= set(lab.quantities().query("run == 'A1'").protein)
    assert len(lab.ions(max_q=0.01)) == (table[["Q.Value", "Global.Q.Value"]].max(axis=1) <= 0.01).sum()


def test_decoy_ions_expose_a_claim_that_is_too_low(local, tables, caplog):
    table = tables.diann().assign(Decoy=0)
    decoys = table[::20].assign(
        Decoy=1, **{"Modified.Sequence": "W" + table["Modified.Sequence"].str.strip("[]+-.0123456789")}
    )
    local.analyze(save("report.tsv", pd.concat([table, decoys])), out="out")
    assert pd.read_csv("out/answers.tsv", sep="\t").decoy_fir[0] == pytest.approx((len(decoys) + 1) / len(table))
    assert "of DIA-NN's ions are false, and not 1%" in warnings_in(caplog)
    assert len(local.quantities("ion")) == len(table)


def test_a_failed_stretch_is_found_and_withheld_without_spectra(local, tables):
    table = tables.diann()
    local.analyze(save("report.tsv", table[(table.Run != "B2") | ~table.RT.between(3, 4)]), out="out")
    (row,) = attention().dropna(subset="run").itertuples()
    assert (row.run, row.problem) == ("B2", "Failed stretch")
    assert local.quality().failed_s.tolist() == pytest.approx([0, 0, 0, 60], abs=20)
    assert set(local.quantities("ion").query("evidence == 'withheld'").run) == {"B2"}


def test_a_faint_run_is_named(local, tables):
    table = tables.diann()
    table.loc[table.Run == "A2", "Precursor.Quantity"] /= 5
    local.analyze(save("report.tsv", table), out="out")
    assert attention().dropna(subset="run")[["run", "problem"]].to_numpy().tolist() == [["A2", "Weak signal"]]


def test_with_spectra_the_user_chooses_and_can_compare(moved, tables):
    own = moved.quantities()
    moved.ingest(save("report.tsv", tables.diann()))
    assert moved.list("analyses").query("kind == 'quant'").stale.all()
    agreement = moved.intensities(by_run=True)
    assert (agreement.correlation > 0.95).all() and (agreement.shared > 500).all()
    assert moved.intensities().dropna().groupby("run").size().tolist() == agreement.shared.tolist()
    moved.report("out")
    moved.quant()
    assert moved.quantities().equals(own) and "quantities in this report are mspire's own" in page_text()
    moved.quant(intensities="dia-nn")
    moved.quant()
    assert len(moved.quantities("ion")) == len(tables.ions) and len(moved.transfers())
    moved.quant(intensities="mspire")
    assert moved.quantities().equals(own)
    assert (moved.list("analyses").kind == "transfer").sum() == 1
    with pytest.raises(MspireError, match=r"Choose from mspire, DIA-NN, report\.tsv"):
        moved.quant(intensities="Skyline")


def test_analyze_keeps_the_choice_of_intensities(local, study, study_folder):
    table = save("report.tsv", Tables.of(study).diann())
    for flags, whose in (
        ({}, "mspire"),
        ({"intensities": "imported"}, "DIA-NN"),
        ({}, "DIA-NN"),
        ({"default_methods": True}, "mspire"),
    ):
        local.analyze(study_folder, table, out="out", threshold=0.05, **flags)
        assert f"from the intensities of {whose}" in page_text() and "Correlation of logs" in page_text()
        assert "Stale result" not in set(attention().problem)


def test_our_own_intensities_are_refused_without_spectra(local, tables):
    local.ingest(save("report.tsv", tables.diann()))
    with pytest.raises(EstimateWithheldError, match="take spectra"):
        local.quant(intensities="mspire")


def test_a_look_up_finds_imported_ions_across_the_lab(lab, db, tables):
    tables.fragpipe("in")
    lab.analyze("in", out="out")
    mspire_py.connect(db, "dia").ingest(save("report.tsv", tables.diann()))
    ion = tables.ions.sort_values("height").iloc[-1]
    seen = mspire_py.connect(db).seen(peptide=ion.peptide).query("proforma == @ion.proforma and charge == @ion.charge")
    assert not seen.duplicated(["experiment", "run"]).any() and seen.intensity.max() == pytest.approx(ion.height)
    assert seen.groupby("measured_by").psms.max().clip(upper=1).to_dict() == {"DIA-NN": 0, "FragPipe": 1}
    accession = ion.protein
    assert len(mspire_py.connect(db, "dia").seen(protein=accession)) == (tables.ions.protein == ion.protein).sum()
    assert len(mspire_py.connect(db, "dia").ions(protein=accession)) == (tables.ions.protein == ion.protein).sum()
    mspire_py.connect(db).report("both")
    assert pd.read_csv("both/answers.tsv", sep="\t").measured_by.tolist() == ["FragPipe", "DIA-NN"]


def test_a_sheet_overrides_the_design_of_a_table_until_it_is_removed(lab):
    rows = [("P", "AAK", 2, condition, 1, f"{condition}{part}", 5, part) for condition in "AB" for part in (1, 2)]
    lab.ingest(write("msstats.csv", tsv((*MSSTATS, "Fraction"), *rows)))
    carried = lab.list("samples")
    assert carried["sample"].tolist() == ["A_1", "A_1", "B_1", "B_1"] and carried.sample_id.nunique() == 2
    assert lab.quantities().intensity.tolist() == pytest.approx([10, 10])
    lab.ingest(design=write("design.tsv", tsv(("run", "condition"), ("B1", "C"), ("B2", "C"))))
    assert lab.quant().run.tolist() == ["A_1", "C_B_1"] and len(lab.ions()) == 4
    lab.copy("copy.db")
    assert mspire_py.connect("copy.db").quantities().equals(lab.quantities())
    assert mspire_py.connect("copy.db").list("samples")["sample"].tolist() == ["A_1", "A_1", "C_B_1", "C_B_1"]
    lab.remove("file", "design.tsv")
    assert lab.list("samples").equals(carried) and lab.sql("SELECT * FROM samples").shape[0] == 2
    lab.remove("run", "B2")
    assert len(lab.ions()) == 3 and lab.check().passed.all()
    lab.remove("file", "msstats.csv")
    assert lab.list("runs").empty and lab.sql("SELECT * FROM samples").empty


def test_our_export_for_msstats_reads_back_and_is_no_input_beside_its_searches(moved, made, mspire):
    shutil.copytree(made[1] / "data", "in", ignore=shutil.ignore_patterns("*.mzML"))
    moved.quant()
    mspire("export", "msstats", "--db", "copy.db", "--out", "in/msstats.csv")
    (back := mspire_py.connect("back.db")).ingest("in/msstats.csv")
    back.quant(normalise=False)
    both = moved.quantities().merge(back.quantities(), on=["run", "protein"]).dropna(subset="intensity_x")
    assert both.intensity_y.to_numpy() == pytest.approx(both.intensity_x) and (both.evidence_x == both.evidence_y).all()
    assert "msstats.csv" not in set(mspire_py.connect("other.db").ingest("in").file)


@needs_data
def test_the_real_fragpipe_folder_keeps_its_pools_apart(local):
    local.analyze(DATA / "iprg2016", out="out")
    matrix = pd.read_csv("out/protein_matrix.tsv", sep="\t", index_col=0)
    pool_a = matrix[matrix.index.str.fullmatch(r"\w+_poolA")]
    assert pool_a.C1.notna().sum() > 20 * pool_a.B1.notna().sum() and attention().run.isna().all()
