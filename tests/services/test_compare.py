import numpy as np
import pytest

from mspire_py import MspireError


def test_compare_finds_what_one_group_lacks_and_names_it(made, moved):
    found = moved.compare(["B1", "B2"], ["A1", "A2"])
    only = made[0].runs[2].ions.take(np.flatnonzero(~np.isin(made[0].runs[2].ions.mz, made[0].runs[0].ions.mz)))
    near = (np.abs(found.mz.to_numpy()[:, None] - only.mz) < 0.02) & (
        np.abs(found.rt_s.to_numpy()[:, None] - only.apex_s) < 8
    )
    assert near.any(axis=0)[only.height > 1e5].mean() > 0.9 and near.any(axis=1).mean() > 0.9
    assert (found.fold < 1).mean() < 0.03 and np.isinf(found.fold).any() and found.proforma.notna().mean() > 0.4
    assert "Case over control" in moved.plot("differences", "plot.svg").read_text()
    with pytest.raises(MspireError, match="once"):
        moved.compare("A1", "A1")
