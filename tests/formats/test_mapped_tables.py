"""Other programs' tables, and the mappings that describe them."""

import gzip
import json
import re

import numpy as np
import pandas as pd
import pytest
from pyteomics.mass import fast_mass

import mspire_py
from helpers import DATA, ROOT, hits_of, needs_data, read, tsv, warnings_in, write
from mspire_py import BadFileError
from mspire_py.formats import columnar
from samples import SAMPLES

DIANN = "Run", "Modified.Sequence", "Precursor.Charge", "Protein.Group", "Precursor.Quantity", "Q.Value", "RT"
MSSTATS = "ProteinName", "PeptideSequence", "PrecursorCharge", "Condition", "BioReplicate", "Run", "Intensity"
MINE = """
program = "Mine"
holds = "ions"
[columns]
run = "file"
peptide = "seq"
proteins = "prot"
intensity = "area"
"""


def ions_of(lab, content, name="table.tsv", **options):
    lab.ingest(write(name, content), **options)
    return lab.ions()


def refusal(lab, content, name="table.tsv", **options):
    with pytest.raises(BadFileError) as refused:
        lab.ingest(write(name, content), **options)
    return str(refused.value)


@pytest.mark.parametrize("name", ["psm.tsv", "msms.txt", "r.psmtsv", "r.sage.tsv", "r.mokapot.txt"])
def test_each_programs_psm_has_the_same_peptidoform_scan_and_time(name):
    (batch,) = read(SAMPLES[name], name)[0]
    assert (batch.search.run, batch.queries[0].scan, batch.queries[0].rt_s) == ("r", 12, 90)
    assert batch.hits[0].peptidoform.proforma == "PEPM[+15.9949]K"
    assert batch.hits[0].proteins == ("P1", "P2")


@pytest.mark.parametrize("name", ["combined_ion.tsv", "evidence.txt", "lfq.tsv", "report.tsv", "sn.tsv", "msstats.csv"])
def test_each_programs_ion_has_the_same_peptidoform_and_intensity(local, name):
    (row,) = ions_of(local, SAMPLES[name], name).itertuples()
    assert (row.run, row.proforma, row.charge, row.proteins, row.intensity) == ("r", "PEPM[+15.9949]K", 2, "P1;P2", 500)
    assert row.rt_s == 90 or name in ("lfq.tsv", "msstats.csv")


@pytest.mark.parametrize(
    ("written", "proforma"),
    [
        ("(UniMod:1)AC(UniMod:4)K", "[+42.0106]-AC[+57.0215]K"),
        ("_[Acetyl (Protein N-term)]AS[Phospho (STY)]K_.2", "[+42.0106]-AS[+79.9663]K"),
        (".(Acetyl)AM(Oxidation)K", "[+42.0106]-AM[+15.9949]K"),
        ("n[42.0106]AMK", "[+42.0106]-AMK"),
        ("(gl)QAK", "Q[-17.0265]AK"),
        ("AK[Lys8]", "AK[+8.0142]"),
    ],
)
def test_notations(local, written, proforma):
    assert ions_of(local, tsv(DIANN, ("r", written, 2, "P", 5, 0, 1))).proforma[0] == proforma


def test_fragpipe_lists_shifts_and_not_whole_masses():
    text = SAMPLES["psm.tsv"].decode().replace("4M(15.9949)", "N-term(42.0106), 5K(145.0198)")
    assert hits_of(text)[0].peptidoform.proforma == "[+42.0106]-PEPMK[+145.0198]"
    with pytest.raises(BadFileError, match=r'line 2: the modification "3M\(15.9949\)" does not fit'):
        hits_of(SAMPLES["psm.tsv"].replace(b"4M(", b"3M("))


def test_maxquant_gains_its_fixed_modification_and_a_protein_for_its_decoys():
    header = "Raw file", "Scan number", "Modified sequence", "Charge", "Mass", "Proteins", "PEP", "Delta score", "Decoy"
    peptides = "ACK", "CCDR", "PEPTIDEK", "LCMR", "GGCK", "WCTR"
    rows = [
        (
            "r",
            at,
            f"_{each}_",
            2,
            fast_mass(each) + 57.02146 * each.count("C"),
            *(("P1", 0, 1, "") if at else ("", 0, 1, "+")),
        )
        for at, each in enumerate(peptides)
    ]
    first, second, *_ = hits_of(tsv(header, *rows))
    assert (first.proteins, first.flagged_decoy) == (("REV__ACK",), True)
    assert second.peptidoform.proforma == "C[+57.0215]C[+57.0215]DR"


