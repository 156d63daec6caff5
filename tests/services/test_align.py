import numpy as np
import pytest

import mspire_py
from helpers import DATA, hit, needs_data, numbered_peptide, pepxml, query, tsv, warnings_in, write
from mspire_py import EstimateWithheldError, MspireError
from mspire_py.formats import mzml_writer
from mspire_py.simulate.alignment_pairs import survey_run
from mspire_py.simulate.ions import nameless_ions
from mspire_py.simulate.run_effects import Clock, Instrument

COMMON = np.linspace(90, 310, 30)
CLOCKS = {name: Clock(400, (9 * n - 20, 3), lead_in_s=4 * n) for n, name in enumerate("abcdef")}
IONS = nameless_ions(2600, 400, np.random.default_rng(0))


def run(name, rows=range(500), **instrument):
    spectra = survey_run(
        IONS.take(np.array(rows, int)), CLOCKS[name], Instrument(**instrument), np.random.default_rng(ord(name))
    )
    path = write(f"{name}.mzML", "".join(mzml_writer.write(name, spectra, len(spectra))))
    return path


def errors(lab, reference, clocks=CLOCKS, common=COMMON):
    curves = lab.warps().dropna(subset="aligned_rt_s").groupby("run")
    return {
        name: np.abs(np.interp(clocks[name](common), each.rt_s, each.aligned_rt_s) - clocks[reference](common)).mean()
        for name, each in curves
    }


def test_every_scan_gets_a_time_and_standards_judge_it(lab, study, study_folder):
    lab.ingest(study_folder)
    row = lab.align("A1").set_index("run").loc["A2"]
    assert row.standards > 30 and row.aad_after_s < 2 < row.aad_before_s and row.ssr_after < row.ssr_before
    warps = lab.warps()
    assert len(warps) == len(lab.scans(ms_level=1))
    assert (warps.query("run == 'A1'").eval("rt_s == aligned_rt_s")).all()
    assert errors(lab, "A1", {each.name: each.clock for each in study.runs}, np.linspace(40, 200))["A2"] < 0.5
    assert set(lab.sql("SELECT run FROM v_warps").run) == {"A1", "A2"}
    lab.remove("run", "A2")
    assert lab.sql("SELECT * FROM v_warps").empty


@pytest.mark.parametrize("topology", ["reference", "tree", "progressive"])
@pytest.mark.parametrize(("method", "most"), [("auto", 0.5), ("obiwarp", 2), ("signal-map", 3)])
def test_a_blank_and_a_stranger_are_left_out_and_the_rest_carry_on(local, caplog, topology, method, most):
    local.ingest(run("a"), run("b"), run("c"), run("d", []), run("e", range(900, 1400)))
    table = local.align(method=method, topology=topology).set_index("run")
    assert set(table.query("status == 'unaligned'").index) == {"d", "e"}
    assert "chance" in table.reason["e"] and "d is not aligned" in caplog.text
    found = errors(local, table.query("status == 'reference'").index[0])
    assert set(found) == set("abc") and max(found.values()) < most


@pytest.mark.parametrize("topology", ["reference", "tree", "progressive"])
@pytest.mark.parametrize("described", [True, False])
def test_fractions_align_through_their_neighbours(local, topology, described):
    fractions = {"a": 1, "b": 2, "c": 3, "d": 3, "e": 4}
    sheet = write("design.tsv", tsv(("run", "fraction"), *fractions.items()))
    local.ingest(
        *(run(name, range(480 * n, 480 * n + 600)) for name, n in fractions.items()),
        design=sheet if described else None,
    )
    table = local.align("a", topology=topology).set_index("run").drop("a")
    if topology != "progressive":  # There a partner stands for its whole consensus.
        assert all(abs(fractions[name] - fractions[other]) <= 1 for name, other in table.aligned_with.items())
        assert table.uncertainty_s["e"] > table.uncertainty_s["b"]
    assert max(errors(local, "a").values()) < 1


def test_a_new_run_joins_without_moving_the_others(local, caplog):
    local.ingest(run("a"), run("b"), run("c"))
    local.align("b", topology="progressive")
    local.ingest(run("d"))
    before = local.warps()
    assert "stale: d.mzML" in warnings_in(caplog)
    local.align(join=True)
    assert local.warps().query("run != 'd'").equals(before)
    assert errors(local, "b")["d"] < 0.5


def test_workers_do_not_change_the_result(local):
    local.ingest(run("a"), run("b"), run("c"))
    local.copy("other.db")
    other = mspire_py.connect("other.db")
    assert local.align(workers=1).equals(other.align(workers=3)) and local.warps().equals(other.warps())


def test_scans_too_slow_to_show_peaks_fall_back_to_obiwarp(local):
    local.ingest(run("a", range(150), cycle_s=18), run("f", range(150), cycle_s=18))
    assert local.align("a").method.tolist()[1] == "obiwarp"
    assert errors(local, "a")["f"] < 10


def test_runs_without_spectra_align_by_identifications(local, study, study_folder):
    local.ingest(*study_folder.glob("*.pep.xml"))
    row = local.align("A1").iloc[1]
    assert row.method == "identifications" and row.aad_after_s < 2 < row.aad_before_s
    assert errors(local, "A1", {each.name: each.clock for each in study.runs}, np.linspace(40, 200))["A2"] < 1
    with pytest.raises(EstimateWithheldError, match="survey scans"):
        local.align(method="obiwarp")


def test_measures_sweep_and_plots(local, study_folder):
    local.ingest(study_folder)
    (pair,) = local.similarity().itertuples()
    assert pair.correlation_after > 0.9 > pair.correlation_before and pair.path_score > 1
    sweep = local.sweep()
    assert len(sweep) == 81 and sweep.ssr.is_monotonic_increasing and sweep.aad_s.iloc[0] < 2
    for what, label in (
        ("warps", "Shift"),
        ("chromatograms", "After"),
        ("similarity", "standards"),
        ("signal-map", "through"),
    ):
        assert label in local.plot(what, "plot.svg").read_text()


def test_bad_requests_say_what_is_wrong(local):
    local.ingest(run("a"))
    with pytest.raises(EstimateWithheldError, match="two runs"):
        local.align()
    local.ingest(run("b"))
    for options, message in (
        ({"reference": "z"}, "no run"),
        ({"method": "best"}, "no method"),
        ({"score": "cov"}, "obiwarp"),
        ({"join": True}, "no alignment"),
    ):
        with pytest.raises(MspireError, match=message):
            local.align(**options)
    with pytest.raises(EstimateWithheldError, match="confident"):
        local.sweep()


@needs_data
def test_real_netcdf_runs_move_by_seconds_and_not_by_minutes(local):
    local.ingest(DATA / "faahko")
    assert (local.align("ko15").status != "unaligned").all()
    assert 5 < local.warps().eval("abs(aligned_rt_s - rt_s)").max() < 60


def test_standards_that_share_a_time_with_an_outlier_are_told_apart(local):
    def search(run, late):
        hits = (hit(numbered_peptide(n), f"P{n}", expect=1e-9) for n in range(150))
        queries = [
            query(n + 1, each, mz=400 + n + late, time=n // 2 * 8 + late * (1 + 60 * (n == 70)))
            for n, each in enumerate(hits)
        ]
        return write(f"{run}.pep.xml", pepxml(*queries, query(999, hit("DDDDK", "DECOY_1"), time=5), run=run))

    local.ingest(search("a", 0), search("b", 5))
    aligned = local.align().query("status == 'aligned'")
    assert aligned.standards.tolist() == [149] and aligned.aad_after_s.max() < 0.5
