"""Which hits compete, by which score, and for which proteins they are evidence."""

import numpy as np
import pytest

from helpers import hit, ladder, numbered_peptide, pepxml, query, tsv, warnings_in, write

SAGE = [
    "psm_id",
    "peptide",
    "proteins",
    "filename",
    "scannr",
    "rank",
    "label",
    "expmass",
    "calcmass",
    "charge",
    "hyperscore",
    "delta_best",
    "rt",
]


def winners(lab):
    return lab.psms(max_q=1)


def test_each_precursor_of_a_spectrum_competes_on_its_own_but_its_charges_and_isotopes_compete_together(local):
    tried = [(500.0, 2), (500.0, 3), (600.0, 2), (600.50168, 2), (600.8, 2)]
    queries = [
        query(7, hit(numbered_peptide(n), expect=n + 1), mz=mz, charge=z, time=60) for n, (mz, z) in enumerate(tried)
    ]
    local.ingest(write("r.pep.xml", pepxml(*queries, query(8, hit("DDDK", "DECOY_1", expect=9)))))
    assert list(winners(local).expect) == [1, 3, 5, 9]


def test_a_scan_number_that_comes_at_several_times_is_several_spectra(local):
    queries = [query(1, hit(numbered_peptide(n), "DECOY_" * (n == 3) + "P"), time=10 * n + 1) for n in range(4)]
    local.ingest(write("r.pep.xml", pepxml(*queries)))
    assert len(winners(local)) == 4


@pytest.mark.parametrize(("behind", "count"), [(0, 2), (5, 1)])
def test_sages_second_rank_is_another_precursor_only_in_a_chimeric_search(local, behind, count):
    rows = [(1, "PEPTIDEK", "P1", "r.mzML", "scan=1", 1, 1, 927.455, 927.455, 2, 30, 0, 1)]
    rows += [(2, "PEPTLDEAR", "rev_P2", "r.mzML", "scan=1", 2, -1, 927.455, 1026.498, 2, 25, behind, 1)]
    local.ingest(write("results.sage.tsv", tsv(SAGE, *rows)))
    assert len(winners(local)) == count


def probability(value):
    return f'<analysis_result><peptideprophet_result probability="{value}"/></analysis_result>'


def rescored(run, labels):
    hits = (
        hit(numbered_peptide(n), "DECOY_" * (each == "D") + f"P{n}", inside=probability(1 - n / 100), xcorr=1)
        for n, each in enumerate(labels)
    )
    return write(f"interact-{run}.pep.xml", pepxml(*(query(n + 1, each) for n, each in enumerate(hits)), run=run))


def test_a_rescoring_is_used_where_it_is_cut_to_no_decoys_or_to_nothing(local, caplog):
    local.ingest(*(write(f"{run}.pep.xml", ladder("TTTDDTD", run)) for run in "abc"))
    local.ingest(rescored("a", "TTTD"), rescored("b", "TTT"))
    assert local.fir().score[0] == "xcorr" and "the rescoring in interact-a.pep.xml" in warnings_in(caplog)
    local.ingest(rescored("c", ""))
    assert local.fir().score[0] == "peptideprophet_probability"
    assert winners(local).groupby("run").size().to_dict() == {"a": 4, "b": 3}


def test_percolators_output_takes_its_spectra_and_fixed_modifications_from_its_pin(local, caplog):
    header = ("PSMId", "score", "q-value", "posterior_error_prob", "peptide", "proteinIds")
    pin = [("SpecId", "Label", "ScanNr", "ExpMass", "CalcMass", "Charge", "lnExpect", "Peptide", "Proteins")]
    pin += [(f"id{n}", 1, n + 10, 707.2851, 707.2851, 2, -9, "K.PEC[57.0215]TA" + "E.A", "P1") for n in range(3)]
    output = write("r.pout", tsv(header, *((f"id{n}", 3, 0, 0, "K.PECTAE.A", "P1") for n in range(3))))
    local.ingest(output)
    assert "state no scan" in warnings_in(caplog)
    local.ingest(output, write("r.pin", tsv(*pin)), replace=True)
    psms = local.psms().dropna(subset="score")
    assert (
        list(psms.scan) == [10, 11, 12]
        and set(psms.proforma) == {"PEC[+57.0215]TAE"}
        and psms.precursor_mz.notna().all()
    )


def scored(**scores):
    """300 true hits, then false ones that are targets and decoys in turn. Each score is a function of the row."""
    hits = (
        hit(
            numbered_peptide(n),
            "DECOY_" * (n >= 300 and n % 2) + f"P{n}",
            **{name: each(n) for name, each in scores.items()},
        )
        for n in range(600)
    )
    return write("r.pep.xml", pepxml(*(query(n + 1, each) for n, each in enumerate(hits))))


def test_of_unknown_scores_the_one_that_accepts_most_is_chosen_unless_it_repeats_the_label(local):
    noise = np.random.default_rng(0).random(600)
    local.ingest(
        scored(
            engines=lambda n: 3 if n < 330 else 1,
            combined=lambda n: n / 600,
            flag=lambda n: int(n < 300 or n % 2 == 0),
            blurred_flag=lambda n: (n < 300 or n % 2 == 0) + noise[n] / 2,
        )
    )
    summary = local.fir()
    assert summary.score[0] == "combined" and summary.accepted[0] == 303


@pytest.mark.parametrize(("name", "sign"), [("CONCAT:lnEvalue", 1), ("lnEValue", -1), ("lnEValue", 1)])
def test_the_logarithm_of_an_e_value_is_understood_with_either_sign(local, name, sign):
    local.ingest(scored(**{name: lambda n: sign * (n / 20 - 25)}))
    assert local.fir().accepted[0] == 303


