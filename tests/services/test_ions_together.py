"""Several programs' tables, sheets and copies in one folder or one store."""

import numpy as np
import pandas as pd
import pytest
from pipeline_tables import Tables, save

import mspire_py
from helpers import tsv, warnings_in, write

MSSTATS = "ProteinName", "PeptideSequence", "PrecursorCharge", "Condition", "BioReplicate", "Run", "Intensity"
MORPHEUS = "File Name", "Scan Number", "Full Sequence", "Precursor Charge", "Protein Accession", "Score", "Decoy"


@pytest.fixture(scope="module")
def tables(made):
    return Tables.of(made[0])


def of(experiment):
    return mspire_py.connect("local.db", experiment)


@pytest.mark.parametrize("order", [("dia", "dda"), ("dda", "dia")])
def test_a_report_joins_tables_whose_columns_differ(local, tables, order):
    of("dia").ingest(save("dia/report.tsv", tables.diann()))
    of("dda").ingest(tables.fragpipe("dda").parent)
    for name in order:
        of(name).quant()
    local.report("out", experiments=order)
    groups = pd.read_csv("out/protein_groups.tsv", sep="\t")
    assert set(groups.experiment) == set(order) and groups.q_value.between(0, 0.01).all()


@pytest.mark.parametrize("order", [("t.csv", "design.tsv"), ("design.tsv", "t.csv")])
def test_a_sheet_keeps_what_only_the_table_says_of_the_design(lab, order):
    runs = [(f"{sample}{fraction}", sample, fraction) for sample in "XY" for fraction in (1, 2)]
    write("t.csv", tsv((*MSSTATS, "Fraction"), *(("P", "AAK", 2, "", s, run, 5, f) for run, s, f in runs)))
    write("design.tsv", tsv(("run", "condition"), *((run, f"c{sample}") for run, sample, _ in runs)))
    for name in order:
        lab.ingest(name)
    found = lab.list("samples")
    assert list(zip(found["sample"], found.fraction, strict=True)) == [(f"c{s}_{s}", f) for _, s, f in runs]
    assert lab.ingest("design.tsv").status.tolist() == ["unchanged"]
    lab.remove("file", "t.csv")
    assert lab.list("samples").fraction.isna().all()


def test_proteins_that_each_report_rejects_stay_out_when_they_are_regrouped(local, tables, caplog):
    report = tables.diann()
    rejected = sorted(set(report["Protein.Group"]))[::3]
    report.loc[report["Protein.Group"].isin(rejected), "Global.PG.Q.Value"] = 0.5
    for letter, own in report.groupby(report.Run.str[0]):
        save(f"in/{letter}/report.tsv", own)
    local.ingest("in")
    assert set(local.quantities().protein) == set(report["Protein.Group"]) - set(rejected)
    assert "union of their lists" in warnings_in(caplog)


def test_a_missing_fragment_is_no_fold_change(lab):
    heights = {"y3": 150_000, "y4": 4_500, "y5": 4_500}
    rows = [
        ("P", "AAK", 2, run, 1, run, "NA" if (run, name) == ("B", "y3") else scale * height, name, 1)
        for run, scale in (("A", 1), ("B", 2))
        for name, height in heights.items()
    ]
    lab.ingest(write("t.csv", tsv((*MSSTATS, "FragmentIon", "ProductCharge"), *rows)))
    lab.quant(normalise=False)
    assert lab.quantities().intensity.tolist() == pytest.approx([159_000, 318_000], rel=1e-4)
    assert set(lab.ions().fragment) >= {"y4/1", "y5/1"}


def test_a_table_without_charges_is_pooled_by_peptide(local, tables):
    of("dia").ingest(save("dia/report.tsv", tables.diann()))
    wide = tables.ions.pivot_table("height", ["proforma", "protein"], "run", "sum").add_suffix("x.mzML").reset_index()
    wide = wide.rename(columns={"proforma": "peptide", "protein": "proteins"})
    of("sage").ingest(save("lfq.tsv", wide.assign(charge=-1, q_value=0.001, score=1, spectral_angle=1)))
    matrix = local.quantities(experiments=["dia", "sage"]).pivot_table("intensity", "protein", "run")
    assert matrix.A1x.to_numpy() == pytest.approx(matrix.A1.to_numpy(), nan_ok=True) and matrix.A1.count() > 100


def test_two_analyses_of_the_same_runs_are_named_and_one_is_used_everywhere(local, tables, caplog):
    report = tables.diann()
    save("in/old/report.tsv", report)
    save("in/new/report.tsv", report[:-30].assign(**{"Precursor.Quantity": report["Precursor.Quantity"] * 10}))
    local.analyze("in", out="out")
    assert "old/report.tsv is used and new/report.tsv left out" in warnings_in(caplog)
    first = report.iloc[0]
    seen = local.seen(protein=first["Protein.Group"]).intensity
    assert np.isclose(seen, first["Precursor.Quantity"]).any() and seen.isin(report["Precursor.Quantity"]).all()


def test_a_column_that_includes_a_removed_fraction_is_kept_with_a_warning(local, tables, caplog):
    runs = sorted(tables.psms.run.unique())
    local.ingest(tables.fragpipe("in", {run: run[0] for run in runs}).parent)
    local.remove("run", runs[1])
    assert local.quantities().run.nunique() == 2 and f"includes {runs[1]}, though that is removed" in warnings_in(
        caplog
    )


def test_of_a_metamorpheus_folder_only_the_final_psms_are_stored(local):
    rows = [("r", 1, "PEPTIDEK", 2, "P1", 9, "N"), ("r", 2, "LESLIEK", 2, "P2|DECOY_P3", 8, "N|Y")]
    write("in/Task2/GPTMD_Candidates.psmtsv", tsv(MORPHEUS, *rows, ("r", 3, "ELVISK", 2, "P4", 7, "N")))
    write("in/Task3/AllPSMs.psmtsv", tsv(MORPHEUS, *rows))
    write("in/Task3/AllPeptides.psmtsv", tsv(MORPHEUS, rows[0]))
    write("in/Task3/Individual File Results/r_PSMs.psmtsv", tsv(MORPHEUS, *rows[::-1]))
    local.ingest("in")
    assert local.psms().is_decoy.tolist() == [False, True]


def test_a_profiled_value_of_spectronaut_is_a_transfer(local):
    header = "R.FileName", "EG.ModifiedSequence", "FG.Charge", "FG.Quantity", "PG.ProteinGroups", "EG.Qvalue"
    rows = ("a", "_AAK_", 2, 500, "P", 0.001), ("b", "_AAK_", 2, 400, "P", "Profiled")
    local.ingest(write("r.tsv", tsv(header, *rows, ("c", "_AAK_", 2, "Filtered", "P", "Filtered"))))
    assert local.ions().evidence.tolist() == ["identified", "transferred"]
    assert local.quantities().evidence.tolist() == ["identified", "transferred"]


def test_logarithms_and_unjudged_proteins_are_warned_of(local, tables, caplog):
    report = tables.diann().drop(columns="Global.PG.Q.Value")
    report["Precursor.Quantity"] = np.log2(report["Precursor.Quantity"])
    local.analyze(save("report.tsv", report), out="out")
    said = " ".join(pd.read_csv("out/attention.tsv", sep="\t").to_numpy(str).ravel())
    assert "as logarithms would" in said and "no q-values for its proteins" in said
    assert local.psms().empty and "query ions" in warnings_in(caplog)
