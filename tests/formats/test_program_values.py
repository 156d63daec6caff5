"""Each program's own units, codes and lists."""

import numpy as np
import pytest

from helpers import array, cv, hit, hits_of, mzml, pepxml, query, read, spectra_of, tsv, write
from mspire_py import BadFileError
from mspire_py.formats import abundance, maxquant_notation, notation
from mspire_py.formats.protein_names import protein_list
from mspire_py.formats.source import Source
from mspire_py.model.run_kinds import is_data_independent, labels_among
from samples import MZID

PSH = [
    "PSH",
    "sequence",
    "PSM_ID",
    "accession",
    "modifications",
    "retention_time",
    "charge",
    "spectra_ref",
    "pre",
    "post",
]


def mztab(accession="P1", modifications="null", software="Mascot"):
    metadata = [("MTD", "mzTab-version", "1.0.0"), ("MTD", "software[1]", f"[MS, MS:1, {software}, 2]")]
    return tsv(
        *metadata, PSH, ("PSM", "AASTPEK", 1, accession, modifications, 0.5, 2, "ms_run[1]:scan=1", "K,R", "A,V")
    )


@pytest.mark.parametrize(("software", "seconds"), [("MaxQuant", 30), ("Mascot", 0.5)])
def test_maxquant_writes_minutes_into_mztab(software, seconds):
    assert read(mztab(software=software))[0][0].queries[0].rt_s == seconds


def test_openms_joins_proteins_and_their_flanks_with_commas():
    (found,) = hits_of(mztab("P1,P2"))
    assert (found.proteins, found.previous_residue, found.next_residue) == (("P1", "P2"), "K", "A")


@pytest.mark.parametrize(
    ("cell", "names"),
    [
        ("A,B;C\tD", "ABCD"),
        ("A, B", "AB"),
        ("['A', 'B']", "AB"),
        ("A kinase, putative;B", "AB"),
        ("A 1,4-lactonase", "A"),
    ],
)
def test_lists_of_proteins(cell, names):
    assert list(protein_list(cell)) == list(names)


def site(at, probability):
    return f"{at}[MS,MS:1001876, modification probability, {probability}]"


@pytest.mark.parametrize(
    ("cell", "proforma"),
    [
        (f"{site(3, 0.02)}|{site(4, 0.98)}-UNIMOD:21", "AAST[+79.9663]PEK"),
        (f"{site(3, 0.6)}|{site(4, 0.4)}-UNIMOD:21", "[+79.9663]?AASTPEK"),
        (f"{site(3, 0.3)}-UNIMOD:21,7-UNIMOD:1", "AAS[+79.9663]TPEK[+42.0106]"),
        ("3|4-CHEMMOD:79.9663", "[+79.9663]?AASTPEK"),
        (",".join([f"{site(3, 0.99)}|{site(4, 0.99)}-UNIMOD:21"] * 2), "AAS[+79.9663]T[+79.9663]PEK"),
    ],
)
def test_an_ambiguous_site_is_placed_only_if_it_is_likely(cell, proforma):
    assert hits_of(mztab(modifications=cell))[0].peptidoform.proforma == proforma


@pytest.mark.parametrize(
    ("written", "proforma"),
    [
        ("_AK(gl)R_", "AK[+114.0429]R"),
        ("_(gl)QAR_", "Q[-17.0265]AR"),
        ("_(gl)EAR_", "E[-18.0106]AR"),
        ("_(Glu->pyro-Glu)EAR_", "E[-18.0106]AR"),
        ("_(ac)ApSM(ox)pYR_", "[+42.0106]-AS[+79.9663]M[+15.9949]Y[+79.9663]R"),
        ("_AS(Phospho (STY))K(GlyGly (K))R_", "AS[+79.9663]K[+114.0429]R"),
    ],
)
def test_maxquants_codes_depend_on_the_residue(written, proforma):
    assert notation.peptidoform(Source(write("x", "")), maxquant_notation.parse(written)).proforma == proforma


def test_maxquants_evidence_stands_for_a_run_beside_its_larger_table_and_shows_its_labels(local):
    header = [
        "Raw file",
        "m/z",
        "Retention time",
        "Retention length",
        "Intensity",
        "Charge",
        "Sequence",
        "PEP",
        "Proteins",
    ]
    rows = [(run, 464.7347, 10, 1, 1e6, 2, "PEPTIDEK", 1e-5, "P1") for run in "ab"]
    nameless = [(run, 400 + n, n, 1, 1e5, 2, "", "", "") for run in "ab" for n in range(5)]
    local.ingest(write("evidence.txt", tsv(header, *rows)), write("allPeptides.txt", tsv(header, *nameless)))
    assert list(local.quantities().protein) == ["P1", "P1"]
    local.ingest(write("tmt.txt", tsv([*header, "Reporter intensity 1"], ("c", *rows[0][1:], 5))))
    assert local.list("runs").kind[2] == "isobaric labels"


