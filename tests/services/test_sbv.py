import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import isotonic_regression

import mspire_py
from helpers import DATA, false_share, ladder, needs_data, page_text, tsv, warnings_in, write
from mspire_py import MspireError
from mspire_py.fir.competition import q_values
from mspire_py.model.wording import percent
from mspire_py.sbv import fitted
from mspire_py.services.sbv.profiles import _never_falling
from mspire_py.services.sbv.tables import excess_among_peptides
from mspire_py.simulate.hits import PEPTIDES_IN_PROTEIN, HitSettings, simulate_hits

LETTERS = str.maketrans("0123456789", "ADEFGHLMNP")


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
    assert list(table.validator) == ["lone peptides", "residue C", "transmembrane", "abundance", "combined"]
    assert table.accepted[0] == len(lab.psms(max_q=0.1, decoys=False))
    assert abs(combined(table).fir - true) < 0.03
    assert (table.fir - true).abs().max() < 0.04
    assert combined(table).fir_low < true < combined(table).fir_high
    assert lab.sbv(0.1).equals(table)


@pytest.mark.parametrize("background", ["digest", "frequency"])
def test_backgrounds_agree_with_the_low_ranks(local, searched, background):
    loaded(local, searched)
    other = local.sbv(background=background, published=True)
    assert other.background[0] == background
    assert list(other.false_share[:3]) == pytest.approx(list(local.sbv(published=True).false_share[:3]), abs=0.04)


def test_a_curve_of_peptides(local, searched):
    loaded(local, searched)
    local.report("out", threshold=0.05)
    curve = local.sbv(curve=True, level="peptide").query("validator == 'combined'").set_index("threshold")
    assert curve.accepted[0.05] == len(local.peptides(max_q=0.05, decoys=False))
    assert f"Of the {curve.accepted[0.05]:,} peptides at 5%, {percent(curve.fir[0.05])} (" in page_text()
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


def test_an_understatement_that_only_shows_further_down_is_warned_of(local, searched, caplog):
    loaded(local, searched)
    local.fir(decoy_ratio=3)
    assert combined(local.sbv(0.002)).fir_low < 0.002
    assert "Where 5% is claimed, sample bias finds" in warnings_in(caplog)


def test_weak_true_indicators_mislead_only_the_plateau_and_that_is_said(local, caplog):
    hits = simulate_hits(HitSettings(60_000, separation=10, fading=0.3, cysteine_yield=0.1), np.random.default_rng(0))
    lines = ["SpecId\tLabel\tScanNr\trank\tXcorr\tPeptide\tProteins"]
    others = np.random.default_rng(1).integers(len(hits.has_cysteine), size=len(hits.is_true))
    for scan, is_decoy in enumerate((hits.decoy_score >= hits.target_score).tolist()):
        best = (hits.decoy_peptide if is_decoy else hits.target_peptide)[scan]
        for rank, peptide, decoy, score in (
            (1, best, is_decoy, max(hits.decoy_score[scan], hits.target_score[scan])),
            (3, others[scan], False, -5),
        ):
            sequence = f"{peptide:07d}".translate(LETTERS)
            sequence += "C" * int(hits.has_cysteine[peptide]) + "KR"[decoy]
            protein = f"{'DECOY_' * decoy}P{peptide // PEPTIDES_IN_PROTEIN}"
            lines.append(f"{scan}_{rank}\t{1 - 2 * decoy}\t{scan}\t{rank}\t{score:.4f}\t{sequence}\t{protein}")
    local.ingest(write("fading.pin", "\n".join(lines) + "\n"))
    assert combined(local.sbv()).fir_low < 0.01 and not warnings_in(caplog)
    local.sbv(published=True)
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
    assert "only 350 target hits" in table.left_out["combined"]
    assert "no background" in local.sbv(published=True).left_out[0]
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
    assert table.sbv_fir["separate"] < table.sbv_fir["together"] and table.z["separate"] < 0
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
    found = combined(lab.sbv(0.1, analysis=1, published=True))
    assert found.fir_low < 0.1 < found.fir_high
    assert found.fir_low < combined(lab.sbv(0.1, analysis=1)).fir < found.fir_high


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


def top_hits_alone(searched, name, keep):
    """A store of the searches' first ranks. `keep` is given each query that a decoy wins."""

    def query(found):
        head, first = re.match(r"(.*?)(<search_hit .*?</search_hit>)", found[0], re.S).groups()
        is_dropped = ' protein="DECOY_' in first.partition(">")[0] and not keep()
        return "" if is_dropped else f"{head}{first}</search_result></spectrum_query>"

    lab = mspire_py.connect(f"{name}.db")
    for path in searched[0].glob("data/*.pep.xml"):
        text = re.sub(r"<spectrum_query .*?</spectrum_query>", query, path.read_text(), flags=re.S)
        lab.ingest(write(f"{name}/{path.name}", text))
    return lab


def test_top_hits_and_protein_names_are_enough_and_decoys_play_no_part(searched):
    rng = np.random.default_rng(0)
    ways = {"whole": lambda: True, "thinned": lambda: rng.random() < 0.3, "none": lambda: False}
    whole, *others = (top_hits_alone(searched, name, keep) for name, keep in ways.items())
    found = combined(whole.sbv(0.05))
    assert found.fir_low < false_share(whole.psms(max_q=0.05, decoys=False), searched[1]) < found.fir_high
    assert combined(whole.sbv(0.05, level="peptide")).fir == pytest.approx(0.05, abs=0.04)
    for lab in others:
        assert lab.sbv(top=found.accepted).equals(whole.sbv(top=found.accepted))


