import numpy as np
import pytest

from helpers import write
from mspire_py.formats import impurity_sheet
from mspire_py.formats.source import Source
from mspire_py.model.errors import BadFileError
from mspire_py.model.heavy_labels import heavy_scheme, scheme_among
from mspire_py.model.labels import LABELS, channel_name, isobaric_label
from mspire_py.model.records import PeakBlock
from mspire_py.quant.plexes import Plexes
from mspire_py.quant.reporter_values import are_empty, channel_levels, corrected, labelling_efficiency, mixing_matrix
from mspire_py.signals.purity import Isolated, purities
from mspire_py.signals.reporters import low_peaks, reporters_of
from mspire_py.signals.surveys import gather

TMT10 = LABELS["tmt10"]
PLACES = np.array(list(TMT10.channels.values()))


def block(scans, centroided=True):
    offsets = np.cumsum([0, *(len(mz) for mz, _ in scans)])
    mz, heights = (np.concatenate(each).astype(float) for each in zip(*scans, strict=True))
    count = len(scans)
    return PeakBlock(list(range(count)), [centroided] * count, 10.0 * np.arange(count), offsets, mz, heights)


def reporters(scans, label=TMT10, centroided=True):
    return reporters_of(*low_peaks([block(scans, centroided)], label), label)


def profiles(heights, resolution):
    mz, width = np.arange(125.9, 131.4, 128 / resolution / 5), 128 / resolution / 2.355
    return [(mz, np.exp(-0.5 * ((mz[:, None] - PLACES) / width) ** 2) @ each) for each in heights]


@pytest.mark.parametrize(
    ("label", "channel", "mz"),
    [
        ("tmt6", "127", 127.124761),
        ("tmt11", "131C", 131.144500),
        ("TMTpro 18-plex", "135N", 135.151600),
        ("tmt16", "134N", 134.148245),
        ("iTRAQ-4", "114", 114.1107),
        ("itraq8", "121", 121.1215),
    ],
)
def test_reporters_have_their_published_masses(label, channel, mz):
    assert isobaric_label(label).channels[channel] == pytest.approx(mz, abs=1e-4)


def test_channels_are_known_however_they_are_written():
    written = ["TMT127N", "channel 127_n", "NT=TMT126;AC=PRIDE:0000516", "iTRAQ4plex-114", "SILAC heavy", "TMT10-128C"]
    assert list(map(channel_name, written)) == ["127N", "127N", "126", "114", "heavy", "128C"]
    with pytest.raises(ValueError, match="is no channel"):
        channel_name("liver")


def test_channels_6_mda_apart_are_told_apart_though_the_run_is_3_mda_off():
    heights = np.random.default_rng(0).uniform(1e3, 1e4, (40, 10))
    found = reporters([(PLACES + 0.003, each) for each in heights])
    assert found.is_resolved and found.heights == pytest.approx(heights)


def test_a_missing_channel_does_not_take_its_neighbours_peak():
    found = reporters([(np.delete(PLACES, 1), np.full(9, 5.0))] * 20)
    assert found.is_resolved and found.heights[0].tolist() == [5, 0] + [5] * 8


@pytest.mark.parametrize(("resolution", "is_resolved"), [(60_000, True), (15_000, False), (500, False)])
def test_profiles_are_read_where_the_resolution_allows(resolution, is_resolved):
    heights = np.random.default_rng(0).uniform(3e3, 1e4, (40, 10))
    found = reporters(profiles(heights, resolution), centroided=False)
    assert found.is_resolved == is_resolved
    assert not is_resolved or found.heights == pytest.approx(heights, rel=0.04)


def test_an_ion_trap_will_do_for_itraq():
    rng, label = np.random.default_rng(0), LABELS["itraq4"]
    scans = [(np.array(list(label.channels.values())) + rng.normal(0.05, 0.04, 4), [1, 2, 3, 4]) for _ in range(50)]
    assert (reporters(scans, label).heights == [1, 2, 3, 4]).all()


def test_purity_is_the_share_of_the_window_that_is_the_precursors_own():
    mz = [499.0, 499.8, 500.0, 500.5017]
    run = gather([block([(mz, [900, 10, 60, 30]), (mz, [900, 70, 20, 10])])])
    rt_s, charge = np.array([0.0, 5, 10, 5]), np.array([2, 2, 2, np.nan])
    found = purities(run, Isolated(rt_s, np.full(4, 500.0), charge, np.full(4, 499.3), np.full(4, 500.7)))
    assert found == pytest.approx([0.9, 0.6, 0.3, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    "sheet",
    [
        "Mass tag,-2,-1,Monoisotopic,+1,+2\nTMT-126,0.0%,0.0%,100%,25% (127C),0%\nTMT-128C,0,25% (127C),100%,0,0\n",
        "+1,-1,Tag\n20,0,126\n0,20,128C\n",
        "Lot 1234\ntag\t\u221213C\t+13C\t+15N\n126\tN/A\t20\t0\n128C\t20\t0\t0\n",
    ],
)
def test_impurities_go_back_to_their_channel(sheet):
    mixing = mixing_matrix(TMT10, impurity_sheet.read(Source(write("lot.csv", sheet))), 0.003)
    seen = np.array([[800, 50, 200 + 100 + 7, 0, 400, 0, 0, 0, 0, 9]])
    assert corrected(seen, mixing)[0] == pytest.approx([1000, 50, 7, 0, 500, 0, 0, 0, 0, 9])


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("126,0,0.07", "seem to be shares"),
        ("126,0,7\n126,0,7", "line 3.*comes twice"),
        ("126,0,lots", "line 2"),
        ("126,0,107", "no percentage"),
        ("126,#DIV/0!,7", "line 2"),
        ("126,7", "2 cells"),
        ("", "no impurity"),
    ],
)
def test_a_bad_sheet_of_impurities_is_refused(rows, cause):
    with pytest.raises(BadFileError, match=cause):
        impurity_sheet.read(Source(write("lot.csv", f"tag,-1,+1\n{rows}\n")))