def draft(attributes):
    arrays = array([100], cv(1000514)) + array([5], cv(1000515))
    body = f'<spectrum id="S7" scanNumber="19" {attributes}><spectrumDescription/>{arrays}</spectrum>'
    return mzml(body).replace("<mzML ", '<mzML version="0.99.1" ')


def test_a_draft_of_mzml_keeps_its_ms_level_or_is_refused():
    (found,) = spectra_of(draft('msLevel="2"'))
    assert (found.ms_level, found.scan_number, list(found.arrays["mz"])) == (2, 19, [100])
    with pytest.raises(BadFileError, match="states no MS level"):
        spectra_of(draft(""))


def test_the_halves_of_a_cross_link_are_no_psms(local):
    linked = MZID.replace("</SpectrumIdentificationItem>", cv(1002511, 1) + "</SpectrumIdentificationItem>")
    assert hits_of(MZID) and not hits_of(linked)
    local.ingest(write("r.mzid", linked))
    assert list(local.list("runs").kind) == ["cross-links"]


@pytest.mark.parametrize(
    ("difference", "proforma"),
    [
        (0.002, "PEPTIDEK"),
        (1.0034, "PEPTIDEK"),
        (0.984, "[+0.9840]?PEPTIDEK"),
        (80.971, "[+79.9663]?PEPTIDEK"),
        (-128.0951, "[-128.1000]?PEPTIDEK"),
    ],
)
def test_a_declared_open_search_keeps_each_shift_that_is_no_isotope_error(local, difference, proforma):
    window = {"lower": -150, "upper": 500, "units": 0}
    header = "".join(f'<parameter name="precursor_mass_{name}" value="{value}"/>' for name, value in window.items())
    local.ingest(write("r.pep.xml", pepxml(query(1, hit(), mz=464.73474 + difference / 2), header=header)))
    assert local.psms().proforma[0] == proforma


def test_a_few_heavy_standards_do_not_make_a_run_labelled():
    assert labels_among(["PEPK[+8.0142]"] * 5 + ["PEPK"] * 95) == []
    assert labels_among(["[+304.2054]-PEPK", "[+32.0564]-PEPK"] * 5) == ["dimethyl", "iTRAQ"]


@pytest.mark.parametrize(
    ("step", "width", "cycles", "is_dia"), [(25, 25, 9, True), (2, 2, 9, True), (37, 1.6, 9, False), (25, 25, 1, False)]
)
def test_dia_cycles_through_windows_that_are_wide_or_tile_a_range(step, width, cycles, is_dia):
    low = np.tile(400.0 + step * np.arange(20), cycles)
    assert is_data_independent(low, low + width) == is_dia


def test_a_total_or_a_remark_is_no_protein():
    source = Source(write("a.csv", "protein,ppm\nP1,5\nP2,7\nTotal,12\nMeasured in May,\n"))
    assert [each.identifier for each in abundance.read(source)] == ["P1", "P2"]


@pytest.mark.parametrize(
    ("proforma", "labels"),
    [
        ("[+140.0950]-PEPK[+140.0950]", ["mTRAQ"]),
        ("[+295.1896]-PEPR", ["TMTpro"]),
        ("PEPK[+4.0085]", ["18O"]),
        ("PEPR-[+4.0085]", ["18O"]),
        ("PEPK[+4.0251]", ["SILAC"]),
        ("[+28.0313]-PEPK[+28.0313]", ["dimethyl"]),
        ("A[+28.0313]EPR", ["dimethyl"]),
        ("K[+28.0313]SAPK[+28.0313]R", []),
        ("[+27.9949]-PEPK", []),
    ],
)
def test_labels_are_told_from_modifications_of_like_mass(proforma, labels):
    assert labels_among([proforma] * 5) == labels


def test_mokapots_table_gives_runs_scans_precursors_and_decoys():
    header = ("spectrum_id", "peptide", "is_target", "run", "expmass", "charge", "mokapot PEP", "protein_list")
    row = ("controllerType=0 controllerNumber=1 scan=63", "PEPTIDEK", False, "A1", 927.455, 2, 0.1, "['P1', 'P2']")
    (batch,), _ = read(tsv(header, row))
    assert (batch.search.run, batch.queries[0].scan, batch.hits[0][-2:]) == ("A1", 63, (("P1", "P2"), True))
    assert batch.queries[0].precursor_mz == pytest.approx(464.7348, abs=1e-4)


@pytest.mark.parametrize("peptide", ["-.KPEEK(3)--SEIVK(2).-", "-.KPEEKR(1,5)-LOOP.-"])
def test_a_pin_of_cross_links_is_refused_as_such(peptide):
    with pytest.raises(BadFileError, match=r"cross-linked.*linear peptides"):
        read(tsv(("SpecId", "Label", "scannr", "Score", "Peptide", "Proteins"), ("T-0", 1, 1, 2, peptide, "P1")))
