import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyteomics import mass, parser

from mspire_py import MspireError
from mspire_py.fasta.decoys import DecoyRecipe, make_decoys, overlap
from mspire_py.fasta.digestion import Digestion, digest
from mspire_py.fasta.enzymes import RULES, cut_sites
from mspire_py.model.masses import peptide_mass
from mspire_py.model.modifications import KNOWN
from mspire_py.model.records import Protein
from mspire_py.model.tags import detect_decoy_tags, is_contaminant

RESIDUES = "ACDEFGHIKLMNPQRSTVWY"
proteins = st.text("AKRPDEG", min_size=1, max_size=40)


def proteome(count=200):
    rng = np.random.default_rng(0)
    return [Protein(f"P{n}", None, "".join(rng.choice(list(RESIDUES), rng.integers(50, 400)))) for n in range(count)]


@given(st.text(RESIDUES + "UO", min_size=1, max_size=30))
def test_masses_agree_with_pyteomics(sequence):
    assert peptide_mass(sequence) == pytest.approx(mass.fast_mass(sequence), abs=1e-4)


def test_modification_masses_agree_with_unimod():
    import gzip
    import re
    from importlib.resources import files

    tables = gzip.decompress(
        files("psims.controlled_vocabulary.vendor").joinpath("unimod_tables.xml.gz").read_bytes()
    ).decode()
    rows = [dict(re.findall(r'(\w+)="([^"]*)"', row)) for row in re.findall("<modifications_row [^>]*>", tables)]
    unimod = {int(row["record_id"]): (float(row["mono_mass"]), float(row["avge_mass"])) for row in rows}
    for each in KNOWN:
        assert (each.monoisotopic, each.average) == pytest.approx(unimod[each.unimod], abs=2e-4), each.name


@given(proteins, st.integers(0, 3))
def test_trypsin_agrees_with_pyteomics(protein, missed):
    ours = {each.sequence for each in digest(protein, Digestion("trypsin", missed, min_length=1))}
    assert ours == parser.cleave(protein, "[KR](?!P)", missed, regex=True)


@given(proteins, st.integers(0, 2), st.booleans(), st.sampled_from(["trypsin", "asp-n", "lys-n+glu-c"]))
def test_a_digest_equals_brute_force(protein, missed, semi, enzyme):
    sites, expected = cut_sites(protein, enzyme), []
    for start in range(len(protein)):
        for end in range(start + 2, min(start + 9, len(protein)) + 1):
            inside, ends = sum(start < site < end for site in sites), (start in sites) + (end in sites)
            if inside <= missed and ends >= 2 - semi:
                expected.append((protein[start:end], start, inside, ends))
    assert list(digest(protein, Digestion(enzyme, missed, semi, 2, 9))) == expected


@pytest.mark.parametrize(
    ("enzyme", "peptides"),
    [
        ("Trypsin/P", "AK PADR FEK G"),
        ("LysC", "AKPADRFEK G"),
        ("asp-n", "AKPA DRFEKG"),
        ("chymotrypsin", "AKPADRF EKG"),
        ("clostripain", "AKPADR FEKG"),
    ],
)
def test_enzymes_cut_where_they_should(enzyme, peptides):
    assert [each.sequence for each in digest("AKPADRFEKG", Digestion(enzyme, 0, min_length=1))] == peptides.split()


def test_no_peptide_crosses_a_stop():
    assert [(each.sequence, each.start) for each in digest("AAA*GGK", Digestion(min_length=1))] == [
        ("AAA", 0),
        ("GGK", 4),
    ]


def test_reversal_whole_and_by_peptide():
    target = [Protein("P", None, "MACKDEFRGH")]
    assert list(make_decoys(target, DecoyRecipe())) == [("DECOY_P", None, "HGRFEDKCAM")]
    assert next(make_decoys(target, DecoyRecipe(keep_sites=True))).sequence == "CAMKFEDRHG"


@pytest.mark.parametrize("method", ["reverse", "shuffle"])
@pytest.mark.parametrize("enzyme", [name for name in RULES if name != "nonspecific"])
def test_kept_sites_give_each_peptide_a_decoy_of_its_composition(method, enzyme):
    targets, rules = proteome(30), Digestion(enzyme, 0, min_length=1, max_length=999)
    for target, decoy in zip(targets, make_decoys(targets, DecoyRecipe(method, True, enzyme)), strict=True):
        assert decoy.sequence != target.sequence
        assert [sorted(each.sequence) for each in digest(decoy.sequence, rules)] == [
            sorted(each.sequence) for each in digest(target.sequence, rules)
        ]


@pytest.mark.parametrize("ratio", [0.5, 1, 2.5, 8])
def test_the_decoy_database_has_the_size_asked_for(ratio):
    targets = proteome()
    decoys = list(make_decoys(targets, DecoyRecipe("shuffle", ratio=ratio)))
    size = sum(len(each.sequence) for each in decoys) / sum(len(each.sequence) for each in targets)
    assert size == pytest.approx(ratio, abs=0.005)
    assert len({each.accession for each in decoys}) == len({each.sequence for each in decoys}) == len(decoys)


def test_a_seed_fixes_the_shuffle():
    first, again, other = (list(make_decoys(proteome(5), DecoyRecipe("shuffle", seed=seed))) for seed in (1, 1, 2))
    assert first == again != other


def test_there_is_only_one_reversal():
    with pytest.raises(MspireError, match="shuffle"):
        DecoyRecipe("reverse", ratio=2)


def test_overlap_counts_i_and_l_alike():
    found = overlap(
        [Protein("T", None, "AAIAAAKCCCCCCK")],
        [Protein("D", None, "AALAAAKDDDDDDKEEEEEEK")],
        Digestion(missed_cleavages=0),
    )
    assert found == (3, 2, 1)


@pytest.mark.parametrize(
    ("decoy", "target"),
    [
        ("DECOY_sp|P1|A_HUMAN", "sp|P1|A_HUMAN"),
        ("rev_P1", "P1"),
        ("REV__P1", "P1"),
        ("XXX_P1", "P1"),
        ("P1_REVERSED", "P1"),
        ("sp|REV_P12345|A", "sp|P12345|A"),
        ("DECOY_P1.copy3", "P1"),
        ("decoy_mimic|Random_2_1", "mimic|Random_2_1"),
        ("random_seq_12", None),
    ],
)
def test_a_tag_is_found_wherever_it_stands(decoy, target):
    accessions = [decoy, "P1", "mimic|Random_2_1", "sp|Q9UBZ9|REV1_HUMAN", "PREVIN_X"]
    ((tag, count),) = detect_decoy_tags(accessions)
    assert (tag.marked(accessions), count, tag.target_of(decoy)) == ([decoy], 1, target)


def test_the_rev_protein_of_hiv_is_no_decoy():
    assert detect_decoy_tags(["sp|P04618|REV_HV1H2", *(f"P{n}" for n in range(50))]) == []


def test_contaminants_are_known_by_their_tags():
    names = ["CON__P02769", "contaminant_gi|1", "sp|Cont_P1|TRYP_PIG", "sp|Q1|CRAP1_X", "sp|P2|CON_CANEN", "CONTACTIN"]
    assert list(map(is_contaminant, names)) == [True, True, True, False, False, False]
