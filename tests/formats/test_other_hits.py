import pytest
from pyteomics.mass import fast_mass

from helpers import PROTON, tsv, write
from mspire_py import BadFileError

OXIDISED = fast_mass("PEPMK") + 15.9949
OUT = f"""
 r.0012.0012.2.out
 SEQUEST v.27 (rev. 12), (c) 1993
 (M+H)+ mass = {OXIDISED + PROTON:.4f} ~ 3.0000 (+2), fragment tol = 0.0, MONO/MONO
 (M* +15.9949) Enzyme:Trypsin (2)

  #   Rank/Sp    (M+H)+   deltCn   XCorr    Sp     Ions  Reference  Peptide
 ---  -------  ---------  ------  ------   ----    ----  ---------  -------
  1.   1 /  3  {OXIDISED + PROTON:.4f}  0.0000  2.5000   600.0  7/8  P1  +1  K.PEPM*K.A
        P2 a second protein
  2.   2 / 17  {fast_mass("PEPFK") + PROTON:.4f}  0.4000  1.5000   200.0  4/8  DECOY_P3  R.PEPFK.-

"""
MZID = """<MzIdentML xmlns="http://psidev.info/psi/pi/mzIdentML/1.2" version="1.2.0"><SequenceCollection>
<DBSequence id="s1" accession="P1"/><DBSequence id="s2" accession="untagged"/>
<Peptide id="p1"><PeptideSequence>PEPMK</PeptideSequence>
<Modification location="0" monoisotopicMassDelta="42.010565"/>
<Modification location="4"><cvParam accession="UNIMOD:35" name="Oxidation"/></Modification></Peptide>
<Peptide id="p2"><PeptideSequence>PEPFK</PeptideSequence></Peptide>
<PeptideEvidence id="e1" peptide_ref="p1" dBSequence_ref="s1" pre="K" post="A" isDecoy="false"/>
<PeptideEvidence id="e2" peptide_ref="p2" dBSequence_ref="s2" isDecoy="true"/></SequenceCollection>
<DataCollection><Inputs><SpectraData id="d" location="C:\\data\\r.mzML"/></Inputs><AnalysisData>
<SpectrumIdentificationList id="l"><SpectrumIdentificationResult id="r1" spectrumID="scan=12" spectraData_ref="d">
<SpectrumIdentificationItem id="i1" rank="1" chargeState="2" experimentalMassToCharge="330.1" peptide_ref="p1">
<PeptideEvidenceRef peptideEvidence_ref="e1"/><userParam name="own" value="4.5"/></SpectrumIdentificationItem>
<SpectrumIdentificationItem id="i2" rank="2" chargeState="2" experimentalMassToCharge="330.1" peptide_ref="p2">
<PeptideEvidenceRef peptideEvidence_ref="e2"/><userParam name="own" value="1"/></SpectrumIdentificationItem>
<cvParam accession="MS:1000016" name="scan start time" value="2" unitAccession="UO:0000031" unitName="minute"/>
</SpectrumIdentificationResult></SpectrumIdentificationList></AnalysisData></DataCollection></MzIdentML>"""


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
