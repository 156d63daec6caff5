import base64
import zlib

import numpy as np
import pynumpress
import pytest
import zstandard
from hypothesis import given
from hypothesis import strategies as st

from helpers import array, binary_array, cv, mzml, read, spectra_of, spectrum
from mspire_py import BadFileError
from mspire_py.formats.binary_arrays import Encoding, decode

MZ, INTENSITY = cv(1000514), cv(1000515)


@pytest.mark.parametrize(
    ("unit", "seconds"),
    [("UO:0000010", 2), ("UO:0000031", 120), ("MS:1000038", 120), ("UO:0000032", 7200), ("UO:0000028", 0.002)],
)
def test_every_unit_of_time_becomes_seconds(unit, seconds):
    assert spectra_of(mzml(spectrum(time=2, unit=unit)))[0].rt_s == pytest.approx(seconds)


def test_a_time_in_a_unit_that_is_not_one_of_time_is_refused():
    with pytest.raises(BadFileError, match=r'spectrum "scan=1".*not a known unit'):
        read(mzml(spectrum(unit="UO:0000008")))


def test_a_time_without_a_unit_is_warned_of():
    assert "taken as seconds" in read(mzml(spectrum(unit="")))[1].warnings[0]


@pytest.mark.parametrize(
    ("native_id", "number"),
    [
        ("controllerType=0 controllerNumber=1 scan=17", 17),
        ("spectrum=1011", 1011),
        ("sample=1 cycle=9", None),
        ("index=4", None),
        ("scan=", None),
    ],
)
def test_a_scan_number_comes_only_from_an_id_that_has_one(native_id, number):
    assert spectra_of(mzml(spectrum(native_id)))[0].scan_number == number


def test_parameter_groups_apply_to_spectra_and_to_arrays():
    groups = (
        f'<referenceableParamGroup id="level">{cv(1000511, 3)}{cv(1000127)}</referenceableParamGroup>'
        f'<referenceableParamGroup id="mz">{cv(1000523)}{cv(1000576)}{MZ}</referenceableParamGroup>'
    )
    arrays = binary_array(np.array([5.0, 6.0]).tobytes(), '<referenceableParamGroupRef ref="mz"/>') + array(
        [1, 2], INTENSITY
    )
    (found,) = spectra_of(
        mzml(spectrum(level=None, terms='<referenceableParamGroupRef ref="level"/>', arrays=arrays), header=groups)
    )
    assert (found.ms_level, found.centroided, list(found.arrays["mz"])) == (3, True, [5, 6])


def test_version_1_0_keeps_its_terms_in_a_description():
    precursor = f"<precursorList><precursor><selectedIon>{cv(1000040, 371.2)}</selectedIon></precursor></precursorList>"
    described = (
        f"<spectrumDescription>{precursor}<scan>{cv(1000016, 0.5, unit='MS:1000038')}</scan></spectrumDescription>"
    )
    (found,) = spectra_of(
        mzml(f'<spectrum id="S7" nativeID="7" defaultArrayLength="0">{cv(1000511, 2)}{described}</spectrum>')
    )
    assert (found.scan_number, found.rt_s, found.precursor_mz) == (7, 30, 371.2)


@pytest.mark.parametrize("kind", [cv(1003006), cv(1000786, "Ion Mobility", "non-standard data array")])
def test_ion_mobility_arrays_are_recognised(kind):
    assert list(spectra_of(mzml(spectrum(more=array([0.8, 0.9], kind))))[0].arrays["mobility"]) == [0.8, 0.9]


def test_two_non_standard_arrays_keep_their_own_names():
    more = "".join(array([1, 2], cv(1000786, name, "non-standard data array")) for name in ("width", "noise"))
    assert set(spectra_of(mzml(spectrum(more=more)))[0].arrays) == {"mz", "intensity", "width", "noise"}