@pytest.mark.parametrize(
    ("odd", "decoys"), [("HIV1_Rev", 0), ("Rev_HIV", 0), ("sp|P1|INV_MAIZE", 0), ("rev_X", 1), ("P3_rev", 1)]
)
def test_a_lone_tag_counts_only_as_programs_write_it_or_beside_its_target(local, odd, decoys):
    names = [odd, *(f"P{n}" for n in range(60))]
    local.ingest(write("r.pep.xml", pepxml(*(query(n + 1, hit(proteins=name)) for n, name in enumerate(names)))))
    assert local.list("searches").decoy_psms[0] == decoys


@pytest.mark.parametrize(
    ("header", "tag"), [("P{} kinase:reversed", None), ("X{} REVERSED kinase", None), ("X{} a mock one", "mock")]
)
def test_a_decoy_tag_may_stand_in_the_description(local, header, tag):
    names = [each.format(n) for n in range(5) for each in ("P{} Reverse transcriptase", header)]
    search = pepxml(*(query(n + 1, hit(proteins=name)) for n, name in enumerate(names)))
    local.ingest(
        write("r.pep.xml", search), write("db.fasta", "".join(f">{name}\nPEPK\n" for name in names)), decoy_tag=tag
    )
    assert list(local.psms().is_decoy) == [False, True] * 5 and local.list("databases").decoys[0] == 5


def test_tied_hits_are_no_unique_evidence_unless_their_peptide_won_a_better_spectrum(lab):
    def tie(scan, expect, *pairs):
        return query(scan, *(hit(peptide, protein, expect=expect) for peptide, protein in pairs))

    queries = [
        tie(1, 1e-9, ("AAAK", "real")),
        tie(2, 1e-9, ("GGDDK", "twin"), ("NDDK", "real")),
        tie(3, 1e-9, ("EEIK", "isomer")),
        tie(4, 1e-9, ("EELK", "real")),
        tie(5, 1e-9, ("FFFK", "other")),
        tie(6, 1e-3, ("FFFK", "other"), ("HHHK", "real")),
    ]
    padding = [query(n, hit(numbered_peptide(n), "real", expect=1e-9)) for n in range(10, 130)]
    lab.ingest(write("r.pep.xml", pepxml(*queries, *padding, query(200, hit("DDDK", "DECOY_1", expect=9)))))
    lab.fir(level="protein")
    assert sorted(lab.groups(decoys=False).proteins) == ["other", "real"]


def test_a_run_that_was_searched_twice_is_seen_once(lab):
    lab.ingest(write("a.pep.xml", ladder("TTD")), write("b.pep.xml", ladder("TTDT", engine="Other")))
    assert list(lab.seen(peptide=numbered_peptide(0)).psms) == [1]
    lab.fir()
    assert (
        list(lab.seen(peptide=numbered_peptide(0), max_q=1).psms) == [1]
        and lab.seen(peptide=numbered_peptide(0), max_q=0.01).empty
    )


@pytest.mark.parametrize("description", ["kinase (reversed)", "kinase [decoy]", "Shuffled: kinase", "REVERSED kinase"])
@pytest.mark.parametrize("prefix", ["", "rev_"])
def test_a_decoy_that_is_known_by_its_description_may_share_its_targets_accession(local, description, prefix):
    names = [each for n in range(5) for each in (f"P{n} Decoy receptor {n}", f"{prefix}P{n} {description}")]
    local.ingest(write("r.pep.xml", pepxml(*(query(n + 1, hit(proteins=name)) for n, name in enumerate(names)))))
    assert list(local.psms().is_decoy) == [False, True] * 5
    targets = local.sql("select target_accession from protein_sets where is_decoy").target_accession
    assert sorted(targets) == [f"P{n}" for n in range(5)]


@pytest.mark.parametrize("in_one_file", [False, True])
def test_twins_are_no_unique_evidence_where_a_rescoring_keeps_only_one(lab, in_one_file):
    def search(inside, twin):
        others = [hit("EELK", "real", rank=2, expect=1e-9)] * twin
        queries = [query(1, hit("EEIK", "isomer", inside=inside(1), expect=1e-9), *others)]
        queries += [query(n, hit(numbered_peptide(n), "real", inside=inside(1), expect=1e-9)) for n in range(10, 130)]
        return pepxml(*queries, query(200, hit("DDDK", "DECOY_1", inside=inside(0.5), expect=9)))

    lab.ingest(write("interact-r.pep.xml", search(probability, in_one_file)))
    if not in_one_file:
        lab.ingest(write("r.pep.xml", search(lambda _: "", True)))
    assert lab.fir().score[0] == "peptideprophet_probability"
    lab.fir(level="protein")
    assert list(lab.groups(decoys=False).proteins) == ["real"]


def test_a_rescoring_with_no_decoy_at_all_is_passed_over_with_the_reason(local, caplog):
    local.ingest(write("a.pep.xml", ladder("TTTDDTD", "a")), rescored("a", "TTT"))
    assert local.fir().score[0] == "xcorr" and "is not used, since it lists no decoy" in warnings_in(caplog)


@pytest.mark.parametrize(
    ("name", "sign"), [("percolator_PEP", 1), ("MS:1001492", -1), ("Posterior Error Probability", 1)]
)
def test_a_rescoring_is_known_by_its_other_names(local, name, sign):
    local.ingest(scored(expect=lambda n: n * 7 % 600, **{name: lambda n: sign * n / 600}))
    summary = local.fir()
    assert summary.score[0] == name and summary.accepted[0] == 303


def test_what_may_be_a_rescoring_is_pointed_out(local, caplog):
    local.ingest(scored(expect=lambda n: n, percolator_svm=lambda n: -n))
    assert local.fir().score[0] == "expect" and "percolator_svm may be a rescoring" in warnings_in(caplog)
