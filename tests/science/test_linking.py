import numpy as np
import pytest

from mspire_py.model.linking import QueryColumns, ScanColumns, link

COUNT = 200
UNKNOWN = np.full(COUNT, np.nan)
LEVEL = np.where(np.arange(COUNT) % 5, 2.0, 1.0)
MZ = np.where(LEVEL == 2, np.random.default_rng(0).uniform(400, 1200, COUNT), np.nan)
TIME = 2.0 * np.arange(COUNT)
# Scan numbers overlap with positions, so every rule finds some scan.
SCANS = ScanColumns(
    [f"scan={n + 11}" for n in range(COUNT)], [None] * COUNT, np.arange(COUNT) + 11.0, LEVEL, TIME, MZ, UNKNOWN, UNKNOWN
)
TRUE = np.flatnonzero(LEVEL == 2)


def queries(scan, mz=MZ, time=TIME, native_ids=None):
    blank = [None] * len(TRUE)
    return QueryColumns(
        native_ids or blank, blank, np.asarray(scan, float), np.full(len(TRUE), 2.0), mz[TRUE], time[TRUE]
    )


@pytest.mark.parametrize(("offset", "rule"), [(11, "scan number"), (1, "position from 1"), (0, "position from 0")])
@pytest.mark.parametrize("evidence", [{}, {"time": UNKNOWN}, {"mz": UNKNOWN}, {"mz": MZ + 0.4, "time": UNKNOWN}])
def test_the_rule_that_the_evidence_confirms_is_kept(offset, rule, evidence):
    found = link(queries(TRUE + offset, **evidence), SCANS)
    assert (found.rule, list(found.positions)) == (rule, list(TRUE))


def test_a_native_id_needs_no_other_evidence():
    found = link(queries(TRUE + 1, UNKNOWN, UNKNOWN, [SCANS.native_id[n] for n in TRUE]), SCANS)
    assert (found.rule, list(found.positions)) == ("native id", list(TRUE))


def test_a_peak_list_numbered_afresh_is_linked_by_time_and_mz():
    found = link(queries(np.arange(len(TRUE)) + 5000), SCANS)
    assert (found.rule, list(found.positions)) == ("time and m/z", list(TRUE))


def test_a_search_of_another_run_is_not_linked():
    found = link(queries(TRUE + 11, mz=MZ + 100), SCANS)
    assert (found.rule, set(found.positions)) == ("none", {-1})


def test_rules_that_nothing_tells_apart_link_nothing():
    scans = SCANS._replace(ms_level=np.full(COUNT, 2.0), scan_number=np.roll(np.arange(COUNT) + 1.0, 7))
    assert link(queries(TRUE + 1, UNKNOWN, UNKNOWN), scans).rule == "none"


def test_one_contradicted_query_stays_unlinked():
    mz = MZ.copy()
    mz[TRUE[3]] += 50
    assert list(np.flatnonzero(link(queries(TRUE + 11, mz=mz), SCANS).positions < 0)) == [3]


def test_times_in_minutes_do_not_undo_exact_precursors():
    found = link(queries(TRUE + 11, time=TIME / 60), SCANS)
    assert list(found.positions) == list(TRUE)
    assert "times differ" in found.caveat
