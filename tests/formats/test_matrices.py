import gzip
from pathlib import Path

import numpy as np
import pytest
from scipy.io import netcdf_file

from helpers import DATA, needs_data, read, spectra_of, write
from mspire_py import BadFileError

LMATA = "3\n1.5 2.5 4\n2\n400 401\n1 0\n0 2.25\n3 4\n"
LMAT = b"".join(
    np.array(values, kind).tobytes()
    for values, kind in ((3, "<i4"), ([1.5, 2.5, 4], "<f4"), (2, "<i4"), ([400, 401, 1, 0, 0, 2.25, 3, 4], "<f4"))
)


def cdf(scale=1.0, **changed):
    variables = {
        "scan_acquisition_time": [1.5, -9999, 3],
        "scan_index": [0, 2, 2],
        "point_count": [2, 0, 1],
        "mass_values": [100, 200, 300],
        "intensity_values": [1.0, 2, 3],
    } | changed
    with netcdf_file("made", "w") as file:
        file.experiment_type, file.experiment_date_time_stamp = "Centroided Mass Spectrum", "20030815175212+0800"
        for name, values in variables.items():
            if values:
                file.createDimension(name, len(values))
                file.createVariable(name, "i" if np.array(values).dtype == int else "f", [name])[:] = values
        if "mass_values" in file.variables:
            file.variables["mass_values"].scale_factor = scale
    return Path("made").read_bytes()


@pytest.mark.parametrize("changed", [{}, {"point_count": [9, 9, 9]}, {"scan_index": [0, 0, 0]}, {"scan_index": None}])
def test_netcdf_is_cut_into_scans_by_whichever_index_fits(changed):
    (*spectra, acquisition), _ = read(gzip.compress(cdf(0.5, **changed)))
    assert [(each.rt_s, each.arrays["mz"].tolist()) for each in spectra] == [(1.5, [50, 100]), (None, []), (3, [150])]
    assert spectra[0].centroided and acquisition.acquired_at.hour == 9


def test_bad_netcdf_is_refused():
    for content, message in (
        (cdf()[:-9], "cut short"),
        (cdf()[:40], "cut short"),
        (cdf(mass_values=None), "no mass spectra"),
        (cdf(scan_index=[0, 9, 2], point_count=None), "neither"),
    ):
        with pytest.raises(BadFileError, match=message):
            read(content)


@pytest.mark.parametrize(("name", "content"), [("m.lmat", LMAT), ("m.lmata", LMATA.encode())])
def test_a_matrix_comes_back_as_it_went_in(local, name, content):
    local.ingest(write(name, content))
    assert local.export_lmat("m", "out.lmat").read_bytes() == LMAT
    assert local.export_lmat("m", "out.lmata").read_text() == LMATA
    wider = spectra_of(local.export_lmat("m", "wide.lmat", mz=(399, 400), step=0.5).read_bytes())
    assert len(wider) == 6 and wider[0].arrays["intensity"].tolist() == [0, 1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LMAT[:-2], "cut short"),
        (LMAT + b"x", "more data"),
        (LMATA[:-4], "cut short"),
        (LMATA + "5 6\n", "more rows"),
        (LMATA.replace("0 2.25", "0"), "line 6"),
        (LMATA.replace("2.25", "x"), "line 6"),
    ],
)
def test_a_matrix_that_does_not_fit_its_axes_is_refused(content, message):
    with pytest.raises(BadFileError, match=message):
        read(content)


@needs_data
def test_the_matrix_of_a_real_run_is_that_of_the_original_tool(local):
    local.ingest(*(DATA / "formats/mzxml").glob("readw-v1-twenty-scans*"), run="r")
    (expected,) = (DATA / "formats/obiwarp").glob("mspire-twenty-scans.lmat")
    assert local.export_lmat("r", "r.lmat", mz=(300, 1500)).read_bytes() == expected.read_bytes()
