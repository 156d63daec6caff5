import numpy as np
import pytest
from pyteomics.mass import fast_mass

from helpers import array, cv, hit, ladder, mzml, pepxml, query, spectrum, sqt, write
from mspire_py import MspireError

OXIDISED = '<modification_info><mod_aminoacid_mass position="1" mass="147.0354"/></modification_info>'
ALBUMIN = "sp|P02769|ALBU_BOVIN"


@pytest.fixture
def filled(lab):
    first = pepxml(
        query(
            1,
            hit("MAAK", ALBUMIN, inside=OXIDISED, shift=15.9949, xcorr=4),
            hit("GGK", "DECOY_P2", 2, xcorr=1),
            mz=400,
            time=10,
        ),
        query(2, hit("MAAK", ALBUMIN, xcorr=3.3), charge=3, mz=500, time=20),
        query(3, hit("LLR", "P2;P3", xcorr=2), mz=600, time=30),
        run="a",
    )
    second = pepxml(
        query(1, hit("MAAK", ALBUMIN, xcorr=2.5), mz=700, time=40),
        query(2, hit("GGK", "DECOY_P2", xcorr=0.5), mz=800, time=50),
        run="b",
    )
    lab.ingest(
        write("a.pep.xml", first),
        write("b.pep.xml", second),
        write("db.fasta", f">{ALBUMIN} Albumin\nMAAKLL\n>P9\nGG\n"),
    )
    return lab


def test_each_filter_picks_its_hits(filled):
    cases = [
        ({}, [4, 1, 3.3, 2, 2.5, 0.5]),
        ({"run": "b"}, [2.5, 0.5]),
        ({"peptide": "maak"}, [4, 3.3, 2.5]),
        ({"peptide": "*L*"}, [2]),
        ({"protein": "P2"}, [2]),
        ({"protein": "P02769"}, [4, 3.3, 2.5]),
        ({"protein": "P0276"}, []),
        ({"protein": "*_bovin"}, [4, 3.3, 2.5]),
        ({"modification": "oxidation"}, [4]),
        ({"modification": "M:16"}, [4]),
        ({"modification": "15.995"}, [4]),
        ({"modification": "15.98"}, []),
        ({"modification": "K:15.99"}, []),
        ({"charge": np.int64(3)}, [3.3]),
        ({"scan": 2}, [3.3, 0.5]),
        ({"max_rank": 1, "decoys": True}, [0.5]),
        ({"score": ["XCorr>=2", "xcorr<=3.3"]}, [3.3, 2, 2.5]),
        ({"mz": (450, 650)}, [3.3, 2]),
        ({"rt_s": (None, 20)}, [4, 1, 3.3]),
        ({"max_q": 0.25}, [4, 3.3, 2, 2.5]),
    ]
    for filters, scores in cases:
        assert list(filled.psms(**filters).xcorr) == scores, filters


def test_a_filter_that_names_nothing_says_what_there_is(filled):
    for filters, hint in (
        ({"run": "c"}, "a, b"),
        ({"score": "hyperscore>1"}, "xcorr"),
        ({"modification": "sparkle"}, "Oxidation"),
        ({"max_q": 5}, "0.01"),
        ({"charge": [2, 3]}, "one whole number"),
    ):
        with pytest.raises(MspireError, match=hint):
            filled.psms(**filters)


def test_peptides_and_proteins_sum_up_their_hits(filled):
    filled.fir()
    peptides = filled.peptides().set_index("peptide")
    assert list(peptides.loc["MAAK", ["spectra", "runs", "charges", "peptidoforms", "q_value"]]) == [
        3,
        2,
        "2;3",
        "MAAK;M[+15.9949]AAK",
        0.5,
    ]
    assert list(peptides.loc["GGK", ["spectra", "hits", "is_decoy"]]) == [1, 2, True]
    proteins = filled.proteins().set_index("protein")
    assert list(proteins.loc[ALBUMIN, ["peptides", "spectra", "length", "description"]]) == [1, 3, 6, "Albumin"]
    assert proteins.hits["P9"] == 0
    assert list(filled.proteins(peptide="LLR").protein) == ["P2", "P3"]


def test_a_run_searched_twice_counts_its_spectra_once(filled):
    filled.ingest(write("b.sqt", sqt((1, 700, ("K.MAAK.A", fast_mass("MAAK"), 2.5, ALBUMIN)))))
    assert list(filled.peptides(peptide="MAAK")[["spectra", "hits"]].iloc[0]) == [3, 4]
    assert filled.proteins(protein=ALBUMIN).spectra[0] == 3


def test_a_score_named_like_a_column_does_not_hide_it(lab):
    lab.ingest(write("r.pep.xml", pepxml(query(1, hit(charge=9)))))
    assert list(lab.psms()[["charge", "score_charge"]].iloc[0]) == [2, 9]


def test_a_chromatogram_sums_the_peaks_in_its_window_in_time_order(lab):
    mobility = array([1.0, 1.2, 1.0], cv(1003006))
    scans = [
        spectrum("scan=1", time=30, mz=[500, 500.004, 500.006], intensity=[1, 2, 4], more=mobility),
        spectrum("scan=2", 2, 31, 500, mz=[500], intensity=[99]),
        spectrum("scan=3", time=10, mz=[], intensity=[]),
        spectrum("scan=4", time=20, mz=[600, 499.999, 100], intensity=[8, 16, 32], more=mobility),
    ]
    lab.ingest(write("r.mzML", mzml(*scans)))
    assert lab.xic(500)[["scan", "intensity"]].to_numpy().tolist() == [[3, 0], [4, 16], [1, 3]]
    assert list(lab.xic([500, 600], tolerance_mz=0.5, rt_s=(15, None)).intensity) == [16, 7, 8, 0]
    assert list(lab.xic(500, mobility=(1.1, None)).intensity) == [0, 16, 2]
    assert list(lab.scans(ms_level=1, rt_s=(15, 25)).scan) == [4]
    assert list(lab.scans(mz=(499, 501), charge=2).scan) == [2]


def test_sql_reads_the_views(filled):
    joined = "v_psms JOIN v_psm_scores USING (search_id, psm) WHERE name = 'xcorr' AND peptide LIKE 'M%'"
    assert filled.sql(f"SELECT max(value) AS best FROM {joined}").best[0] == 4


def test_sql_cannot_write(filled, tmp_path):
    attempts = [
        "DELETE FROM psms",
        "DROP VIEW v_psms",
        "WITH gone AS (DELETE FROM psms RETURNING 1) SELECT * FROM gone",
        "SELECT 1; DELETE FROM psms",
        "COMMIT; DELETE FROM psms",
        "SET TRANSACTION READ WRITE",
        "PRAGMA query_only = 0",
        "ATTACH 'side.db' AS side",
        "VACUUM INTO 'side.db'",
    ]
    for statement in attempts:
        with pytest.raises(MspireError):
            filled.sql(statement)
    assert len(filled.psms()) == 6
    assert not (tmp_path / "side.db").exists()


@pytest.mark.parametrize("wanted", [{"run": []}, {"protein": ""}, {"decoys": "False"}, {"rt_s": (900, 600)}])
def test_a_filter_that_cannot_be_meant_is_refused(local, wanted):
    local.ingest([write("r.pep.xml", ladder("TTD"))])
    with pytest.raises(MspireError):
        local.psms(**wanted)
