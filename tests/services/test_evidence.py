import json
from pathlib import Path

import numpy as np
import pytest
from pyteomics.mass import fast_mass

import mspire_py
from helpers import DATA, cv, hit, mzml, needs_data, pepxml, query, spectrum, warnings_in, write
from mspire_py import MspireError
from mspire_py.services.evidence.chromatograms import chromatogram_charts
from mspire_py.services.evidence.spectrum import Tolerance
from mspire_py.services.provenance.scope import Scope
from mspire_py.store.engine import Store

FASTA = ">sp|P1|ALBU_X Serum albumin GN=Alb\nMKPEPTLDEKGGGGAAAMK\n>sp|P2|OTHER_X Albumin receptor GN=Rec\nCCCCCK\n"


def broken_by(method, **options):
    activation = f"<activation>{cv(method)}{cv(1000045, 27)}</activation></precursor>"
    text = spectrum("scan=2", 2, precursor=500, **options)
    return text.replace("</precursor>", activation).replace("<precursor>", '<precursor spectrumRef="scan=1">')


@pytest.fixture
def small(lab):
    oxidised = '<modification_info><mod_aminoacid_mass position="8" mass="147.0354"/></modification_info>'
    hits = hit("PEPTIDEK", "sp|P1|ALBU_X"), hit("CCCCCK", "sp|P2|OTHER_X", rank=2)
    search = pepxml(query(2, *hits), query(3, hit("GGGGAAAMK", "sp|P1|ALBU_X", inside=oxidised, shift=15.9949)))
    peaks = sorted([fast_mass("PEP", "c", 1), fast_mass("DEK", "z-dot", 1) + 0.004, fast_mass("DEK", "y", 1)])
    run = mzml(spectrum(), broken_by(1000598, mz=peaks, intensity=[5, 7, 9]))
    lab.ingest(write("r.mzML", run), write("r.pep.xml", search), write("db.fasta", FASTA))
    return lab


def test_an_etd_spectrum_gets_c_and_z_ions_and_its_method_outlives_an_export(small):
    assert small.scans(scan=2)[["dissociation", "collision_energy", "parent_native_id"]].values.tolist() == [
        ["ETD", 27, "scan=1"]
    ]
    ions = small.fragments("r", 2, ppm=20)
    assert set(ions.series) == {"c", "z"} and len(ions) == 14
    found = ions.dropna(subset="mz").set_index("ion")
    assert found.intensity.to_dict() == {"c3": 5, "z3": 7} and found.error_mz["z3"] == pytest.approx(0.004)
    assert small.fragments("r", 2, ppm=5).mz.count() == 1
    assert set(small.fragments("r", 2, peptide="ccccck").proforma) == {"CCCCCK"}
    small.export("mzml", "out/r.mzML")
    again = mspire_py.connect("again.db")
    again.ingest("out/r.mzML")
    assert again.scans(scan=2)[["dissociation", "collision_energy"]].values.tolist() == [["ETD", 27]]


@pytest.mark.parametrize(
    ("asked", "said"),
    [
        ({"scan": 1}, "has no hit"),
        ({"scan": 3}, "no such spectrum"),
        ({}, "--scan"),
        ({"scan": 2, "ppm": 0}, "above 0"),
    ],
)
def test_fragments_that_cannot_be_given_are_explained(small, asked, said):
    with pytest.raises(MspireError, match=said):
        small.fragments("r", **asked)


def test_a_protein_is_found_by_its_accession_then_its_gene_then_its_description(small):
    def found(text):
        return sorted({each.split("|")[1] for each in small.psms(protein=text).proteins})

    assert [found(each) for each in ("P1", "albu_x", "ALB", "rec", "ALBUMIN", "serum alb")] == [
        ["P1"], ["P1"], ["P1"], ["P2"], ["P1", "P2"], ["P1"],
    ]  # fmt: skip
    small.copy("copy.db")
    assert len(mspire_py.connect("copy.db").psms(protein="alb")) == 2


def test_a_protein_is_sought_by_the_experiments_own_names_first(small, db):
    mspire_py.connect(db, "y").ingest(write("y.fasta", ">ALB\nMKV\n>tr|P1|ALBU_Y\nMKV\n"))
    assert len(small.psms(protein="ALB")) == len(small.seen(protein="ALB")) == 2
    assert small.coverage("P1", max_q=None).protein.tolist() == ["sp|P1|ALBU_X"]


def test_a_table_of_results_takes_the_experiments_own_names_too(local, study_folder, mspire):
    local.ingest(study_folder)
    name = local.groups(decoys=False).proteins[0].partition(";")[0]
    mspire_py.connect("local.db", "y").ingest(write("y.fasta", f">{name.lower()}\nMKV\n"))
    assert local.groups(protein=name.lower()).equals(found := local.groups(protein=name)) and len(found)
    assert name in mspire("query", "groups", "--db", "local.db", "-e", "x", "--protein", name.lower()).out


def test_i_and_l_are_alike_and_an_empty_answer_says_what_came_near(small, caplog):
    assert [len(small.psms(peptide=each)) for each in ("peptldek", "*TLDE*")] == [1, 1]
    assert len(small.seen(peptide="PEPTLDEK")) == 1 and not warnings_in(caplog)
    assert small.psms(peptide="PEPTIDER").empty and "These come near: PEPTIDEK." in caplog.text
    assert small.peptides(protein="ALBU_Y").empty and "near: ALBU_X" in caplog.text
    assert "not for the site" not in caplog.text
    assert len(small.psms(peptide="GGGGAAAMK")) == 1 and "not for the site" in caplog.text


