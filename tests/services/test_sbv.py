import re
from pathlib import Path

import numpy as np
import pytest

import mspire_py
from helpers import DATA, false_share, ladder, needs_data, warnings_in, write
from mspire_py import MspireError
from mspire_py.simulate.hits import PEPTIDES_IN_PROTEIN, HitSettings, simulate_hits


def loaded(lab, searched, edit=None):
    folder, truth = searched
    lab.ingest(
        *(
            write(path.name, edit(path.read_text()) if edit and path.suffix == ".xml" else path.read_text())
            for path in (folder / "data").iterdir()
        )
    )
    lab.annotate("abundance", folder / "abundance.tsv")
    return truth


def combined(table):
    return table.set_index("validator").loc["combined"]


def without_decoys(text):
    return re.sub(r'<search_hit [^>]*protein="DECOY_.*?</search_hit>', "", text, flags=re.S)


def test_with_no_flags_every_validator_agrees_with_the_truth(lab, searched):
    truth = loaded(lab, searched)
    table = lab.sbv(0.1)
    true = false_share(lab.psms(max_q=0.1, decoys=False), truth)
    assert list(table.validator) == ["residue C", "transmembrane", "abundance", "combined"]
    assert table.accepted[0] == len(lab.psms(max_q=0.1, decoys=False))
    assert abs(combined(table).fir - true) < 0.03
    assert (table.fir - true).abs().max() < 0.08
    assert combined(table).fir_low < true < combined(table).fir_high
    assert lab.sbv(0.1).equals(table)


@pytest.mark.parametrize("background", ["digest", "frequency"])
def test_backgrounds_agree_with_the_low_ranks(local, searched, background):
    loaded(local, searched)
    other = local.sbv(background=background)
    assert other.background[0] == background
    assert list(other.false_share[:3]) == pytest.approx(list(local.sbv().false_share[:3]), abs=0.04)


def test_a_curve_of_peptides(local, searched):
    loaded(local, searched)
    curve = local.sbv(curve=True, level="peptide").query("validator == 'combined'").set_index("threshold")
    assert curve.accepted[0.05] == len(local.peptides(max_q=0.05, decoys=False))
    assert curve.fir[0.2] > curve.fir[0.05]


def test_it_needs_no_decoys(local, searched):
    truth = loaded(local, searched, without_decoys)
    found = combined(local.sbv(0.1))
    best = local.psms().sort_values("expect").drop_duplicates(["run", "scan"]).head(found.accepted)
    assert found.fir_low < false_share(best, truth) < found.fir_high
    assert combined(local.sbv(top=found.accepted)).fir == pytest.approx(found.fir)


def test_it_catches_decoys_that_understate_the_error(local, searched, caplog):
    loaded(local, searched)
    local.fir(decoy_ratio=6)
    assert combined(local.sbv(0.02)).z > 2
    assert "above the 2% that is claimed" in warnings_in(caplog)
    assert "errs high" not in warnings_in(caplog)


def test_an_excess_among_the_surest_hits_names_its_two_causes(local, caplog):
    hits = simulate_hits(HitSettings(60_000, separation=10, fading=0.3, cysteine_yield=0.1), np.random.default_rng(0))
    lines = ["SpecId\tLabel\tScanNr\trank\tXcorr\tPeptide\tProteins"]
    others = np.random.default_rng(1).integers(len(hits.has_cysteine), size=len(hits.is_true))
    for scan, is_decoy in enumerate((hits.decoy_score >= hits.target_score).tolist()):
        best = (hits.decoy_peptide if is_decoy else hits.target_peptide)[scan]
        for rank, peptide, decoy, score in (
            (1, best, is_decoy, max(hits.decoy_score[scan], hits.target_score[scan])),
            (3, others[scan], False, -5),
        ):
            sequence = f"{peptide:07d}".translate(str.maketrans("0123456789", "ADEFGHLMNP"))
            sequence += "C" * int(hits.has_cysteine[peptide]) + "KR"[decoy]
            protein = f"{'DECOY_' * decoy}P{peptide // PEPTIDES_IN_PROTEIN}"
            lines.append(f"{scan}_{rank}\t{1 - 2 * decoy}\t{scan}\t{rank}\t{score:.4f}\t{sequence}\t{protein}")
    local.ingest(write("fading.pin", "\n".join(lines) + "\n"))
    local.sbv()
    assert "already at a claimed 0.2%" in warnings_in(caplog)
    local.report(out="report")
    assert "sample bias errs high" in Path("report/report.html").read_text()


def test_a_list_of_peptides_and_a_filter_are_judged(local, searched):
    truth = loaded(local, searched)
    poor = local.psms(max_q=1, decoys=False).query("expect > 1").peptide
    assert combined(local.sbv(peptides=write("mine.txt", "\n".join(poor)))).fir > 0.4
    done = local.filter(xcorr=1.4)
    found = combined(local.sbv(analysis=done.analysis[0]))
    assert found.accepted == done.accepted[0]
    assert (
        found.fir_low
        < false_share(local.psms(analysis=done.analysis[0], max_q=1, decoys=False), truth)
        < found.fir_high
    )


