"""Files from other people's tools, against contents that were counted independently."""

import json

import numpy as np
import pytest

from helpers import DATA, needs_data
from mspire_py import BadFileError

pytestmark = needs_data
MANIFEST = json.loads((DATA / "formats" / "manifest.json").read_text()) if DATA.is_dir() else []


def entries(*formats, valid=True):
    chosen = [entry for entry in MANIFEST if entry["format"] in formats and entry["valid"] == valid]
    return pytest.mark.parametrize("entry", chosen, ids=[entry["file"] for entry in chosen])


@entries("mzml", "mzxml", "mzdata", "mgf", "ms1", "ms2", "dta")
def test_spectra(local, entry):
    expect, path = entry["expect"], DATA / "formats" / entry["file"]
    if not expect["scans"]:
        with pytest.raises(BadFileError, match="no mass spectra"):
            local.ingest(path)
        return
    local.ingest(path)
    scans = local.scans()
    assert [(scans.ms_level == level).sum() for level in (1, 2)] == [expect["ms1"], expect["ms2"]]
    if not expect.get("uv_spectra"):
        assert scans.peak_count.sum() == expect["peaks"]
        assert scans.intensity_sum.sum() == pytest.approx(expect["intensity_sum"], rel=1e-6)


@entries("pepxml", "sqt", "pin", "mzid", "sage", "percolator-out", "bioworks-xml", "sequest-out")
def test_hits(local, entry):
    local.ingest(DATA / "formats" / entry["file"])
    psms, expect = local.psms(), entry["expect"]
    assert (len(psms), psms.peptide.nunique()) == (expect["psms"], expect["peptides"])
    if (first := expect["first"]) and first["score"] is not None:
        scores = psms[psms.peptide == first["peptide"]].select_dtypes("number").astype(float)
        assert np.isclose(scores.get(first["score_name"], scores), first["score"]).any()


@entries("mzml", "pepxml", "sqt", valid=False)
def test_damaged_files_are_refused_with_a_line(local, entry):
    with pytest.raises(BadFileError, match=r"line \d+"):
        local.ingest(DATA / "formats" / entry["file"])


@entries("fasta")
def test_proteins(local, entry):
    local.ingest(DATA / "formats" / entry["file"])
    proteins = local.sql("SELECT protein FROM v_sequences")
    assert (len(proteins), proteins.protein[0]) == (entry["expect"]["proteins"], entry["expect"]["first_id"])


def test_the_two_formats_of_one_search_agree_on_every_hit(local):
    local.ingest(*(DATA / "bsa" / f"BSA3.{suffix}.xz" for suffix in ("sqt", "mzML", "pep.xml")))
    columns = ["scan", "charge", "proforma", "proteins", "is_decoy", "rt_s"]
    first, second = (local.psms(search=search)[columns] for search in (1, 2))
    assert first.equals(second)
    assert list(local.list("searches").link_rule) == ["position from 1", "native id"]


def test_separate_sequest_searches_compete(local):
    local.ingest(DATA / "yeast" / "target.sqt.xz", DATA / "yeast" / "reverse.sqt.xz", run="yeast")
    assert list(local.list("searches").kind) == ["target", "decoy"]
    assert local.fir().accepted[0] > 100
    assert local.psms(max_q=1).scan.is_unique


@entries("protxml")
def test_inferred_proteins(local, entry):
    local.ingest(DATA / "formats" / entry["file"])
    found, expect = local.protxml(), entry["expect"]
    assert (len(found), found.group.nunique()) == (expect["proteins"], expect["groups"])


@entries("sdrf")
def test_sdrf(local, entry):
    local.ingest(DATA / "formats" / entry["file"])
    assert len(local.list("runs")) == entry["expect"]["data_files"]


@entries("sequest-params")
def test_parameters(local, entry):
    local.ingest(DATA / "formats" / entry["file"])
    found = local.parameters().set_index("name").value
    assert found.peptide_mass_tolerance == entry["expect"]["peptide_mass_tolerance"]
    assert len(found) == entry["expect"]["keys"] + ("enzyme_number" in found)


@pytest.mark.parametrize(
    "entry", [each for each in MANIFEST if each["format"] == "thermo-method"], ids=lambda each: each["file"]
)
def test_gradients(local, entry):
    local.ingest(DATA / "formats" / entry["file"])
    steps = local.gradients().assign(time_s=lambda each: (each.time_s / 60).round(6))
    found = {pump: rows.loc[:, "time_s":"flow_ul_min"].values.tolist() for pump, rows in steps.groupby("pump")}
    assert found == {each["pump"]: each["rows"] for each in entry["expect"]["gradients"]}