def test_labelling_efficiency_counts_free_amines():
    forms = ["[+229.1629]-PEPK[+229.1629]", "PEPK[+229.1629]", "[+42.0106]-PEPR", "[+229.1629]-PEPR"]
    assert labelling_efficiency(forms, TMT10) == 4 / 5
    assert labelling_efficiency(forms[:1], TMT10) is None


def test_references_join_plexes_and_a_row_without_one_is_withheld():
    values = np.array([[10, 20, 1000, 4000], [10, 20, np.nan, 4000]])
    joined = Plexes(np.array([0, 0, 1, 1]), np.array([True, False] * 2)).joined(lambda own: values[:, own])
    assert joined == pytest.approx(np.array([[100, 200, 100, 400], [10, 20, np.nan, np.nan]]), nan_ok=True)


@pytest.mark.parametrize(
    ("label", "forms"),
    [
        ("silac", ["M[+15.9949]KAR", "M[+15.9949]K[+8.0142]AR[+10.0083]"]),
        ("silac3", ["PEK", "PEK[+4.0251]", "PEK[+8.0142]"]),
        ("K6", ["RK", "RK[+6.0201]"]),
        ("dimethyl 28/36", ["[+28.0313]-PEK[+28.0313]", "[+36.0757]-PEK[+36.0757]"]),
    ],
)
def test_each_form_of_a_peptide_knows_its_partners(label, forms):
    scheme = heavy_scheme(label)
    for channel, form in enumerate(forms):
        found = scheme.partners(form)
        assert found.channel == channel and [each.proforma for each in found.forms] == forms
    assert scheme_among(forms, scheme.family).partners(forms[0]) == scheme.partners(forms[0])


def test_a_peptide_with_no_label_or_a_mixed_one_has_no_partners():
    assert [heavy_scheme("silac").partners(each) for each in ("PEPTIDE", "PEK[+8.0142]AR")] == [None, None]


def test_an_isotope_with_no_sign_is_not_guessed():
    with pytest.raises(BadFileError, match='"13C" has no sign'):
        impurity_sheet.read(Source(write("lot.csv", "tag,13C,+13C,+15N\n127C,1,7,0\n")))


@pytest.mark.parametrize(
    "sheet",
    [
        "Mass Tag,Reporter Ion,-2,,-1,,M+,+1,,+2,\n,,-2x 13C,-13C -15N,-13C,-15N,,+15N,+13C,+15N +13C,+2x 13C\n"
        "TMTpro\u2122-127N,127.124761,N/A,N/A,N/A,1.0%,100%,N/A,24.0%,N/A,0.0%\n",
        "Reporter,-2 (-2x13C),-1 (-15N),M+,+1 (+13C)\nTMT\u00b9\u2070-127N,-,1,100,24\n",
        "Internal label\tTerminal label\tCorrection factor -1 [%]\tCorrection factor +1 [%]\tTMT like\n"
        "TMT10plex-Lys127N\tTMT10plex-Nter127N\t0.8\t19.2\tTrue\n",
        "Lot,tag,CF -15N [%],CF +13C [%]\nXK1,127N,0.8,19.2\n",
    ],
)
def test_impurities_are_read_as_thermo_and_maxquant_lay_them_out(sheet):
    mixing = mixing_matrix(TMT10, impurity_sheet.read(Source(write("lot.csv", sheet))), 0.003)
    assert mixing[1] == pytest.approx([0.008, 0.8, 0, 0.192, 0, 0, 0, 0, 0, 0])


@pytest.mark.parametrize(
    ("header", "cause"),
    [("-1,+1,+2H", "not understood"), ("-1,+1,2-", "not understood"), ("-1,+1,+1", "the same impurity")],
)
def test_no_column_of_impurities_is_passed_over(header, cause):
    with pytest.raises(BadFileError, match=cause):
        impurity_sheet.read(Source(write("lot.csv", f"tag,{header}\n127C,1,7,2\n")))


def test_with_two_samples_in_a_kit_their_impurities_are_no_samples():
    assert are_empty(channel_levels(np.array([[1000, 900, 55, 2.0]]))).tolist() == [False, False, True, True]
    carrier_and_cells = np.array([[2000, 0, 0, 10, 12, 9, 11, 0.5]])
    assert are_empty(channel_levels(carrier_and_cells)).nonzero()[0].tolist() == [1, 2, 7]


def test_a_precursor_is_pure_in_an_ion_trap_too():
    rng = np.random.default_rng(0)
    run = gather([block([(500 + rng.normal(0, 0.03, 1), [90]) for _ in range(30)])])
    found = purities(run, Isolated(*(np.array([each]) for each in (55.0, 500.0, 2.0, 499.0, 501.0))))
    assert found == [1]
