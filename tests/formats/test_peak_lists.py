import base64

import numpy as np
import pytest

from helpers import PROTON, mzml, read, spectra_of, spectrum, write
from mspire_py import BadFileError
from samples import MGF, MS1, MS2


def test_mgf_keeps_titles_and_own_fields_and_falls_back_on_the_files_charge():
    first, second = spectra_of(MGF)
    assert (first.scan_number, first.precursor_mz, first.precursor_charge, first.rt_s) == (12, 500.25, 3, 61.5)
    assert (first.title, first.attributes) == ('r.12.12.3 File:"r.raw"', {"PEPMASS": "500.25 1234.5", "SEQ": "PEPTIDE"})
    assert first.arrays["mz"].tolist() == [100.5, 200.25]
    assert (second.scan_number, second.precursor_charge, len(second.arrays["mz"])) == (15, 2, 0)


@pytest.mark.parametrize(("written", "charge", "polarity"), [("2-", 2, -1), ("+4", 4, 1), ("2+ and 3+", None, None)])
def test_mgf_charges(written, charge, polarity):
    first = spectra_of(MGF.replace("CHARGE=3+", f"CHARGE={written}"))[0]
    assert (first.precursor_charge, first.polarity) == (charge, polarity)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (MGF.removesuffix("END IONS\n"), "cut short"),
        (MGF.replace("END IONS\n\n", ""), "line 12"),
        (MGF.replace("100.5 10", "100.5 ten"), "line 9"),
        (MGF.replace("500.25", "mass"), "PEPMASS"),
        (MS2.replace("200 30", "200"), "line 7"),
        (MS2 + "Q\t5\n", "line 8"),
    ],
)
def test_a_damaged_peak_list_is_refused_with_its_place(content, message):
    with pytest.raises(BadFileError, match=message):
        read(content)


def test_the_ms1_and_ms2_files_of_a_run_are_one_run(lab):
    lab.ingest(write("in/r.ms1", MS1).parent, write("in/r.ms2", MS2))
    assert lab.scans()[["run", "scan", "ms_level", "rt_s"]].values.tolist() == [["r", 1, 1, 90], ["r", 2, 2, 96]]


def test_a_scan_with_several_z_lines_has_no_one_charge():
    (scan,) = spectra_of(MS2.replace("Z\t2", "Z\t3\t1499.49\nZ\t2"))
    assert (scan.precursor_charge, scan.attributes) == (None, {"BPI": "30", "Z": "3 1499.49; 2 999.99"})


def test_a_folder_of_dta_files_is_one_run(local):
    for scan in (10, 9):
        write(f"in/r.{scan}.{scan}.2.dta", f"{1000 + PROTON} 2\n100 {scan}\n")
    assert len(local.ingest("in")) == 1
    scans = local.scans()
    assert scans[["run", "scan", "intensity_sum"]].values.tolist() == [["r", 9, 9], ["r", 10, 10]]
    assert scans.precursor_mz[0] == pytest.approx(500 + PROTON)


def test_a_peak_list_beside_the_runs_mzml_is_passed_over(local):
    write("in/r.mgf", MGF)
    local.ingest(write("in/r.mzML", mzml(spectrum())).parent)
    assert list(local.list("files").format) == ["mzML"]


@pytest.mark.parametrize(("endian", "dtype"), [("big", ">f8"), ("little", "<f4")])
def test_mzdata(endian, dtype):
    def data(*values):
        text = base64.b64encode(np.array(values, dtype).tobytes()).decode()
        return f'<data precision="{8 * int(dtype[2])}" endian="{endian}" length="2">{text}</data>'

    (scan,) = spectra_of(
        '<mzData><spectrumList><spectrum id="4"><spectrumDesc><spectrumSettings><spectrumInstrument msLevel="2">'
        '<cvParam name="TimeInMinutes" value="2"/></spectrumInstrument></spectrumSettings><precursorList><precursor>'
        '<cvParam name="MassToChargeRatio" value="500.5"/><cvParam name="CollisionEnergy" value="35"/></precursor>'
        f"</precursorList></spectrumDesc><mzArrayBinary>{data(100, 200)}</mzArrayBinary>"
        f"<intenArrayBinary>{data(1, 2)}</intenArrayBinary></spectrum></spectrumList></mzData>"
    )
    assert (scan.scan_number, scan.ms_level, scan.rt_s, scan.precursor_mz) == (4, 2, 120, 500.5)
    assert (scan.arrays["mz"].tolist(), scan.attributes) == ([100, 200], {"CollisionEnergy": "35"})
