import pytest
from pyteomics.mass import fast_mass

from helpers import PROTON, tsv, write
from mspire_py import BadFileError
from samples import MZID, OUT, OXIDISED


def rows(lab, *columns):
    return lab.psms()[list(columns)].values.tolist()


def test_sequest_out_files_of_a_run_are_one_search(local):
    for scan in (12, 13):
        write(f"in/r.{scan}.{scan}.2.out", OUT)
    local.ingest("in")
    assert len(local.list("searches")) == 1
    assert rows(local, "run", "scan", "proforma", "proteins", "xcorr", "sprank")[1:3] == [
        ["r", 12, "PEPFK", "DECOY_P3", 1.5, 17],
        ["r", 13, "PEPM[+15.9949]K", "P1;P2", 2.5, 3],
    ]


def test_mzidentml_flags_its_own_decoys(local):
    local.ingest(write("x.mzid", MZID))
    assert rows(local, "run", "scan", "rt_s", "proforma", "is_decoy", "own") == [
        ["r", 12, 120, "[+42.0106]-PEPM[+15.9949]K", False, 4.5],
        ["r", 12, 120, "PEPFK", True, 1],
    ]


def test_a_reference_to_nothing_in_mzidentml_is_refused(local):
    with pytest.raises(BadFileError, match=r"line \d+.*p7"):
        local.ingest(write("x.mzid", MZID.replace('330.1" peptide_ref="p2"', '330.1" peptide_ref="p7"')))


def test_sage_times_are_minutes_and_its_label_decides(local):
    header = "psm_id peptide proteins filename scannr rank label expmass calcmass charge rt hyperscore"
    row = 1, "PEPM[+15.9949]K", "P1;P2", "r.mzML", "scan=12", 1, -1, OXIDISED, OXIDISED, 2, 1.5, 40
    local.ingest(write("results.sage.tsv", tsv(header.split(), row)))
    assert rows(local, "run", "scan", "rt_s", "is_decoy", "hyperscore") == [["r", 12, 90, True, 40]]


def test_percolator_puts_further_proteins_in_further_cells(local):
    header = "PSMId", "score", "q-value", "posterior_error_prob", "peptide", "proteinIds"
    local.ingest(write("x.pout", tsv(header, ("r_12_2_1", 1.5, 0.01, 0.02, "K.PEPM[16]K.A", "P1", "P2"))))
    assert rows(local, "run", "scan", "charge", "proforma", "proteins") == [["r", 12, 2, "PEPM[+15.9949]K", "P1;P2"]]


def test_bioworks_repeats_a_hit_under_each_protein(local):
    def protein(name, *peptides):
        fields = "<file>r, 12</file><sequence>{}</sequence><mass>{}</mass><charge>2</charge><xcorr>{}</xcorr>"
        listed = "".join(f"<peptide>{fields.format(*each)}<ions>7/8</ions></peptide>" for each in peptides)
        return f"<protein><reference>{name} text</reference>{listed}</protein>"

    best, worse = ("K.PEPM*K.A", OXIDISED + PROTON, 2.5), ("K.PEPFK.A", fast_mass("PEPFK") + PROTON, 1.5)
    body = "<modifications>(M* +15.99490)</modifications>" + protein("P1", worse, best) + protein("P2", best)
    local.ingest(write("x.xml", f"<sequestresults>{body}</sequestresults>"))
    assert rows(local, "rank", "proforma", "proteins") == [[1, "PEPM[+15.9949]K", "P1;P2"], [2, "PEPFK", "P1"]]
