from pathlib import Path

import numpy as np
import pytest

from mspire_py import MspireError
from mspire_py.services.analyze.demo import write_study
from mspire_py.simulate.run_effects import Instrument
from mspire_py.simulate.study import StudySettings, simulate_study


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


def test_signal_past_the_end_of_the_other_groups_runs_is_said_not_to_be_compared(local, caplog):
    early = (("A1", Instrument(gaps=((300, 9999),))),)
    write_study(simulate_study(StudySettings(ions=800, gradient_s=400, replicates=1, ranks=1, faulty=early)), Path("d"))
    local.ingest(*Path("d").glob("*.mzML"))
    local.compare("B1", "A1")
    assert "of the cases elutes where the controls have no scans" in caplog.text
    assert not (local.differences().rt_s > 330).any()
