import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mspire_py.fasta.membrane import count_helices
from mspire_py.fir import estimators, rescoring_features, sequest_cutoffs, svm
from mspire_py.fir.proteins import group_proteins, picked
from mspire_py.model.identifiers import join


def test_probabilities_by_hand():
    assert estimators.from_probabilities(np.array([0.8, 1.0, 0.8])) == pytest.approx([0.4 / 3, 0, 0.4 / 3])
    assert estimators.from_probabilities(np.array([0.8]), 1) == pytest.approx(1 - 0.8 * 2 / 1.8)


def test_both_definitions_of_deltacn():
    original, bioworks = sequest_cutoffs.delta_cns(np.array([0, 0, 0, 1]), np.array([3.0, 4.0, 1.0, 2.0]))
    assert list(original) == [0.25, 0, 0.75, 0]
    assert list(bioworks) == [0.75, 0.25, 1.1, 1.1]


def test_a_lower_hit_stands_in_only_if_the_original_deltacn_allows():
    hits = sequest_cutoffs.FilterHits(
        *map(np.array, ([0, 0], [False, False], [2, 2], [4.0, 3.8], [0.05, 1.1], [0, 0.05], [30.0, 1.0]))
    )
    assert list(sequest_cutoffs.accepted_by(hits, sequest_cutoffs.Cutoffs(ppm=5))) == []
    assert list(sequest_cutoffs.accepted_by(hits, sequest_cutoffs.Cutoffs(ppm=5, max_deltacn=0.1))) == [1]
    assert list(sequest_cutoffs.accepted_by(hits, sequest_cutoffs.Cutoffs((5, 4, 5)))) == [0]
    assert list(sequest_cutoffs.accepted_by(hits, sequest_cutoffs.Cutoffs((1, 4.1)))) == []


def test_the_svm_is_scikit_learns():
    from sklearn.svm import LinearSVC

    rng = np.random.default_rng(0)
    labels = rng.choice([-1.0, 1.0], 2000)
    data, costs = rng.normal(0.4 * labels[:, None], size=(2000, 6)), np.where(labels < 0, 0.3, 0.1)
    theirs = LinearSVC(C=1, fit_intercept=False, tol=1e-8).fit(data, labels, sample_weight=costs).coef_[0]
    assert svm.fit(data, labels, costs, np.zeros(6)) == pytest.approx(theirs, abs=2e-3)


def test_mass_errors_forgive_isotopes_and_a_runs_offset():
    calculated = np.full(20, 1000.0)
    observed = calculated + 0.005 + 1.003355 * (np.arange(20) == 3) + 0.02 * (np.arange(20) == 4)
    errors = rescoring_features.mass_errors(observed, calculated, np.arange(20.0), np.zeros(20, int))
    assert np.expm1(errors["log |ppm|"][[0, 3, 4]]) == pytest.approx([0, 0, 20], abs=0.01)


def grouped(peptides, confident=None):
    proteins = [[ord(letter) for letter in each] for each in peptides]
    found = group_proteins(
        proteins, -np.arange(len(peptides), dtype=float), np.array(confident or [True] * len(peptides))
    )
    return sorted(
        ("".join(map(chr, group.leading)), "".join(map(chr, sorted(group.contained))), group.unique) for group in found
    )


def test_indistinguishable_subset_and_subsumable_proteins():
    assert grouped(["AB", "AB"]) == [("AB", "", [0, 1])]
    assert grouped(["AB", "A"]) == [("A", "B", [0, 1])]
    assert grouped(["A", "AB", "BC", "C"]) == [("A", "B", [0, 1]), ("C", "", [2, 3])]
    assert grouped(["A", "AB", "B"]) == [("A", "", [0]), ("B", "", [2])]


def test_a_chance_match_does_not_split_a_group():
    assert grouped(["AB", "A", "B", "C"], [True, False, False, False]) == [("AB", "", [0]), ("C", "", [3])]


@given(st.lists(st.sets(st.integers(0, 6), min_size=1, max_size=3).map(sorted), min_size=1, max_size=12))
def test_groups_explain_every_peptide_and_none_is_spare(proteins_of):
    groups = group_proteins(proteins_of, np.zeros(len(proteins_of)), np.ones(len(proteins_of), bool))
    assert set().union(*(group.peptides for group in groups)) == set(range(len(proteins_of)))
    assert sorted(each for group in groups for each in (*group.leading, *group.contained)) == sorted(
        set().union(*proteins_of)
    )
    for group in groups:
        assert group.peptides - set().union(*(other.peptides for other in groups if other is not group))


def test_a_group_competes_only_with_its_own_decoy():
    won = picked(
        [["A"], ["A"], ["B"], ["B"], ["C"]], np.array([5.0, 4, 3, 3, 1]), np.array([False, True, False, True, True])
    )
    assert list(won) == [True, False, False, True, True]


@pytest.mark.parametrize(
    ("accession", "identifier"),
    [
        ("sp|P84085|ARF5_HUMAN", "P84085"),
        ("P84085", "sp|P84085|ARF5_HUMAN"),
        ("sp|P84085|ARF5_HUMAN", "ARF5_HUMAN"),
        ("YAL001C", "4932.YAL001C"),
        ("sp|P31946-2|1433B_HUMAN", "P31946"),
        ("ENSP00000381386.3", "9606.ENSP00000381386"),
        ("gi|16127995|ref|NP_414542.1|", "NP_414542"),
        ("CON__P02769", "p02769"),
    ],
)
def test_ids_join_across_spellings(accession, identifier):
    assert join([accession, "sp|Q00000|OTHER_HUMAN"], ["tr|X11111|NONE", identifier]).rows == [[1], []]


def test_the_strictest_match_wins_and_a_gene_name_is_the_last_resort():
    assert join(["P31946-2", "YIL068W-A"], ["P31946", "P31946-2", "YIL068W"]).rows == [[1], []]
    assert join(["sp|P1|X_HUMAN"], ["ARF5"], {"sp|P1|X_HUMAN": "Factor OS=Homo sapiens GN=ARF5"}).rows == [[0]]


def test_hydropathy_finds_helices_and_passes_over_a_signal_peptide():
    loop, helix = "DKESQRNDKE" * 4, "LLIVFALLVILAFLLVILAV"
    assert [count_helices(each) for each in (loop, loop + helix + loop + helix, "M" + helix + loop, "LL")] == [
        0,
        2,
        0,
        0,
    ]