@pytest.mark.parametrize("published", [False, True])
def test_each_sequence_and_charge_can_count_once(local, searched, published):
    loaded(local, searched)
    ions = local.psms(max_q=1, decoys=False).drop_duplicates(["peptide", "charge"])
    everything = write("all.txt", "\n".join(ions.peptide))
    assert combined(local.sbv(level="ion", peptides=everything, published=published)).accepted == len(ions)
    found = combined(local.sbv(0.1, level="ion", published=published))
    assert found.fir_low < 0.1 < found.fir_high and found.level == "ion"


def test_a_peptide_in_a_helix_can_be_ignored(local, searched):
    local.ingest(searched[0] / "data")
    names = sorted(local.psms(decoys=False).proteins.str.split(";").explode().unique())

    def share(segment, **options):
        rows = "".join(f"{name} 1 0 i{segment}o\n" for name in names[::2])
        local.annotate("transmembrane", write("tm.txt", rows), replace=True)
        return local.sbv(0.1, transmembrane=True, published=True, **options).accepted_share[0]

    plain = share("1-100")
    assert share("1-9000", ignore_helix_peptides=True) == 0 < share("1-100", ignore_helix_peptides=True) < plain


def test_a_score_that_has_learned_the_bias_is_not_judged_by_it(local):
    hits = simulate_hits(HitSettings(20_000), np.random.default_rng(0))
    rows = np.flatnonzero(hits.target_score > hits.decoy_score)
    peptide = hits.target_peptide[rows]
    learned = hits.target_score[rows] - 3 * hits.has_cysteine[peptide]
    header = "SpecId", "Label", "ScanNr", "Xcorr", "percolator_score", "Peptide", "Proteins"
    sequences = (f"{each:07d}".translate(LETTERS) + "C" * int(hits.has_cysteine[each]) + "K" for each in peptide)
    columns = rows, [1] * len(rows), rows, hits.target_score[rows], learned, sequences
    local.ingest(write("r.pin", tsv(header, *zip(*columns, (f"P{at}" for at in peptide // 40), strict=True))))
    table = local.sbv(score="percolator_score", top=5000).set_index("validator")
    assert "learned this bias" in table.left_out["residue C"]
    assert local.sbv(score="Xcorr", top=5000, residue="C").fir.notna().all()


@pytest.mark.parametrize("highest_q", [1, 0.01])
def test_the_q_values_of_imported_ions_are_judged_unless_they_are_filtered(local, highest_q):
    hits = simulate_hits(HitSettings(40_000, proteins=8000, separation=8), np.random.default_rng(0))
    is_decoy, score = hits.decoy_score >= hits.target_score, np.maximum(hits.decoy_score, hits.target_score)
    best = pd.DataFrame({"code": hits.target_peptide, "q": q_values(score, is_decoy, 1), "is_true": hits.is_true})
    best = best[~is_decoy].sort_values("q").drop_duplicates("code").query(f"q <= {highest_q}")
    header = "Run", "Modified.Sequence", "Precursor.Charge", "Protein.Group", "Precursor.Quantity", "Q.Value"
    rows = (("a", f"{at:07d}K".translate(LETTERS), 2, f"P{at // 40}", 1e5, q) for at, q, _ in best.itertuples(False))
    local.analyze(write("report.tsv", tsv(header, *rows)), out="out", threshold=0.05)
    if highest_q == 1:
        found = combined(local.sbv(0.05))
        assert found.fir_low < 1 - best[best.q <= 0.05].is_true.mean() < found.fir_high
        assert "By sample bias, its" in page_text()
    else:
        assert "is filtered at a q-value" in page_text() and "By sample bias" not in page_text()


def test_the_claimed_share_of_false_hits_is_the_isotonic_fit():
    values = np.random.default_rng(0).normal(np.linspace(0, 1, 40), 0.3)
    assert _never_falling(values) == pytest.approx(isotonic_regression(values).x)


@needs_data
def test_no_ranking_of_one_proteins_digest_gets_an_estimate_from_a_faint_trend(local):
    """Beyond the first 150 hits nearly all are to a bacterium that was not in the sample."""
    local.ingest(*sorted((DATA / "bsa").glob("*.pep.xml*")))
    local.fir(threshold=0.05)
    compared = local.sbv(compare=True)
    assert {"separate", "together"} <= set(compared.method) and compared.sbv_accepted.isna().all()


def test_a_faint_trend_is_overruled_only_by_a_clear_validator_that_finds_too_few_true_hits():
    def left_out(*validators):
        fits = [SimpleNamespace(evidence=evidence) for evidence, _ in validators]
        return list(map(bool, fitted._with_weak_ones_overruled(fits, [reason for _, reason in validators])))

    too_few = fitted._TOO_FEW_TRUE
    assert left_out((200, too_few), (5, None)) == [True, True]
    assert left_out((200, too_few), (5, None), (50, None)) == [True, False, False]
    assert left_out((6, too_few), (5, None)) == left_out((200, "another reason"), (5, None)) == [True, False]


@pytest.mark.parametrize(("low", "is_said"), [(0.014, True), (0.009, False)])
def test_peptides_above_their_claim_are_told_though_the_psms_keep_theirs(low, is_said):
    row = {"validator": "combined", "threshold": 0.01, "fir": 0.02, "fir_low": low, "fir_high": 0.03}
    said = excess_among_peptides(SimpleNamespace(summary={"peptides": [row | {"threshold": 0.001}, row]}), 0.01)
    assert ("2% (1.4% to 3%) false" in said) if is_said else said is None
