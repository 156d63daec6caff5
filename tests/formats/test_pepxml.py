import numpy as np
import pytest
from pyteomics import pepxml as their_pepxml
from pyteomics import proforma

from helpers import hit, hits_of, pepxml, query, read, run_summary
from mspire_py import BadFileError

FIXED_C = '<aminoacid_modification aminoacid="C" massdiff="57.0215" mass="160.0307" variable="N"/>'
PHOSPHO_S = '<aminoacid_modification aminoacid="S" massdiff="79.9663" mass="166.9984" variable="Y"/>'


def mods(*sites, ends=""):
    inner = "".join(f'<mod_aminoacid_mass position="{position}" mass="{mass}"/>' for position, mass in sites)
    return f"<modification_info {ends}>{inner}</modification_info>"


@pytest.mark.parametrize(
    ("inside", "header", "shift", "expected"),
    [
        (mods((2, 147.035385)), "", 15.9949, "AM[+15.9949]CSK"),
        (mods((2, 147.04)), "", 15.9949, "AM[+15.9949]CSK"),
        ("", FIXED_C, 57.0215, "AMC[+57.0215]SK"),
        (mods((3, 160.0307)), FIXED_C, 57.0215, "AMC[+57.0215]SK"),
        (mods((5, 251.2184)), "", 123.1234, "AMCSK[+123.1234]"),
        (mods(ends='mod_nterm_mass="43.0184" mod_cterm_mass="16.0187"'), "", 41.0266, "[+42.0106]-AMCSK-[-0.9840]"),
        (mods(ends='mod_nterm_mass="1.0079"'), "", 0, "AMCSK"),
        (mods((9, 166.9984)), PHOSPHO_S, 79.9663, "[+79.9663]?AMCSK"),
        (mods((1, 166.9984)), PHOSPHO_S, 79.9663, "[+79.9663]?AMCSK"),
        ("", "", 42.0106, "[+42.0106]?AMCSK"),
    ],
)
def test_modifications_become_proforma_with_the_engines_mass(inside, header, shift, expected):
    (found,) = hits_of(pepxml(query(1, hit("AMCSK", inside=inside, shift=shift)), header=header))
    assert found.peptidoform.proforma == expected
    assert found.peptidoform.mass == pytest.approx(found.reported_mass, abs=1e-3)


def test_the_proforma_means_the_same_to_pyteomics():
    (found,) = hits_of(
        pepxml(
            query(1, hit("AMCSK", inside=mods((2, 147.0354), ends='mod_nterm_mass="43.0184"'), shift=115.027)),
            header=FIXED_C,
        )
    )
    assert proforma.ProForma.parse(found.peptidoform.proforma).mass == pytest.approx(found.peptidoform.mass, abs=1e-5)


def test_a_search_on_average_masses_gives_the_same_peptidoform():
    (found,) = hits_of(pepxml(query(1, hit("AMCSK", inside=mods((2, 147.1926), (3, 160.1388)))), masses="average"))
    assert found.peptidoform.proforma == "AM[+15.9949]C[+57.0215]SK"


def test_each_run_of_a_file_is_named_by_its_base_name():
    runs = [run_summary(query(1, hit()), run=name) for name in (r"C:\data\liver 1.mzML", "/data/v1.2_heart")]
    assert [batch.search.run for batch in read(pepxml(runs=runs))[0]] == ["liver 1", "v1.2_heart"]


def test_prophet_results_and_text_scores_are_kept():
    prophets = "".join(
        f'<analysis_result><{tool}_result probability="{p}"><parameter name="fval" '
        f'value="3"/></{tool}_result></analysis_result>'
        for tool, p in (("peptideprophet", 0.9), ("interprophet", 0.8))
    )
    (batch,), _ = read(pepxml(query(1, hit(inside=prophets, xcorr=2, remark="fine"), hit(rank=2, sp=7))))
    first, second = (dict(zip(batch.search.score_names, row, strict=True)) for row in batch.scores)
    assert (first["peptideprophet_probability"], first["interprophet_probability"], first["interprophet_fval"]) == (
        0.9,
        0.8,
        3,
    )
    assert second["sp"] == 7
    assert np.isnan(second["xcorr"])
    assert batch.text_scores == {0: {"remark": "fine"}}


def test_mascot_has_its_scan_only_in_the_title():
    text = pepxml(query(0, hit())).replace("s.0.0.2", "liver.1233.1233.2.dta")
    assert read(text)[0][0].queries[0].scan == 1233


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('value="1"', 'value="high"', 'expect is "high"'),
        ('peptide="PEPTIDEK"', 'peptide="PEP?"', "not a sequence"),
        ('hit_rank="1"', 'hit_rank="top"', "hit_rank"),
    ],
)
def test_a_bad_value_is_refused_with_its_line(old, new, cause):
    with pytest.raises(BadFileError, match=f"line 3: .*{cause}"):
        read(pepxml(query(1, hit())).replace(old, new))


def test_written_pepxml_is_read_alike_by_pyteomics(study, study_folder):
    path = study_folder / "A1.pep.xml"
    with their_pepxml.PepXML(str(path), use_index=False) as reader:
        theirs = [each["peptide"] for spectrum in reader for each in spectrum["search_hit"]]
    ours = hits_of(path.read_bytes())
    assert [each.peptidoform.sequence for each in ours] == theirs
    assert [each.peptidoform for each in ours] == [each.peptidoform for each in study.runs[0].hits.hits]
