"""What comes beside runs and searches: gradients, vendor files, parameters, SDRF and protXML."""

import os
import sys

import pytest

from binary_files import thermo_method, thermo_raw
from helpers import ladder, mzml, protxml, sequest_params, spectrum, tsv, warnings_in, write
from mspire_py import BadFileError
from samples import DUAL_PUMP, SURVEYOR


def steps(lab):
    return lab.gradients()[["run", "pump", "time_s", "b_percent", "flow_ul_min"]].values.tolist()


def test_a_method_is_stored_with_its_run_and_plotted(lab):
    lab.ingest(write("slow.meth", thermo_method("LegacyDualPump", DUAL_PUMP)), run="r")
    assert steps(lab) == [["r", "MS Pump", 0, 5, 38], ["r", "MS Pump", 7200, 40, 40]]
    assert "Solvent B" in lab.plot("gradient", "g.svg").read_text()


def test_solvents_that_do_not_add_up_are_refused(local):
    with pytest.raises(BadFileError, match="do not add up"):
        local.ingest(write("m.meth", thermo_method("Pump", SURVEYOR.replace("55", "25"))))


def test_a_raw_file_beside_its_mzml_gives_the_gradient(local, caplog):
    write("in/r.RAW", thermo_raw(thermo_method("Sample Pump", SURVEYOR)))
    local.ingest(write("in/r.mzML", mzml(spectrum())).parent)
    assert steps(local)[1] == ["r", "Sample Pump", 3660, 45, 200]
    assert (len(local.scans()), warnings_in(caplog)) == (1, "")


@pytest.fixture
def converter(tmp_path, monkeypatch):
    """Puts a stand-in on the PATH, which writes an mzML where the real program's arguments ask for it."""
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))

    def install(name):
        program = write(
            f"bin/{name}",
            f"""#!{sys.executable}
import pathlib, sys
words = " ".join(sys.argv[1:]).replace("-i=", "").replace("-o=", "--outdir ").split()
if "bad" in pathlib.Path(words[0]).name:
    sys.exit("corrupt file")
pathlib.Path(words[words.index("--outdir") + 1], "out.mzML").write_text({mzml(spectrum())!r})
""",
        )
        program.chmod(0o755)

    return install


@pytest.mark.skipif(os.name == "nt", reason="the stand-in is a script")
@pytest.mark.parametrize("program", ["ThermoRawFileParser", "msconvert"])
def test_a_batch_is_converted_and_a_failure_is_passed_on(local, converter, program):
    converter(program)
    for name in ("a", "b", "bad"):
        write(f"in/{name}.raw", thermo_raw(name.encode()))
    with pytest.raises(BadFileError, match=rf"bad\.raw: {program} could not convert it \(corrupt file\)"):
        local.ingest("in", workers=1)
    assert list(local.scans().run) == ["a", "b"]


@pytest.mark.parametrize(
    ("name", "content", "program"),
    [
        ("r.raw", thermo_raw(), "ThermoRawFileParser"),
        ("r.wiff", b"\1", "msconvert"),
        ("r.d/analysis.tdf", b"\1", "msconvert"),
    ],
    ids=["Thermo", "Sciex", "Bruker"],
)
def test_without_a_converter_it_says_how(local, converter, name, content, program):
    write(f"in/{name}", content)
    with pytest.raises(BadFileError, match=f"Convert it with {program}"):
        local.ingest("in")


def test_parameters_attach_to_the_sequest_search_of_their_folder(lab):
    for run, tolerance in (("a", 1.5), ("b", 3.0)):
        write(f"in/{run}/sequest.params", sequest_params(tolerance))
        write(f"in/{run}/{run}.pep.xml", ladder("TD", run, engine="SEQUEST"))
    lab.ingest("in")
    found = lab.parameters().query("name == 'peptide_mass_tolerance'")
    assert found[["run", "value"]].values.tolist() == [["a", "1.5"], ["b", "3.0"]]


def test_sdrf_is_a_sample_sheet(local):
    header = "source name", "characteristics[biological replicate]", "comment[data file]", "factor value[disease]"
    local.ingest(write("x.sdrf.tsv", tsv(header, ("s1", 1, "a.raw", "normal"), ("s2", 1, "b.raw", "cancer"))))
    runs = local.list("runs")
    assert runs[["run", "condition", "replicate"]].values.tolist() == [["a", "normal", "1"], ["b", "cancer", "1"]]


def test_protxml_has_one_fir_from_probabilities_and_one_from_decoys(lab):
    proteins = [(f"P{n}", 1) for n in range(7)] + [("A;B", 0.9), ("DECOY_X", 0.8), ("C", 0.7), ("D", 0.4)]
    lab.ingest(write("x.prot.xml", protxml(*proteins)))
    found = lab.protxml(decoys=False).set_index("proteins")
    assert list(found.q_value[["P0", "A;B", "C", "D"]]) == pytest.approx([0, 0.1 / 8, 0.4 / 9, 1 / 10])
    assert list(found.decoy_q_value[["A;B", "D"]]) == pytest.approx([1 / 8, 2 / 10])
    assert list(lab.fir(threshold=0.13).accepted) == [10, 8]
