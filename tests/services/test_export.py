"""An export is right when other people's software takes it."""

import gzip
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pyopenms
import pytest
from psims.controlled_vocabulary.controlled_vocabulary import obo_cache
from pyteomics import fasta, mgf, ms2, mzid, mzml, mztab, pepxml

import helpers
import mspire_py
from helpers import DATA, ROOT, hit, needs_data, query, write
from mspire_py import MspireError
from samples import MGF

obo_cache.use_remote = False
HIT_FORMATS = {"pepxml": "x.pep.xml", "sqt": "x.sqt", "pin": "x.pin", "mzid": "x.mzid", "mztab": "x.mzTab"}
KEPT = ["run", "scan", "charge", "rank", "proforma", "proteins", "is_decoy"]
MOKAPOT = shutil.which("mokapot", path=ROOT / ".venv/mokapot/bin") or shutil.which("mokapot")


@pytest.fixture(scope="module")
def stored(study_folder, tmp_path_factory):
    lab = mspire_py.connect(tmp_path_factory.mktemp("export") / "study.db", "x")
    lab.ingest(study_folder)
    return lab


def again(*paths):
    lab = mspire_py.connect("again.db", "x")
    lab.ingest(*paths)
    return lab


def hits(lab, columns=KEPT, **filters):
    return sorted(map(str, lab.psms(**filters)[columns].values.tolist()))


@pytest.mark.parametrize("kind", HIT_FORMATS)
def test_export_then_ingest_keeps_every_hit_modification_and_decoy_flag(lab, kind):
    def modified(**attributes):
        ends = " ".join(f'{name}="{value}"' for name, value in attributes.items())
        return f'<modification_info {ends}><mod_aminoacid_mass position="4" mass="147.0354"/></modification_info>'

    first = hit("PEPMK", "P1;P'2é", inside=modified(mod_nterm_mass=43.01839), shift=58.0055, xcorr=3.25)
    second = hit("EPPMK", "DECOY_P1", 2, modified(mod_cterm_mass=16.01872), shift=15.0109, xcorr=1e-5)
    odd = hit("PEPUK", "P3;DECOY_P4", inside=modified().replace("147.0354", "274.4104"), shift=123.4568, xcorr=2)
    lab.ingest(write("in.pep.xml", helpers.pepxml(query(5, first, second, time=60), query(9, odd, charge=3), run="r")))
    assert hits(again(*lab.export(kind, HIT_FORMATS[kind])), [*KEPT, "xcorr"]) == hits(lab, [*KEPT, "xcorr"])


@pytest.mark.parametrize("kind", HIT_FORMATS)
def test_a_study_comes_back_whole(stored, kind):
    assert hits(again(*stored.export(kind, "out"))) == hits(stored)


@needs_data
@pytest.mark.parametrize("kind", HIT_FORMATS)
@pytest.mark.parametrize(
    "file", ["mzid/msgf-many-mods.mzid", "pin/crux-make-pin.pin.gz", "pepxml/mascot-mascot2xml-peptideprophet.pep.xml"]
)
def test_real_searches_come_back_whole(local, file, kind):
    local.ingest(DATA / "formats" / file)
    columns = ["charge", "proforma", "is_decoy"]
    assert hits(again(*local.export(kind, "out")), columns) == hits(local, columns)


def top_hits(lab):
    return sorted(lab.psms(max_rank=1, run="A1").peptide)


def test_pyteomics_reads_the_hits(stored):
    def written(kind):
        return str(stored.export(kind, HIT_FORMATS[kind], run="A1", max_rank=1)[0])

    assert sorted(each["search_hit"][0]["peptide"] for each in pepxml.read(written("pepxml"))) == top_hits(stored)
    results = mzid.read(written("mzid"), retrieve_refs=True, read_schema=False, use_index=True)
    assert sorted(each["SpectrumIdentificationItem"][0]["PeptideSequence"] for each in results) == top_hits(stored)
    assert sorted(mztab.MzTab(written("mztab")).spectrum_match_table.groupby(level=0).sequence.first()) == top_hits(
        stored
    )


