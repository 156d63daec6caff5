import numpy as np
import pytest

import mspire_py
from helpers import designed
from mspire_py import MspireError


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


def test_a_looser_transfer_leaves_no_holes_in_quant(moved):
    before = moved.quant().ions
    moved.transfer(donor_q=0.1)
    assert moved.quant().ions.equals(before)