def test_metamorpheus_keeps_the_first_of_several_readings_with_all_their_proteins():
    text = SAMPLES["r.psmtsv"].decode().replace("on M]K", "on M]K|PEM[Common Variable:Oxidation on M]PK")
    (found,) = hits_of(re.sub(r"(616\.\d+)", r"\1|\1", text))
    assert (found.peptidoform.sequence, found.proteins) == ("PEPMK", ("P1", "P2"))


def test_zero_and_imputed_values_are_missing_but_an_identification_stays(local):
    header = "R.FileName", "EG.PrecursorId", "PG.ProteinGroups", "FG.Quantity", "EG.Qvalue", "EG.IsImputed", "EG.ApexRT"
    rows = [
        ("r", "_AAK_.2", "P", 0, 0.001, False, 3),
        ("r", "_ACK_.2", "P", 1, 0.001, False, 3),
        ("r", "_CCK_.3", "P", 90, 0.2, True, 3),
        ("r", "_DDK_.2", "P", "Filtered", "NaN", False, ""),
        *[("r", "_EEK_.2", "P", 70, 0.001, False, 3)] * 6,
    ]
    found = ions_of(local, tsv(header, *rows))
    assert list(zip(found.peptide, found.charge, found.intensity.fillna(-1), strict=True)) == [
        ("AAK", 2, -1),
        ("ACK", 2, -1),
        ("CCK", 3, -1),
        ("EEK", 2, 70),
    ]


def test_maxquants_matches_are_transfers_though_they_were_fragmented_or_lack_a_modified_sequence(local):
    header = "Raw file", "Modified sequence", "Mod. peptide ID", "Type", "Charge", "Proteins", "Intensity", "PEP", "id"
    rows = [
        ("a", "", 7, "TIMS-MULTI-MATCH"),
        ("b", "_AM(ox)K_", 7, "TIMS-MULTI-MSMS"),
        ("c", "_AMK_", 8, "MULTI-MATCH-MSMS"),
    ]
    found = ions_of(local, tsv(header, *((*row, 2, "P", 50, 0.01, at) for at, row in enumerate(rows))))
    assert found.proforma.tolist() == ["AM[+15.9949]K", "AM[+15.9949]K", "AMK"]
    assert found.evidence.tolist() == ["transferred", "identified", "transferred"]


def test_a_gene_from_a_table_stays_out_of_the_description_in_the_matrix(local):
    rows = [("r", "AAK", 2, "P1", 500, 0.001, 3, "ALB", "Albumin"), ("r", "CCK", 2, "P2", 900, 0.001, 4, "TF", "")]
    local.ingest(write("report.tsv", tsv((*DIANN, "Genes", "First.Protein.Description"), *rows)))
    matrix = local.quantities(wide=True).fillna({"description": ""})
    assert (matrix.gene.tolist(), matrix.description.tolist()) == (["ALB", "TF"], ["Albumin", ""])


def test_a_column_with_decimal_commas_keeps_them_in_a_table_of_decimal_points(local):
    rows = [("r", "AAK", 2, "P", 500.5, 0.0012, "108,71"), ("r", "CCK", 2, "P", 900.5, 0.0012, "42,157")]
    assert (ions_of(local, tsv(DIANN, *rows)).rt_s / 60).tolist() == pytest.approx([108.71, 42.157])


def test_a_column_that_a_later_sage_adds_is_no_run_and_joined_charges_are_none(local):
    header = "peptide", "charge", "proteins", "q_value", "score", "spectral_angle", "new", "a.mzML", "b.mzML.gz"
    found = ions_of(local, tsv(header, ("AAK", -1, "P", 0.001, 1, 1, 77, 5, 6)))
    assert found.run.tolist() == ["a", "b"] and found.charge.isna().all()