@pytest.mark.parametrize(("kind", "reader"), [("pepxml", pyopenms.PepXMLFile), ("mzid", pyopenms.MzIdentMLFile)])
def test_openms_reads_the_hits_with_their_masses(stored, kind, reader):
    (path,), found = stored.export(kind, HIT_FORMATS[kind], run="A1", max_rank=1), pyopenms.PeptideIdentificationList()
    reader().load(str(path), [], found)
    masses = sorted(each.getHits()[0].getSequence().getMonoWeight() for each in found)
    assert masses == pytest.approx(sorted(stored.psms(max_rank=1, run="A1").calc_mass), abs=1e-3)


@pytest.mark.parametrize(("kind", "reader"), [("mzml", mzml.read), ("mgf", mgf.read), ("ms2", ms2.read)])
def test_pyteomics_reads_the_same_peaks_as_in_the_original(stored, study_folder, kind, reader):
    original = [each for each in mzml.read(str(study_folder / "A1.mzML")) if kind == "mzml" or each["ms level"] == 2]
    for ours, theirs in zip(reader(str(stored.export(kind, "out", run="A1")[0])), original, strict=True):
        for name in ("m/z array", "intensity array"):
            assert np.array_equal(ours[name].astype(theirs[name].dtype), theirs[name])


@pytest.mark.parametrize("kind", ["mzml", "mgf", "ms2"])
def test_spectra_come_back_with_their_times_and_precursors(stored, kind):
    columns = ["scan", "rt_s", "precursor_mz", "precursor_charge", "intensity_sum"]
    back = again(*stored.export(kind, "out", run="A1", ms_level=2)).scans()
    pd.testing.assert_frame_equal(back[columns], stored.scans(run="A1", ms_level=2)[columns], rtol=1e-6)


def test_openms_follows_the_index_and_its_use_of_the_warp_gives_the_aligned_times(stored):
    stored.align()
    run = (
        stored.warps().assign(moved=lambda each: (each.aligned_rt_s - each.rt_s).abs()).nlargest(1, "moved").run.item()
    )
    indexed, warp = pyopenms.OnDiscMSExperiment(), pyopenms.TransformationDescription()
    assert indexed.openFile(str(stored.export("mzml", "out", run=run, aligned=True)[0]))
    pyopenms.TransformationXMLFile().load(str(stored.export("trafoxml", "out", run=run)[0]), warp, True)
    times, aligned = stored.scans(run=run).rt_s, [indexed.getSpectrum(n).getRT() for n in range(indexed.getNrSpectra())]
    assert [warp.apply(time) for time in times] == pytest.approx(aligned, abs=0.05)
    assert np.abs(times - aligned).max() > 1


def test_the_fasta_has_the_proteins_of_the_chosen_hits(stored):
    (path,) = stored.export("fasta", "x.fasta", run="A1", decoys=False)
    assert {each.description.split()[0] for each in fasta.read(str(path))} == set(
        stored.proteins(run="A1", decoys=False).protein
    )


@pytest.mark.skipif(not MOKAPOT, reason="mokapot is absent; make test installs it")
def test_mokapot_accepts_the_pin(local, searched):
    folder, truth = searched
    local.ingest(folder / "data")
    subprocess.run(
        [MOKAPOT, *local.export("pin", "x.pin", max_rank=1), "--max_iter", "2"], check=True, capture_output=True
    )
    accepted = pd.read_csv("mokapot.psms.txt", sep="\t").query("`mokapot q-value` <= 0.01")
    peptides = accepted.Peptide.str[2:-2].str.replace(r"\[.*?\]", "", regex=True)
    right = peptides == [truth.get(key) for key in zip(accepted.FileName, accepted.ScanNr, strict=True)]
    assert len(right) > 0.8 * len(local.psms(max_q=0.01, decoys=False))
    assert np.mean(right) > 0.97