@pytest.mark.parametrize("count", [2, 3, 50, 51])
@pytest.mark.parametrize(
    ("terms", "pack"),
    [
        ([1002312], bytes),
        ([1002746], zlib.compress),
        ([1002312, 1000574], zlib.compress),
        ([1003783], zstandard.compress),
    ],
)
def test_numpress_gives_back_what_was_encoded(count, terms, pack):
    rng = np.random.default_rng(count)
    mz, intensity = np.sort(rng.uniform(100, 2000, count)), rng.uniform(10, 1e5, count)
    arrays = binary_array(pack(pynumpress.encode_linear(mz, 1e6).tobytes()), *map(cv, terms), MZ)
    arrays += binary_array(pynumpress.encode_slof(intensity, 5000).tobytes(), cv(1002314), INTENSITY)
    (found,) = spectra_of(mzml(spectrum(mz=mz, arrays=arrays)))
    assert found.arrays["mz"] == pytest.approx(mz, abs=1e-6)
    assert found.arrays["intensity"] == pytest.approx(intensity, rel=2e-4)


def test_a_numpress_spectrum_may_have_one_peak():
    arrays = binary_array(pynumpress.encode_linear(np.array([123.5]), 1e6).tobytes(), cv(1002312), MZ)
    arrays += binary_array(pynumpress.encode_pic(np.array([77.0])).tobytes(), cv(1002313), INTENSITY)
    (found,) = spectra_of(mzml(spectrum(mz=[0], arrays=arrays)))
    assert (list(found.arrays["mz"]), list(found.arrays["intensity"])) == ([123.5], [77])


@given(st.binary(min_size=1, max_size=40), st.sampled_from(["linear", "pic"]), st.integers(2, 12))
def test_damaged_numpress_is_an_error_and_never_a_crash(data, kind, length):
    try:
        values = decode(base64.b64encode(data).decode(), Encoding(numpress=kind), length)
    except ValueError as error:
        assert "numpress" in str(error)
    else:
        assert len(values) <= length


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        (array([1, 2, 3], MZ) + array([1, 2], INTENSITY), "3 m/z values but 2 intensities"),
        (binary_array(b"junk", cv(1000523), cv(1000574), MZ), "not valid zlib"),
        (binary_array(b"12345", cv(1000523), MZ), "whole 64-bit numbers"),
        (binary_array(b"12345678", MZ), "number type"),
        (binary_array(b"12345678", cv(1000523), cv(1003090, name="linear prediction"), MZ), "which is not read"),
        (array([1, 2], MZ).replace("<binary>", "<binary>!"), "base64"),
    ],
)
def test_damaged_peaks_are_refused_with_their_spectrum(arrays, cause):
    with pytest.raises(BadFileError, match=rf'line \d+, spectrum "scan=2": .*{cause}'):
        read(mzml(spectrum(), spectrum("scan=2", arrays=arrays)))


def test_a_length_declared_too_small_loses_no_peak():
    mz = np.arange(1000.0)
    records, source = read(mzml(spectrum(arrays=array(mz, MZ) + array(mz, INTENSITY))))
    assert len(records[0].arrays["mz"]) == 1000
    assert "another number of peaks" in source.warnings[0]


@pytest.mark.parametrize("declaration", ['<!ENTITY e SYSTEM "secret.txt">', '<!ENTITY e "aaaa"><!ENTITY f "&e;&e;">'])
def test_declared_entities_are_refused(declaration):
    text = mzml(spectrum("&e;")).replace("<mzML", f"<!DOCTYPE mzML [{declaration}]><mzML")
    with pytest.raises(BadFileError, match="never expanded"):
        read(text)


def test_a_dtd_is_not_read(tmp_path):
    (tmp_path / "outside.dtd").write_text('<!ENTITY e "leaked"> this would not even parse')
    doctype = '<!DOCTYPE mzML SYSTEM "outside.dtd"><mzML'
    assert len(spectra_of(mzml(spectrum()).replace("<mzML", doctype))) == 1
    with pytest.raises(BadFileError, match="never expanded"):
        read(mzml(spectrum("&e;")).replace("<mzML", doctype))


def test_written_mzml_is_read_alike_by_pyteomics(study, study_folder):
    from psims.controlled_vocabulary.controlled_vocabulary import obo_cache
    from pyteomics.mzml import MzML

    obo_cache.use_remote = False
    ours = spectra_of((study_folder / "A1.mzML").read_bytes())
    with MzML(str(study_folder / "A1.mzML"), use_index=False) as theirs:
        for truth, our, their in zip(study.runs[0].spectra, ours, theirs, strict=True):
            assert truth.rt_s == our.rt_s == their["scanList"]["scan"][0]["scan start time"]
            assert np.array_equal(truth.arrays["mz"], our.arrays["mz"])
            assert np.array_equal(truth.arrays["intensity"], their["intensity array"])