def test_a_header_may_be_longer_than_the_head_of_the_file(local):
    names = [f"a_long_name_of_a_run_as_labs_have_them_{at:04}" for at in range(800)]
    header = ["Peptide Sequence", "Modified Sequence", "M/Z", "Charge", "Assigned Modifications", "Protein"]
    header += [f"{name} {what}" for what in ("Spectral Count", "Apex Retention Time", "Intensity") for name in names]
    assert len(ions_of(local, tsv(header, ["AAK", "AAK", 300, 2, "", "P", *[1] * 2400]))) == 800


def test_text_parquet_and_a_european_spreadsheet_give_the_same_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(columnar, "_BLOCK_CHARACTERS", 1 << 16)
    monkeypatch.setattr(columnar, "_BLOCK_ROWS", 700)
    rng = np.random.default_rng(0)
    peptides = ["".join(rng.choice(list("ADEFGK"), 12)) for _ in range(1500)]
    rows = [
        (run, each, 2, f"P{at % 90}", rng.lognormal(12), rng.random() / 100, 1.5)
        for at, each in enumerate(peptides)
        for run in "abc"
    ]
    table = pd.DataFrame(rows, columns=DIANN).assign(**{"First.Protein.Description": 'a "long"\nname; or two'})
    table.to_parquet("a.parquet")
    write("b.parquet.gz", gzip.compress((tmp_path / "a.parquet").read_bytes()))
    table.drop(columns="First.Protein.Description").to_csv("c.tsv", sep="\t", index=False)
    table.to_csv("d.csv", sep=";", decimal=",", lineterminator="\r\n", encoding="utf-16")
    found = []
    for name in ("a.parquet", "b.parquet.gz", "c.tsv", "d.csv"):
        (lab := mspire_py.connect("store.db", name)).ingest(name)
        found.append(lab.ions().drop(columns=["experiment", "file"]))
    assert found[0].intensity.sum() == pytest.approx(table["Precursor.Quantity"].sum(), rel=1e-12)
    assert len(found[0]) == 4500 and all(each.equals(found[0]) for each in found)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (("r", "AAK", 2, "P", "high", 0, 1), 'line 4: Precursor.Quantity is "high", which is not a number'),
        (("r", "AAK", 2, "P", -3.2, 0, 1), "line 4: Precursor.Quantity .* logarithm"),
        (("r", "AAK", 2.5, "P", 5, 0, 1), "line 4: Precursor.Charge .* whole number"),
        (("r", "A?K(", 2, "P", 5, 0, 1), "line 4: .* is not a peptide"),
        (("", "AAK", 2, "P", 5, 0, 1), "line 4: a row names no run"),
        (("r", "AAK", 2, "P", 5, 0, 1, 9), "line 4: it has 8 cells where the header has 7"),
    ],
)
def test_a_bad_row_is_refused_with_its_line(local, row, message):
    assert re.search(message, refusal(local, tsv(DIANN, ("r", "CCK", 2, "P", 5, 0, 1), (), row)))


def test_a_cut_file_is_refused(local, tmp_path):
    text = tsv(DIANN, ("r", "CCK", 2, "P", 5, 0, 1))
    assert "line 3: the file is cut short" in refusal(local, text + "r\tAAK\t2\tP\t12")
    pd.read_csv(write("whole.tsv", text), sep="\t").to_parquet("whole.parquet")
    assert "not sound Parquet" in refusal(local, (tmp_path / "whole.parquet").read_bytes()[:-30], "cut.parquet")


def test_a_missing_column_is_named_with_the_nearest_even_in_a_folder(local):
    write("out/report.tsv", SAMPLES["report.tsv"].replace(b"Precursor.Quantity", b"Precursor.Quant"))
    with pytest.raises(
        BadFileError, match=r'DIA-NN, but has no column "Precursor.Quantity" \(the nearest are "Precursor.Quant"'
    ):
        local.ingest("out")


def test_a_run_of_two_samples_is_refused_unless_it_has_channels(local, caplog):
    rows = ("P", "AAK", 2, "A", 1, "r", 5), ("P", "AAK", 2, "B", 2, "r", 6)
    assert 'line 3: the run "r" is of two samples: A, 1 and B, 2' in refusal(local, tsv(MSSTATS, *rows))
    local.ingest(write("tmt.tsv", tsv((*MSSTATS, "Channel"), (*rows[0], "126"), (*rows[1], "127N"))))
    with pytest.raises(mspire_py.EstimateWithheldError, match="labels"):
        local.quant()


