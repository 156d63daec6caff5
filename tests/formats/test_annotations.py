import json

import numpy as np
import pytest

from helpers import DATA, needs_data, write
from mspire_py import BadFileError
from mspire_py.fasta.membrane import count_helices
from mspire_py.formats import abundance, fasta, lists, topology
from mspire_py.formats.source import Source
from mspire_py.model.identifiers import join


@pytest.mark.parametrize(
    "text",
    [
        "#name: yeast\n#internal_id\tstring_external_id\tabundance\n1\t{}\t1.5\n2\t{}\t20\n",
        "7\t{}\t1.5\t3\n8\t{}\t20\t9\n",
        "Abundances, 2008\n\nORF,Copies\n{},1.5\n,\n{},2e1\n",
        "id;mRNA per cell\n{};1,5\n{};20\n",
        "{} 1.5\n{}   20",
        'length\tprotein\tnote\tppm\n300\t"{}"\ta b\t1.5\n400\t{}\t\t20\n500\tX\t\tNA\n',
    ],
)
def test_abundance_tables_of_any_shape(text):
    ids = "4932.YAL001C", "4932.YAL002W"
    assert list(abundance.read(Source(write("a", text.format(*ids))))) == list(zip(ids, (1.5, 20), strict=True))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id\tliver\theart\nA\t1\t2\n", "liver, heart.*--value-column"),
        ("A\t1\nB\tlots\nC\t2\n", 'line 2: .*"lots"'),
        ("A\t1,234\n", '"1,234"'),
        ("A,1\nB,2,5\n", "line 2: .*more cells"),
        ("just words\n", "no line"),
    ],
)
def test_an_unclear_abundance_table_is_refused(text, cause):
    with pytest.raises(BadFileError, match=cause):
        list(abundance.read(Source(write("a", text))))


def test_a_value_column_can_be_named():
    assert list(abundance.read(Source(write("a", "id\tliver\theart\nA\t1\t2\n")), value_column="Heart")) == [("A", 2)]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("Phobius", "SEQENCE ID  TM SP PREDICTION\nA   2  0 i5-25o40-60i\nB   0  Y n4-9c14/15o\n"),
        ("Phobius", "ID   A\nFT   TRANSMEM  5  25\nFT   TRANSMEM  40  60\n//\nID   B\nFT   SIGNAL  1  14\n//\n"),
        (
            "TMHMM",
            "A\tlen=90\tExpAA=44.1\tFirst60=40.0\tPredHel=2\tTopology=i5-25o40-60i\nB\tlen=9\tExpAA=0.0\tFirst60=0.0\tPredHel=0\tTopology=o\n",
        ),
        (
            "TMHMM",
            "# A Length: 90\n# A Number of predicted TMHs:  2\n# B Length: 9\n# B Number of predicted TMHs:  0\n",
        ),
        (
            "DeepTMHMM",
            "##gff-version 3\n# A Length: 90\n# A Number of predicted TMRs: 2\n//\n# B Length: "
            "9\n# B Number of predicted TMRs: 0\n",
        ),
        ("DeepTMHMM", ">A | TM\nMKLLALLK\nIIMMOMMI\n>B | SP\nMKL\nSSO\n"),
        ("TopPred", "Sequence : A  (90 res)\nMKL\nFound: 2 segments\nSequence : B  (9 res)\nFound: 0 segments\n"),
        (
            "TopPred",
            "<toppreds><toppred><sequence "
            'id="A"/><tmsummary><segment/><segment/></tmsummary></toppred><toppred><sequence '
            'id="B"/></toppred></toppreds>',
        ),
        ("list", "protein\thelices\nA\t2\nB\t0\n"),
    ],
)
def test_every_predictor_gives_a_count_of_segments(name, text):
    found, rows = topology.read(Source(write("t", text)))
    assert (found, list(rows)) == (name, [("A", 2), ("B", 0)])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("# A Length: 9\n# A Number of predicted TMHs: 0\n# B Length: 9\n", "line 3: B has no prediction"),
        ("A 0 0 i\nB 1\n", "line 2"),
        ("these are some words\n", "not an id"),
    ],
)
def test_a_damaged_prediction_is_refused(text, cause):
    with pytest.raises(BadFileError, match=cause):
        list(topology.read(Source(write("t", text)))[1])


