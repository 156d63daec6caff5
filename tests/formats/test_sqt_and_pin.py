import numpy as np
import pytest
from pyteomics.mass import fast_mass

from helpers import PROTON, hits_of, read, sqt, tsv
from mspire_py import BadFileError

OXIDATION, CARBAMIDOMETHYL, TMT = 15.994915, 57.021464, 229.162932
HEADER = ("SQTGenerator\tSEQUEST", "PrecursorMasses\tMONO", "StaticMod\tC=160.030649", "DiffMod\tM*=+15.9949")
COLUMNS = ("SpecId", "Label", "ScanNr", "ExpMass", "CalcMass", "Xcorr", "Charge2", "Charge3", "Peptide", "Proteins")


def random_peptides(count):
    rng = np.random.default_rng(0)
    return ["".join(rng.choice(list("ACDEFGHKLMNPQSTVWY"), rng.integers(6, 15))) + "KR"[n % 2] for n in range(count)]


@pytest.mark.parametrize(
    ("written", "expected", "shift"),
    [
        ("K.AM*CK.A", "AM[+15.9949]C[+57.0215]K", OXIDATION),
        ("K.AM[15.9949]CK.A", "AM[+15.9949]C[+57.0215]K", OXIDATION),
        ("K.AM[16]CK.-", "AM[+15.9949]C[+57.0215]K", OXIDATION),
        ("K.AM[147]C[160]K.A", "AM[+15.9949]C[+57.0215]K", OXIDATION),
        ("K.AM(15.99)CK", "AM[+15.9949]C[+57.0215]K", OXIDATION),
        ("AM[UNIMOD:35]CK", "AM[+15.9949]C[+57.0215]K", OXIDATION),
        ("-.n[42.0106]AMCK.A", "[+42.0106]-AMC[+57.0215]K", 42.010565),
        ("[+42]-AMCK-[-0.98]", "[+42.0106]-AMC[+57.0215]K-[-0.9840]", 41.026549),
        ("K.A[-12.345]MCK.A", "A[-12.3450]MC[+57.0215]K", -12.345),
        ("n[43]AMCK", "[+42.0106]-AMC[+57.0215]K", 42.010565),
        ("K.AMCK[42].A", "AMC[+57.0215]K[+42.0470]", 42.04695),
        ("K.AMCK#.A", "AMC[+57.0215]K[+28.0313]", 28.0313),
    ],
)
def test_every_notation_gives_one_peptidoform(written, expected, shift):
    mass = fast_mass("AMCK") + CARBAMIDOMETHYL + shift
    (found,) = hits_of(sqt((1, 400, (written, mass, 2, "P1")), header=HEADER))
    assert found.peptidoform.proforma == expected
    assert found.peptidoform.mass == pytest.approx(mass, abs=2e-4)


@pytest.mark.parametrize(
    ("line", "names"),
    [
        ("Comment\tnothing", ["xcorr", "sp"]),
        ("CometParams\tprint_expect_score = 1", ["xcorr", "expect"]),
        (
            "Line fields: M, rank, rank, mass, deltaCn, percolator_score score, q_value score, ions",
            ["percolator_score", "q_value"],
        ),
    ],
)
def test_the_header_names_the_score_columns(line, names):
    (batch,), _ = read(sqt((1, 400, ("K.AAK.A", fast_mass("AAK"), 2.5, "P1")), header=(line,)))
    scores = dict(zip(batch.search.score_names, batch.scores[0], strict=True))
    assert [scores[name] for name in names] == [2.5, 99]