def test_an_unknown_word_for_the_evidence_is_not_guessed(local, caplog):
    assert ions_of(local, SAMPLES["evidence.txt"].replace(b"MULTI-MSMS", b"NEW-KIND")).evidence.isna().all()
    assert '"NEW-KIND"' in warnings_in(caplog)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (('"area"', '"areas"'), r'no column "areas" \(the nearest are "area"'),
        (("peptide =", "peptid ="), '"peptid" is no role for ions; the nearest are "peptide"'),
        (("holds", "hold"), '"hold" is no key'),
        (('"ions"', '"ion"'), 'holds must be "psms" or "ions"'),
        (('run = "file"', 'time = "file"'), "lacks time_unit"),
        (('intensity = "area"', ""), 'lacks "intensity"'),
        (("[columns]", "[columns"), "line 4"),
    ],
)
def test_a_faulty_mapping_says_what_to_mend(local, change, message):
    table = tsv(("file", "seq", "prot", "area"), ("r", "AAK", "P", 5))
    assert re.search(message, refusal(local, table, mapping=write("m.toml", MINE.replace(*change))))
    assert len(ions_of(local, table, mapping=write("m.toml", MINE))) == 1


def test_a_mapping_that_fits_no_file_of_a_folder_is_an_error(local):
    write("in/x.fasta", ">P\nMKV\n"), write("in/t.tsv", tsv(("file", "seq", "prot", "height"), ("r", "AAK", "P", 5)))
    with pytest.raises(BadFileError, match=r't.tsv: it has no column "area"'):
        local.ingest("in", mapping=write("m.toml", MINE))


@needs_data
def test_real_tables_give_their_counted_contents():
    for at, entry in enumerate(json.loads((DATA / "pipelines/manifest.json").read_text())):
        (lab := mspire_py.connect(f"{at}.db")).ingest(DATA / "pipelines" / entry["file"])
        expect = entry["expect"]
        rows = lab.psms() if expect["query"] == "psms" else lab.ions().query("intensity > 0")
        assert (len(rows), rows.run.nunique(), rows.peptide.nunique()) == (
            expect["rows"],
            expect["runs"],
            expect["peptides"],
        )
        for name, found in {
            "median_rt_s": ("rt_s", "median"),
            "mean_calc_mass": ("calc_mass", "mean"),
            "intensity_sum": ("intensity", "sum"),
        }.items():
            assert name not in expect or rows[found[0]].agg(found[1]) == pytest.approx(expect[name], rel=1e-5, abs=0.02)


@needs_data
def test_the_mappings_in_the_docs_read_real_tables():
    discoverer, alphapept = re.findall(r"```toml\n(.*?)```", (ROOT / "docs/pipelines.md").read_text(), re.DOTALL)
    path = DATA / "pipelines/proteome_discoverer/psms.csv.xz"
    (lab := mspire_py.connect("store.db", "pd")).ingest(path, mapping=write("pd.toml", discoverer))
    psms, table = lab.psms(), pd.read_csv(path)
    assert (len(psms), psms.run.nunique()) == (247, 15)
    assert psms.calc_mass.mean() == pytest.approx(table["MH...Da."].mean() - 1.00728, abs=0.01)
    assert psms.rt_s.median() == pytest.approx(60 * table["RT..min."].median())
    path = DATA / "pipelines/alphapept/hye_results.csv.xz"
    (lab := mspire_py.connect("store.db", "ap")).ingest(path, mapping=write("ap.toml", alphapept))
    ions, table = lab.ions(), pd.read_csv(path)
    assert set(ions.peptide) == set(table.sequence_naked.str.removesuffix("_decoy"))
    assert (ions.is_decoy.sum(), ions.proforma.str.contains("INFO").sum()) == (44, 0)
    assert ions.intensity.sum() == pytest.approx(table.drop_duplicates().ms1_int_sum_apex_dn.sum())