@pytest.mark.skipif(not shutil.which("comet-ms"), reason="comet-ms is absent")
def test_comet_finds_the_same_peptides_in_our_mzml_with_our_decoys(local, stored, study_folder):
    local.decoys(*stored.export("fasta", "targets.fasta", decoys=False), "both.fasta")
    subprocess.run(["comet-ms", "-p"], check=True, capture_output=True)
    params = Path("comet.params.new").read_text()
    for name, value in {"database_name": "both.fasta", "num_threads": 1, "output_txtfile": 1}.items():
        params = re.sub(rf"(?m)^{name} =.*", f"{name} = {value}", params)
    write("comet.params", params)
    shutil.copy(study_folder / "A1.mzML", "theirs.mzML")
    stored.export("mzml", "ours.mzML", run="A1")
    subprocess.run(["comet-ms", "theirs.mzML", "ours.mzML"], check=True, capture_output=True)
    ours, theirs = (pd.read_csv(f"{name}.txt", sep="\t", skiprows=1, index_col=False) for name in ("ours", "theirs"))
    columns = ["scan", "charge", "modified_peptide", "xcorr", "protein"]
    assert ours[columns].equals(theirs[columns])
    assert again("ours.pep.xml").fir(threshold=0.05).accepted[0] > 100


def test_convert_needs_no_store(mspire, study_folder):
    assert mspire("convert", study_folder / "A1.mzML", "x.mgf.gz").code == 0
    assert [path.name for path in Path().iterdir()] == ["x.mgf.gz"]
    assert gzip.decompress(Path("x.mgf.gz").read_bytes()).count(b"BEGIN IONS") > 100


@pytest.mark.parametrize(("out", "message"), [("x.pin", "no search results"), ("x.doc", "names no format")])
def test_an_impossible_conversion_writes_nothing(mspire, study_folder, out, message):
    done = mspire("convert", study_folder / "A1.mzML", out)
    assert (done.code, message in done.err, list(Path().iterdir())) == (1, True, [])


def test_an_ingested_file_is_never_overwritten(local):
    local.ingest(path := write("r.pep.xml", helpers.ladder("TD")))
    with pytest.raises(MspireError, match="is not overwritten"):
        local.export("pepxml", path)


@pytest.mark.parametrize(("kind", "reader"), [("pepxml", pyopenms.PepXMLFile), ("mzid", pyopenms.MzIdentMLFile)])
def test_a_pin_with_no_enzyme_a_cyclised_residue_and_a_target_named_as_a_decoy(local, kind, reader):
    header = "SpecId", "Label", "ScanNr", "xcorr", "Peptide", "Proteins"
    local.ingest(
        write(
            "r.pin",
            helpers.tsv(
                header, ("a", 1, 1, 2, "K.E[-18.0106]PEPK.A", "P1"), ("b", 1, 2, "nan", "K.[+79.9663]?SSK.A", "DECOY_P")
            ),
        )
    )
    (path,), found = local.export(kind, HIT_FORMATS[kind]), pyopenms.PeptideIdentificationList()
    reader().load(str(path), [], found)
    assert [len(each.getHits()) for each in found] == [1, 1]
    assert found[0].getHits()[0].getSequence().getMonoWeight() == pytest.approx(local.psms().calc_mass[0], abs=1e-3)
    assert hits(again(path), ["proforma", "is_decoy"]) == hits(local, ["proforma", "is_decoy"])


def test_a_peak_list_keeps_its_scan_numbers_and_possible_charges(local):
    local.ingest(write("r.mgf", MGF.replace("CHARGE=3+", "CHARGE=2+ and 3+")))
    assert next(ms2.read(str(*local.export("ms2", "out"))))["params"]["charge"] == [2, 3]
    assert list(again(*local.export("mzml", "out")).scans().scan) == [12, 15]


@pytest.mark.parametrize("name", ["hits.MGF", "hits.pin.gz", "hits.mzid.xz"])
def test_an_export_under_another_formats_name_is_refused(stored, name):
    with pytest.raises(MspireError, match=r"End it in \.mzid"):
        stored.export("mzid", name)
    assert not Path(name).exists()


def test_an_export_of_no_protein_is_refused(stored):
    with pytest.raises(MspireError, match="no stored protein"):
        stored.export("fasta", "x.fasta", peptide="WWWWW")