@needs_data
def test_real_predictions_have_their_counted_segments():
    entries = [
        each
        for each in json.loads((DATA / "formats" / "manifest.json").read_text())
        if each["file"].startswith("topology")
    ]
    assert entries
    for entry in entries:
        rows = list(topology.read(Source(DATA / "formats" / entry["file"]))[1])
        assert (len(rows), sum(row.value for row in rows)) == (
            entry["expect"]["proteins"],
            entry["expect"]["tm_segments"],
        )


@needs_data
def test_hydropathy_mostly_agrees_with_deeptmhmm():
    theirs = {
        name.removesuffix("-t26_1"): count > 0
        for name, count in topology.read(Source(DATA / "reference" / "yeast-deeptmhmm.gff3.xz"))[1]
    }
    proteins = [each for each in fasta.read(Source(DATA / "reference" / "yeast.fasta.xz")) if each.accession in theirs]
    assert np.mean([(count_helices(each.sequence) > 0) == theirs[each.accession] for each in proteins]) > 0.94


def test_ids_do_not_join_on_the_name_of_their_source():
    assert join(["generic|AAA1|x", "generic|BBB2|x"], ["generic|BBB2|y"]).rows == [[], [0]]
    assert sum(map(len, join([f"set1|P{n:05}" for n in range(200)], ["set1|P00007"]).rows)) == 1
    assert join(["Q0045"], ["Q0045-t26_1"]).rows == [[0]]


def test_an_abundance_missing_from_the_first_row_is_warned_of():
    source = Source(write("a.tsv", "protein\tppm\nP1\t\nP2\t3\n"))
    assert list(abundance.read(source)) == [("P2", 3)] and "no value" in source.warnings[0]


def test_a_list_with_a_missing_count_is_refused():
    with pytest.raises(BadFileError, match="line 2"):
        list(lists.read_ids(Source(write("list.txt", "P1 2.0\nP2\n"))))


@pytest.mark.parametrize(
    "text",
    [
        "SEQENCE ID  TM SP PREDICTION\nA   2  Y n1-2c3/4o5-25i40-60o\nB   0  Y n4-9c14/15o\n",
        "ID   A\nFT   TRANSMEM  5  25\nFT   DOMAIN  26  39\nFT   TRANSMEM  40  60\n//\n",
        "A\tlen=90\tExpAA=44.1\tFirst60=40.0\tPredHel=2\tTopology=i5-25o40-60i\n",
        "# A Length: 90\nA\tTMHMM2.0\tTMhelix\t 5 25\nA\tTMHMM2.0\toutside\t26 39\nA\tTMHMM2.0\tTMhelix\t40 60\n",
        "##gff-version 3\nA\tinside\t1\t4\t\t\nA\tTMhelix\t5\t25\t\t\nA\tBeta sheet\t40\t60\t\t\n",
        ">A\n%pred NB(0): i 1 4, M 5 25, o 26 39, M 40 60\n",
        f">A | TM\n{'M' * 60}\n{'I' * 4 + 'M' * 21 + 'O' * 14 + 'M' * 21}\n",
        "Sequence : A  (90 res)\n  1   5 - 25  1.210 Certain\n  2  40 - 60  0.700 Putative\n",
        '<toppreds><toppred><sequence id="A"/><tmsummary><segment start="5" stop="25"/><segment start="40" stop="60"/>'
        "</tmsummary></toppred></toppreds>",
    ],
)
def test_every_predictor_places_its_segments(text):
    assert {key: own for key, own in topology.helices(Source(write("t", text))).items() if own} == {
        "A": [(5, 25), (40, 60)]
    }
