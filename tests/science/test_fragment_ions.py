import numpy as np
import pytest

from mspire_py.model.dissociation import dissociation_of, ion_series
from mspire_py.model.errors import EstimateWithheldError
from mspire_py.model.fragments import fragment_mz
from mspire_py.signals.fragment_ions import found_by_chance, fragment_ions, is_high_resolution, peaks_of


def masses(proforma, charge=2, series="by"):
    return {(each.name, each.charge): each.mz for each in fragment_ions(proforma, charge, series)}


def test_each_series_has_its_textbook_mass():
    found = masses("PEPTIDEK", 3, "bycz")
    wanted = {("b2", 1): 227.1026, ("y1", 1): 147.1128, ("c2", 1): 244.1292, ("z1", 1): 131.0941, ("y1", 2): 74.0600}
    assert {key: found[key] for key in wanted} == pytest.approx(wanted, abs=1e-4)
    assert masses("PEPTIDEK", -2)["y1", -1] == pytest.approx(145.0983, abs=1e-4)


@pytest.mark.parametrize(
    "proforma",
    ["[+42.0106]-AM[+15.9949]SK", "[+42.0106]-M[+15.9949]ASK[+8.0142]-[-0.9840]", "AMSK-[-0.9840]", "[+79.9663]?AMSK"],
)
def test_modifications_go_with_their_fragments(proforma):
    assert [each.mz for each in fragment_ions(proforma, 2, "by") if not each.loss] == pytest.approx(
        fragment_mz(proforma)
    )


def test_only_a_fragment_that_holds_the_group_loses_it():
    found = masses("AGS[+79.9663]GK")
    assert {name for name, _ in found if "H3PO4" in name} == {f"{ion}-H3PO4" for ion in ("b3", "b4", "y3", "y4")}
    assert found["y3", 1] - found["y3-H3PO4", 1] == pytest.approx(97.9769, abs=1e-4)


@pytest.mark.parametrize("proforma", ["AXSK", "AS[INFO:odd]K"])
def test_an_unknown_mass_gives_no_fragments(proforma):
    with pytest.raises(EstimateWithheldError, match="no known mass"):
        fragment_ions(proforma, 2, "by")


def test_the_strongest_peak_within_the_tolerance_is_taken_and_chance_follows_the_crowding():
    ions = [each for each in fragment_ions("PEPTIDEK", 2, "y") if not each.loss]
    width, mz = np.full(len(ions), 0.5), np.array([147.5, 147.1, 146.0, 276.2])
    assert peaks_of(ions, mz, np.array([9.0, 1, 50, 0]), width).tolist() == [0] + [-1] * 6
    crowded = np.arange(100, 1000, 0.7)
    assert found_by_chance(ions, crowded, crowded, width) == len(ions) and found_by_chance(ions, mz, mz, width) == 0


@pytest.mark.parametrize(("error_mz", "is_sharp"), [(0.002, True), (0.12, False)])
def test_resolution_is_judged_without_a_hit(error_mz, is_sharp):
    rng = np.random.default_rng(0)
    clean = [fragment_mz("".join(rng.choice(list("GASPVTLNDEFYK"), 14))) for _ in range(30)]
    spectra = [np.r_[mz + rng.normal(0, error_mz, len(mz)), rng.uniform(100, 1400, 20)] for mz in clean]
    assert is_high_resolution((mz, np.ones(len(mz))) for mz in spectra) == is_sharp


@pytest.mark.parametrize(
    ("words", "method", "series"),
    [
        (["MS:1000045", "MS:1000422"], "HCD", "by"),
        (["MS:1000598"], "ETD", "cz"),
        (["MS:1002678", "MS:1000598"], "ETD+HCD", "bycz"),
        (["EThcD"], "ETD+HCD", "bycz"),
        ([None, "MS:1000744"], None, "by"),
    ],
)
def test_the_dissociation_method_chooses_the_series(words, method, series):
    assert dissociation_of(words) == method and ion_series(method) == series