@pytest.mark.parametrize(
    "slip",
    ["AEPTIDEK", "PETIDEK", "EPPTIDEK", "PEPTIEDK", "PEPAIDEK", "PEPTIDDEK", "KPEPTIDEK", "PEPTIDEKAR", "PE"],
)
def test_a_peptide_comes_near_wherever_the_slip_is(small, caplog, slip):
    assert small.psms(peptide=slip).empty and "These come near: PEPTIDEK." in caplog.text


def test_a_stored_protein_that_another_filter_leaves_out_is_not_called_missing(small, caplog):
    assert small.psms(protein="P9").empty and "is in the store" not in caplog.text
    assert small.psms(protein="P1", charge=7).empty and "is in the store" in caplog.text


def test_coverage_places_each_peptide(small):
    whole = small.coverage("alb", max_q=None).iloc[0]
    assert (whole.sequence, whole.coverage, whole.peptides) == ("mkPEPTLDEKGGGGAAAMK", pytest.approx(17 / 19), 2)
    assert small.coverage("alb", max_q=None, by_peptide=True)[["start", "end"]].values.tolist() == [[3, 10], [11, 19]]


def test_imported_ions_with_no_q_values_count_towards_coverage(local, caplog):
    table = "ProteinName,PeptideSequence,PrecursorCharge,Condition,BioReplicate,Run,Intensity\nP1,AAAAK,2,a,1,r,5\n"
    local.ingest(write("ions.csv", table), write("db.fasta", ">P1\nAAAAKGGGGG\n"))
    assert local.coverage("P1").coverage[0] == 0.5 and "so all of them count" in caplog.text


def test_sql_takes_parameters_and_leaves_texts_alone(small):
    statement = "SELECT ':scan 5%' AS said, peptide FROM v_psms WHERE scan = :scan AND peptide LIKE :like"
    assert small.sql(statement, {"like": "PEP%"}, scan=np.int64(2)).values.tolist() == [[":scan 5%", "PEPTIDEK"]]
    with pytest.raises(MspireError, match="the SQL failed"):
        small.sql(statement, scan=2)


def test_json_keeps_an_infinite_number():
    from mspire_py.formats.table_writer import table_bytes
    from mspire_py.model.table import Table

    table = Table([("fold", float)], [(np.inf,), (-np.inf,), (None,), (2.0,)])
    assert [row["fold"] for row in json.loads(table_bytes(table, "json"))] == ["inf", "-inf", None, 2]


def test_the_shaded_stretch_of_a_chromatogram_is_the_area_and_a_transfer_names_its_donor(local, study_folder, mspire):
    local.ingest(study_folder)
    local.transfer(0.05, donor_q=0.05)
    local.quant(0.05)
    moved = local.transfers(max_q=0.05).sort_values("intensity").iloc[-1]
    scope = Scope.reading(Store("local.db"), "x")
    (chart,) = [
        each
        for each in chromatogram_charts(scope, moved.peptide, (), moved.charge, Tolerance())
        if each.title.startswith(f"{moved.proforma},")
    ]
    at = next(
        at for at, each in enumerate(chart.series) if each.name.startswith(f"{moved.run}, from {moved.donor_run}")
    )
    shaded = chart.series[at + 1]
    assert np.trapezoid(shaded.band[1], 60 * np.array(shaded.x)) == pytest.approx(moved.intensity, rel=0.05)
    assert any(each.shape == "points" for each in chart.series) and chart.x_title.startswith("Aligned")

    protein = local.psms(peptide=moved.peptide).proteins[0].partition(";")[0]
    assert set(local.transfers(peptide=moved.peptide).peptide) == {moved.peptide}
    assert 0 < len(local.transfers(protein=protein)) < len(local.transfers())
    assert (
        local.quantities(protein=protein.lower()).protein.nunique()
        == len(local.groups(protein=protein, decoys=False))
        == 1
    )
    assert (
        len(mspire("query", "quantities", "--level", "ion", "--peptide", moved.peptide, "--db", "local.db").table) >= 2
    )
    with pytest.raises(MspireError, match="--level peptide"):
        local.quantities(peptide=moved.peptide)

    best = local.psms(max_q=0.05, decoys=False).iloc[0]
    assert local.plot("spectrum", run=best.run, scan=best.scan)._repr_png_().startswith(b"\x89PNG")
    for words in (("xic", "--peptide", moved.peptide), ("coverage", "--protein", protein)):
        assert mspire("plot", *words, "--db", "local.db").code == 0 and Path(f"{words[0]}.png").stat().st_size > 10_000
    assert "takes no --peptide" in mspire("plot", "fir", "--peptide", "AAK", "--db", "local.db").err


@needs_data
def test_a_real_ion_trap_spectrum_is_explained_well_beyond_chance(local, caplog):
    local.ingest(*(next(DATA.glob(f"bsa/BSA1.{kind}*")) for kind in ("mzML", "pep.xml")))
    assert local.fragments("BSA1", 3328).query("loss.isna()").mz.count() == 11
    assert "11 of 12 fragments have a peak within 0.5 m/z, where chance would give 2." in caplog.text