def test_a_users_list_serves_either_way_round(local, searched):
    loaded(local, searched)
    rows = [line.split() for line in (searched[0] / "abundance.tsv").read_text().splitlines()]
    found = [
        combined(
            local.sbv(
                0.1, protein_list=write("l.txt", "\n".join(name for name, ppm in rows if (float(ppm) > 100) == high))
            )
        ).fir
        for high in (True, False)
    ]
    assert found == pytest.approx([combined(local.sbv(0.1, min_abundance=100)).fir] * 2, abs=0.005)


def test_the_plateau_can_be_overridden_and_plotted(local, searched):
    loaded(local, searched)
    assert local.sbv(plateau=500).plateau[0] == 500
    assert "plateau ends" in local.plot("plateau", "p.svg").read_text()
    for what in ("fir", "scores", "sbv"):
        assert local.plot(what, f"{what}.png").read_bytes().startswith(b"\x89PNG")


def test_what_cannot_be_used_is_explained_and_not_estimated(local):
    local.ingest(write("r.pep.xml", ladder("T" * 300 + "TD" * 50)))
    table = local.sbv().set_index("validator")
    assert table.fir.isna().all()
    assert "no background" in table.left_out["residue C"]
    assert "mspire annotate abundance" in table.left_out["abundance"]


def test_input_that_is_filtered_already_gets_a_warning(local, searched, caplog):
    def only_confident(text):
        kept = lambda query: query[0] if float(re.search(r'"expect" value="(.*?)"', query[0])[1]) < 0.01 else ""  # noqa: E731
        return re.sub(r"<spectrum_query .*?</spectrum_query>", kept, text, flags=re.S)

    loaded(local, searched, only_confident)
    for command in (local.fir, local.rescore, local.sbv):
        caplog.clear()
        command()
        assert "filtered already" in warnings_in(caplog), command


def test_the_comparison_ranks_the_methods_as_the_dissertation_does(local, searched):
    loaded(local, searched)
    table = local.sbv(compare=True, entrapment="SIM001").query("threshold == 0.05").set_index("method")
    assert {"together", "separate", "rescoring", "filters"} <= set(table.index)
    assert table.accepted["separate"] < table.accepted["together"] < table.accepted["rescoring"]
    assert table.sbv_fir["separate"] < table.sbv_fir["together"]
    assert table.z["together"] == pytest.approx(
        (table.validators_mean["together"] - 0.05) / table.validators_sd["together"]
    )
    assert table.entrapment_fir.gt(table.entrapment_low).all()
    assert list(local.list("analyses").kind) == ["comparison"]


def test_annotate_reports_the_join_and_warns_of_a_poor_one(lab, caplog):
    lab.ingest(write("db.fasta", ">sp|P1000|A_HUMAN\nMKV\n>sp|P2000|B_HUMAN\nMKL\n"))
    assert lab.annotate("transmembrane", write("tm.txt", "P1000_t1\n")).joined_share[0] == 0
    assert "The file has P1000_t1; the experiment has sp|P1000|A_HUMAN" in warnings_in(caplog)
    assert lab.annotate("transmembrane", "tm.txt", id_pattern="(.*)_t1").joined_share[0] == 0.5
    assert len(lab.list("annotations")) == 1
    with pytest.raises(MspireError, match="not an annotation"):
        lab.annotate("abundance", "db.fasta")
    lab.remove("file", "tm.txt")
    assert lab.sql("SELECT * FROM annotation_values").empty


@needs_data
def test_separate_sequest_searches_go_through_every_step(tmp_path):
    lab = mspire_py.connect(tmp_path / "yeast.db")
    lab.ingest(*Path(DATA, "yeast").glob("*.sqt.xz"), run="yeast")
    lab.annotate("abundance", DATA / "reference" / "yeast-paxdb.txt")
    assert lab.rescore().accepted[0] > 2 * lab.fir().accepted[0]
    found = combined(lab.sbv(0.1, analysis=1))
    assert found.fir_low < 0.1 < found.fir_high


def test_a_fasta_that_was_not_searched_is_not_used(local, searched, caplog):
    local.ingest(*searched[0].glob("data/*.pep.xml"), write("other.fasta", ">other\n" + "ACDEFGHIK" * 99 + "\n"))
    assert local.sbv(transmembrane=True, background="digest").fir.isna().all()
    assert "not the one searched" in caplog.text


def test_a_residue_that_never_occurs_does_not_spoil_the_others(local, searched):
    local.ingest(searched[0] / "data")
    table = local.sbv(0.05, residue=["Z", "C"]).set_index("validator")
    assert "too near" in table.left_out["residue Z"] and table.fir["combined"] == table.fir["residue C"]
    local.peptides(max_q=0.05, decoys=False).to_csv("listed.tsv", sep="\t", index=False)
    assert 0 <= local.sbv(peptides="listed.tsv", level="peptide").fir.iloc[-1] < 0.15


def test_pooled_peptides_can_be_listed_and_a_union_is_warned_of(searched, caplog):
    for name in ("A1", "A2"):
        mspire_py.connect("pool.db", name).ingest(searched[0] / "data" / f"{name}.pep.xml")
    lab = mspire_py.connect("pool.db")
    pooled = lab.fir(experiments=["A1", "A2"], level="peptide")
    assert lab.peptides(max_q=0.01, decoys=False, analysis=pooled.analysis[0]).peptide.nunique() == pooled.accepted[0]
    assert "union" not in caplog.text
    lab.peptides(max_q=0.01)
    assert "union" in caplog.text
