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


@entries("mzml", "mzxml")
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


@entries("pepxml", "sqt", "pin")
def test_hits(local, entry):
    local.ingest(DATA / "formats" / entry["file"])
    psms, expect = local.psms(), entry["expect"]
    assert (len(psms), psms.peptide.nunique()) == (expect["psms"], expect["peptides"])
    if first := expect["first"]:
        assert np.isclose(psms[psms.peptide == first["peptide"]][first["score_name"]], first["score"]).any()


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
