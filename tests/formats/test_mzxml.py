import base64
import zlib

import numpy as np
import pytest

from helpers import read, spectra_of
from mspire_py import BadFileError


def scan(number, level=1, time="PT1S", values=(100, 1, 200, 2), inside="", precision=32, compress=False, count=None):
    data = np.array(values, f">f{precision // 8}").tobytes()
    text = base64.b64encode(zlib.compress(data) if compress else data).decode()
    precursor = '<precursorMz precursorCharge="3" windowWideness="2">500.5</precursorMz>' if level > 1 else ""
    peaks = f'<peaks precision="{precision}" compressionType="{"zlib" if compress else "none"}">{text}</peaks>'
    count = len(values) // 2 if count is None else count
    return (
        f'<scan num="{number}" msLevel="{level}" peaksCount="{count}" '
        f'retentionTime="{time}">{precursor}{peaks}{inside}</scan>'
    )


def mzxml(*scans):
    return f"<mzXML><msRun>{''.join(scans)}</msRun></mzXML>"


def test_nested_scans_keep_the_order_of_the_file():
    text = mzxml(scan(1, inside=scan(2, 2, inside=scan(3, 3)) + scan(4, 2)), scan(5))
    assert [(each.scan_number, each.ms_level) for each in spectra_of(text)] == [(1, 1), (2, 2), (3, 3), (4, 2), (5, 1)]


def test_version_1_has_msrun_for_its_root():
    (found,) = spectra_of(f"<msRun>{scan(9, 2)}</msRun>")
    assert (found.precursor_mz, found.precursor_charge, found.isolation_low_mz) == (500.5, 3, 499.5)


@pytest.mark.parametrize(
    ("text", "seconds"), [("PT90.5S", 90.5), ("PT1M30S", 90), ("PT1H61S", 3661), ("PT1.5e2S", 150)]
)
def test_durations_become_seconds(text, seconds):
    assert spectra_of(mzxml(scan(1, time=text)))[0].rt_s == seconds


@pytest.mark.parametrize("precision", [32, 64])
@pytest.mark.parametrize("compress", [False, True])
def test_pairs_are_split_into_mz_and_intensity(precision, compress):
    (found,) = spectra_of(mzxml(scan(1, precision=precision, compress=compress)))
    assert (list(found.arrays["mz"]), list(found.arrays["intensity"])) == ([100, 200], [1, 2])


def test_the_filler_peak_of_an_empty_scan_is_no_peak():
    assert len(spectra_of(mzxml(scan(1, values=(0, 0), count=0)))[0].arrays["mz"]) == 0


def test_an_odd_number_of_values_is_refused():
    with pytest.raises(BadFileError, match=r"scan 2: .*pairs"):
        read(mzxml(scan(1), scan(2, values=(1, 2, 3))))