def test_an_sqt_without_a_header_shows_its_fixed_modification_in_its_masses():
    rows = [
        (n, 500, (f"K.{each}.A", fast_mass(each) + CARBAMIDOMETHYL * each.count("C"), 1, "P"))
        for n, each in enumerate(random_peptides(40))
    ]
    (batch,), source = read(sqt(*rows, header=()))
    assert [each.peptidoform.proforma for each in batch.hits] == [
        each.replace("C", "C[+57.0215]") for each in random_peptides(40)
    ]
    assert "+57.0215 on C" in source.notes[0]


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text[: text.rindex("L\t")], "line 4: the last hit has no L line"),
        (lambda text: text[: text.rindex("\t99")], "line 4: an M line has 6 fields"),
        (lambda text: text + "what is this\n", "line 6: a line starts with"),
        (lambda text: text.replace("2.5", "2x5"), 'line 4: xcorr is "2x5"'),
    ],
)
def test_a_damaged_sqt_is_refused_with_its_line(damage, cause):
    with pytest.raises(BadFileError, match=cause):
        read(damage(sqt((1, 400, ("K.AAK.A", fast_mass("AAK"), 2.5, "P1")))))


@pytest.mark.parametrize(
    "stated", [lambda mass, z: mass, lambda mass, z: mass + PROTON, lambda mass, z: mass / z + PROTON]
)
@pytest.mark.parametrize("label", [0, TMT])
def test_a_pin_shows_its_fixed_modifications_whatever_form_its_masses_have(stated, label):
    peptides = random_peptides(80)
    masses = [fast_mass(each) + CARBAMIDOMETHYL * each.count("C") + label * (1 + each.count("K")) for each in peptides]
    rows = [
        (n, 1, n, *[f"{stated(mass, 2 + n % 2):.4f}"] * 2, 1, 1 - n % 2, n % 2, f"K.{each}.A", "P")
        for n, (each, mass) in enumerate(zip(peptides, masses, strict=True))
    ]
    (batch,), _ = read(tsv(COLUMNS, *rows))
    assert [each.peptidoform.mass for each in batch.hits] == pytest.approx(masses, abs=1e-3)
    assert batch.queries[1].precursor_mz == pytest.approx(masses[1] / 3 + PROTON, abs=1e-3)


def test_masses_that_nothing_explains_are_warned_of_and_change_no_peptide():
    rows = [(n, 1, n, 1000, 1000 + n, 1, 1, 0, each, "P") for n, each in enumerate(random_peptides(30))]
    (batch,), source = read(tsv(COLUMNS, *rows))
    assert [each.peptidoform.proforma for each in batch.hits] == random_peptides(30)
    assert "no fixed modifications explain" in source.warnings[0]


def pin_row(spec_id="1", label=1, scan=5, proteins=("P1",), xcorr=1):
    return (spec_id, label, scan, 900, fast_mass("AAK") + PROTON, xcorr, 1, 0, "K.AAK.A", *proteins)


def test_a_pin_has_a_direction_row_ragged_proteins_and_its_own_flag():
    text = tsv(COLUMNS, ("DefaultDirection", "-", "-"), pin_row(proteins=("P1", "P2;P3", "")), pin_row(label=-1))
    assert [(each.proteins, each.flagged_decoy) for each in hits_of(text)] == [
        (("P1", "P2", "P3"), False),
        (("P1",), True),
    ]


@pytest.mark.parametrize(
    ("ids", "runs"),
    [
        (["/data/liver_5_2_1", "/data/heart_5_2_1"], ["liver", "heart"]),
        (["A_1_5_2_1", "B_5_2_1"], ["A_1", "B"]),
        (["liver.5.5.2_1", "heart.5.5.2_1"], ["liver", "heart"]),
        (["target_0_5_2_1", "decoy_0_5_2_1"], [None]),
        (["target_0_5_2_1", "target_1_5_2_1"], [None, "file_1"]),
        (["liver_6_2_1", "heart_7_2_1"], [None]),
    ],
)
def test_ids_that_name_runs_keep_their_scans_apart(ids, runs):
    assert [batch.search.run for batch in read(tsv(COLUMNS, *map(pin_row, ids)))[0]] == runs


@pytest.mark.parametrize(
    ("row", "cause"),
    [(pin_row()[:6], "6 fields"), (pin_row(label=2), "the label"), (pin_row(xcorr="1,500"), 'Xcorr is "1,500"')],
)
def test_a_damaged_pin_is_refused_with_its_line(row, cause):
    with pytest.raises(BadFileError, match=f"line 3: .*{cause}"):
        read(tsv(COLUMNS, pin_row(), row))
