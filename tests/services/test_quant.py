import re

import numpy as np
import pandas as pd
import pytest
from lxml import html

import mspire_py
from helpers import DATA, designed, hit, needs_data, numbered_peptide, page_text, pepxml, query, warnings_in, write
from mspire_py import EstimateWithheldError, MspireError


def test_quantities_recover_the_folds_on_each_engine(lab, made):
    lab.ingest(made[1] / "data")
    lab.quant(0.02)
    wide = lab.quantities(wide=True).set_index("protein")
    ratio = np.log2(wide[["B1", "B2"]].mean(axis=1) / wide[["A1", "A2"]].mean(axis=1)).dropna()
    truth = np.log2([made[0].folds["B"][name] for name in ratio.index])
    assert (truth == 1).sum() > 10
    assert [(ratio[truth == fold] - fold).abs().median() < 0.1 for fold in (0, 1)] == [True, True]
    assert ((ratio > 0.5) == (truth == 1)).mean() > 0.97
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
    assert list(wide) == [
        "protein",
        "A1",
        "A2",
        "B1 spectral_count",
        "A1 evidence",
        "A2 evidence",
        "q_value",
        "peptides",
        "gene",
        "description",
        "is_contaminant",
    ]
    assert 0.9 < wide["B1 spectral_count"].sum() / len(lab.psms(run="B1", max_q=0.01, decoys=False)) <= 1
    with pytest.raises(MspireError, match="condition"):
        lab.msstats(experiments=["full", "bare"])


def test_msstats_gets_every_ion_in_every_run(moved, mspire):
    moved.quant()
    assert mspire("export", "msstats", "--db", "copy.db").out.startswith("ProteinName,PeptideSequence,PrecursorCharge,")
    table = moved.msstats()
    assert table.groupby("Run").size().nunique() == 1 and table.Intensity.isna().any()
    assert set(table.BioReplicate) == {"A_1", "A_2", "B_1", "B_2"}


def test_a_looser_transfer_leaves_no_holes_in_quant(moved):
    before = moved.quant().ions
    moved.transfer(donor_q=0.1)
    assert moved.quant().ions.equals(before)


def test_proteins_and_transfers_have_thresholds_of_their_own(moved):
    def measured(**thresholds):
        moved.quant(0.05, **thresholds)
        ions = moved.quantities("ion")
        return moved.quantities(wide=True), ions.query("evidence == 'identified'").spectral_count.sum(), ions

    (proteins, psms, ions), (strict, same_psms, same_ions) = measured(), measured(protein_threshold=0.01)
    assert strict.q_value.max() <= 0.01 < proteins.q_value.max() <= 0.05
    assert psms == same_psms == len(moved.psms(max_q=0.05, decoys=False)) and ions.equals(same_ions)
    groups = moved.groups(decoys=False).set_index("proteins").q_value
    assert strict.q_value.tolist() == groups[strict.protein].tolist()
    fewer = measured(transfer_threshold=0.01)[2]
    assert 0 < (fewer.evidence == "transferred").sum() < (ions.evidence == "transferred").sum()
    assert (fewer.evidence == "transferred").sum() == len(moved.transfers(max_q=0.01))


def pull_down(proteins=12):
    """Ten sure peptides of each protein, one that two share, and then a decoy."""
    names = [f"P{number % proteins}" for number in range(10 * proteins)] + ["P0;P1", "DECOY_P0"]
    hits = (hit(numbered_peptide(number), name, xcorr=500 - number) for number, name in enumerate(names))
    return write("r.pep.xml", pepxml(*(query(scan, each) for scan, each in enumerate(hits, 1))))


def test_a_few_proteins_are_listed_with_their_q_values_and_a_warning(mspire, db):
    done = mspire("analyze", pull_down(), "--out", "out", "--db", db)
    matrix, peptides = (pd.read_csv(f"out/{level}_matrix.tsv", sep="\t") for level in ("protein", "peptide"))
    assert matrix["r spectral_count"].tolist() == [10] * 12 and matrix.q_value.tolist() == pytest.approx([1 / 12] * 12)
    assert len(peptides) == 121 and peptides.query("protein == 'P0;P1'").protein_q_value.isna().tolist() == [True]
    for text in (done.err, page_text()):
        assert "lists the 12 groups of the accepted PSMs" in text and "12 protein groups at" not in text
    assert "too few proteins to reach" in done.err and "Too few protein groups to reach 1%" in page_text()
    assert len(html.parse("out/report.html").xpath("//table[@class='unconfirmed_proteins']/tbody/tr")) == 12
    reached = mspire("analyze", "r.pep.xml", "--out", "out", "--db", db, "--protein-threshold", "10%")
    assert "12 protein groups at 10%" in reached.err and "accepted PSMs, each" not in reached.err
    assert (
        "121 PSMs at a false identification rate (FIR, or FDR) of 1%" in page_text()
        and "12 protein groups at 10%" in page_text()
    )


def test_with_no_accepted_psm_the_least_threshold_is_named(local):
    local.ingest(pull_down(4))
    with pytest.raises(EstimateWithheldError, match=r"Try --threshold 0\.025"):
        local.quant()


def test_q_values_without_decoys_still_give_the_areas_of_identified_ions(local, study_folder, caplog):
    for path in study_folder.glob("*.pep.xml"):
        targets = re.sub(r"<search_hit [^>]*DECOY_.*?</search_hit>", "", path.read_text(), flags=re.DOTALL)
        local.ingest(write(path.name, targets.replace('name="expect"', 'name="q_value"')))
    local.ingest(*study_folder.glob("*.mzML"))
    local.fir(method="imported", score="xcorr")
    assert local.quant().ions.min() > 50 and set(local.quantities("ion").evidence) == {"identified"}
    assert local.quantities().q_value.isna().all() and "no FIR of their own" in warnings_in(caplog)


@needs_data
def test_albumin_is_quantified_in_each_real_digest(mspire):
    assert mspire("analyze", DATA / "bsa", "--threshold", "5%", "--out", "out").code == 0
    albumin = pd.read_csv("out/protein_matrix.tsv", sep="\t").query("protein.str.contains('ALBU_BOVIN')").iloc[0]
    assert (albumin[["BSA1", "BSA2", "BSA3"]] > 0).all() and albumin.q_value > 0.05
