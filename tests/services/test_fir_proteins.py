import pytest

import mspire_py
from helpers import hit, numbered_peptide, pepxml, query, warnings_in, write


def search(run, *proteins):
    """Best first. The same proteins always have the same peptide."""
    hits = (
        hit(numbered_peptide(sum(map(ord, names)) * 7 + len(names)), names, xcorr=99 - n)
        for n, names in enumerate(proteins)
    )
    return write(f"{run}.pep.xml", pepxml(*(query(scan, each) for scan, each in enumerate(hits, 1)), run=run))


def test_protein_groups_by_hand(lab):
    lab.ingest(search("r", "A;B", "C", "C;D", "E", "rev_C", "rev_F", "F"))
    assert lab.fir(level="protein", threshold=0.5)[["level", "accepted"]].to_numpy().tolist() == [["protein", 3]]
    groups = lab.groups().fillna({"contained": "", "q_value": -1})
    assert groups[["proteins", "contained"]].to_numpy().tolist() == [
        ["A;B", ""],
        ["C", "D"],
        ["E", ""],
        ["rev_C", ""],
        ["rev_F", ""],
        ["F", ""],
    ]
    assert list(groups.q_value) == pytest.approx([1 / 3] * 3 + [-1, 2 / 3, -1])
    assert sorted(lab.proteins(max_q=0.5).protein) == ["A", "B", "C", "E"]


def test_proteins_of_one_run_and_of_two_experiments(lab, db, caplog):
    other = mspire_py.connect(db, "y")
    lab.ingest(search("a", "P1", "P2", "P3", "P4", "rev_X"), search("b", "P1", "rev_W"))
    other.ingest(search("c", "P1", "P2", "P3", "P4", "rev_Y"))
    assert lab.fir(level="protein", run="b", threshold=1).accepted[0] == 1
    # True proteins repeat and false ones do not, so the pool is worse than its part.
    assert other.fir(level="protein", threshold=1).fir[0] == 0.25
    assert lab.fir(level="protein", experiments=["x", "y"], threshold=1).fir[0] == 0.5
    assert len(lab.groups(experiments=["x", "y"])) == 7
    other.fir(decoy_ratio=2)
    other.groups()
    assert "(fir), which it rests on, is not current" in warnings_in(caplog)
    lab.remove("experiment", "x")
    assert set(mspire_py.connect(db).list("analyses").experiment) == {"y"}
