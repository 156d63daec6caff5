import json
import struct

import pytest
from pyteomics.mass import fast_mass

from binary_files import srf
from helpers import DATA, PROTON, needs_data, sequest_params, warnings_in, write
from mspire_py import BadFileError
from mspire_py.formats import srf as reader

MASS = fast_mass("PEPMCK") + 15.9949 + 57.0215 + PROTON
PEAKS = [(100.5, 10.0), (200.25, 30.0)]
HITS = [
    ("K.WWWWK.A", fast_mass("WWWWK") + PROTON, 4.0, "FAR outside the tolerance"),
    ("K.PEPM*CK.A", MASS, 3.0, "P1 a protein", "P2 another", "P3"),
    ("R.EPPM*CK.-", MASS, 1.5, "DECOY_P9"),
]
SCANS = [(7, 2, MASS + 0.5, PEAKS, HITS), (7, 3, 1.5 * MASS, PEAKS, []), (9, 1, MASS, PEAKS[:1], HITS[2:])]
versions = pytest.mark.parametrize("version", [2, 3, 5])


@versions
def test_hits_outside_the_tolerance_go_and_the_rest_are_ranked_anew(local, version, caplog):
    local.ingest(write("r.srf", srf(version, *SCANS)))
    psms = local.psms()
    assert psms[["scan", "rank", "proforma", "proteins", "is_decoy"]].values.tolist() == [
        [7, 1, "PEPM[+15.9949]C[+57.0215]K", "P1;P2;P3", False],
        [7, 2, "EPPM[+15.9949]C[+57.0215]K", "DECOY_P9", True],
        [9, 1, "EPPM[+15.9949]C[+57.0215]K", "DECOY_P9", True],
    ]
    assert psms[["xcorr", "deltacn", "sp", "matched_ions"]].values.tolist()[:2] == [
        [3, 0.5, 300, 7],
        [1.5, 1.1, 150, 7],
    ]
    assert ("has not been tried" in warnings_in(caplog)) == (version != 2)


@versions
def test_a_scan_searched_at_two_charges_is_stored_once_with_the_parameters(lab, version):
    lab.ingest(write("r.srf", srf(version, *SCANS)))
    scans = lab.scans()
    assert (list(scans.scan), list(scans.precursor_charge.fillna(0))) == ([7, 9], [0, 1])
    assert lab.peaks("r", 7)[["mz", "intensity"]].values.tolist() == [list(peak) for peak in PEAKS]
    assert lab.parameters().set_index("name").value["peptide_mass_tolerance"] == "2.0"


@pytest.mark.parametrize(
    ("tolerance", "unit", "kept"), [(0.4, 0, 1), (600, 1, 3), (400, 1, 1), (700, 2, 3), (600, 2, 1)]
)
def test_the_tolerance_has_its_unit(local, tolerance, unit, kept):
    local.ingest(write("r.srf", srf(2, *SCANS, params=sequest_params(tolerance, unit))))
    assert len(local.psms()) == kept


@versions
@pytest.mark.parametrize("column", [0, 1, 2, 5])
def test_a_record_that_disagrees_with_the_index_is_refused(local, version, column):
    content = bytearray(srf(version, *SCANS))
    place = len(content) - 3 * 24 + 4 * column
    struct.pack_into("<I", content, place, struct.unpack_from("<I", content, place)[0] + 8)
    with pytest.raises(BadFileError, match="record 1, scan 7"):
        local.ingest(write("r.srf", bytes(content)))


@pytest.mark.parametrize("lost", [1, 24, 200, 2000])
def test_a_file_cut_short_is_refused(local, lost):
    with pytest.raises(BadFileError, match="cut short"):
        local.ingest(write("r.srf", srf(2, *SCANS)[:-lost]))


def fragment(name):
    manifest = json.loads((DATA / "formats" / "manifest.json").read_text())
    entry = next(each for each in manifest if each["file"] == f"srf/{name}.srf")
    return (DATA / "formats" / entry["file"]).read_bytes(), entry["expect"]


@needs_data
def test_real_spectra_follow_each_other_as_the_real_index_says():
    (head, expect), (_, tail) = fragment("bioworks32-7mix-head"), fragment("bioworks32-7mix-tail")
    offset = reader.LAYOUTS[2].header
    for whole, entry in zip(expect["whole_spectra"], tail["index_first"], strict=True):
        assert offset == entry[0]
        mass, spectrum, offset = reader.spectrum_at(head, offset, reader.LAYOUTS[2])
        assert (mass, spectrum.precursor_charge, len(spectrum.arrays["mz"])) == (
            whole["mh_plus"],
            entry[5],
            whole["peaks"],
        )


@needs_data
def test_real_hits():
    tail, expect = fragment("bioworks32-7mix-tail")
    for each in expect["hits"]:
        hit = reader.StoredHit(*reader.LAYOUTS[2].hit.unpack_from(bytes(17) + tail, each["offset"] + 17))
        assert (reader.text_of(hit.peptide), reader.text_of(hit.protein)) == (
            each["sequence"],
            each["reference"].strip(),
        )
        assert [hit.mass, hit.xcorr, hit.sp, hit.sprank] == [each[key] for key in ("mh_plus", "xcorr", "sp", "sp_rank")]
        assert [hit.matched_ions, hit.total_ions] == each["ions"]


@needs_data
@pytest.mark.parametrize(
    ("name", "cause"), [("bioworks32-7mix-head", "cut short"), ("bioworks331-aborted-run", "aborted")]
)
def test_real_fragments_are_refused_for_what_they_are(local, name, cause):
    with pytest.raises(BadFileError, match=cause):
        local.ingest(DATA / "formats" / "srf" / f"{name}.srf")
