"""What a repository is told must be true."""

import hashlib
import lzma
import re
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pyopenms
import pytest
from lxml import etree
from psi_rules import ancestors, mztab_faults, term_faults, xml_faults
from pyteomics import mztab

import helpers
import mspire_py
from helpers import DATA, ROOT, hit, needs_data, query, spectrum, tsv, warnings_in, write
from mspire_py import MspireError
from mspire_py.formats import psi_terms
from mspire_py.formats.search_settings import tolerances
from mspire_py.services.analyze.demo import write_study
from mspire_py.simulate.plexes import PlexSettings, simulate_plexes
from mspire_py.simulate.study import StudySettings, simulate_study
from samples import MGF

PARSE_SDRF = shutil.which("parse_sdrf", path=ROOT / ".venv/sdrf/bin")
HEADER = (
    '<aminoacid_modification aminoacid="C" massdiff="57.02" mass="160.03" variable="N"/>'
    '<aminoacid_modification aminoacid="S" massdiff="79.9663" mass="166.9984" variable="Y"/>'
    '<terminal_modification terminus="N" massdiff="42.0106" mass="43.0184" variable="Y" protein_terminus="Y"/>'
    '<parameter name="peptide_mass_tolerance" value="20"/><parameter name="peptide_mass_units" value="2"/>'
)


@pytest.fixture(scope="module")
def deposit(made, tmp_path_factory):
    folder = tmp_path_factory.mktemp("deposit")
    lab = mspire_py.connect(shutil.copy(made[1] / "store.db", folder / "store.db"), "x")
    lab.quant()
    lab.export("pride", folder / "pride")
    return lab, folder / "pride"


def found(path, name):
    return list(etree.parse(str(path)).iter(f"{{*}}{name}"))


def terms(element):
    return {each.get("name"): each.get("value") for each in element.iter("{*}cvParam")}


def test_every_file_of_a_deposit_obeys_its_schema_and_rules(deposit):
    _, folder = deposit
    assert xml_faults(folder / "x.mzid") == xml_faults(folder / "A1.mzML") == mztab_faults(folder / "x.mzTab") == []


def test_the_rules_catch_a_parent_term_an_obsolete_term_and_an_empty_activation(deposit):
    _, folder = deposit
    text = (folder / "x.mzid").read_text().replace("MS:1000799", "MS:1001456").replace("MS:1000797", "MS:1001115")
    assert len(xml_faults(write("bad.mzid", text))) == 3
    lines = (line for line in (folder / "A1.mzML").read_text().splitlines() if "dissociation" not in line)
    assert "precursor/activation" in xml_faults(write("bad.mzML", "\n".join(lines)))[0]


def test_programs_and_enzymes_have_the_vocabularys_own_terms():
    for table, parent in ((psi_terms._SOFTWARE, "MS:1001456"), (psi_terms._ENZYMES, "MS:1001045")):
        assert not list(term_faults(table.items())) and all(parent in ancestors(each) for each in table)
    assert not list(term_faults(each for pair in psi_terms.SPECTRA_FORMATS.values() for each in pair))
    assert not list(
        term_faults([*psi_terms._REAGENTS.items(), *psi_terms._ID_FORMATS.values(), psi_terms.NO_ID_FORMAT])
    )
    named = [("tmt10", "131N"), ("itraq8", "121"), ("SILAC K8R10", "light"), ("tmtpro16", "126")]
    wanted = ["TMT reagent 131", "iTRAQ reagent 121", "SILAC light reagent", None]
    assert [(psi_terms.reagent_term(*each) or [None])[-1] for each in named] == wanted
    assert psi_terms.software_term("X! Tandem (k-score)")[1] == "X!Tandem"


@pytest.mark.parametrize(("filters", "threshold"), [({}, 0.01), ({"max_q": 0.05}, 0.05)])
def test_just_the_accepted_hits_pass_and_the_threshold_is_stated(deposit, filters, threshold):
    lab, _ = deposit
    (path,) = lab.export("mzid", "x.mzid", run="A1", **filters)
    passing = [each for each in found(path, "SpectrumIdentificationItem") if each.get("passThreshold") == "true"]
    assert len(passing) == len(lab.psms(run="A1", max_q=threshold, decoys=False))
    assert terms(found(path, "Threshold")[0])["PSM:FDR threshold"] == str(threshold)


def test_a_filter_on_scores_is_no_absence_of_a_threshold(local, caplog):
    local.ingest(write("r.pep.xml", helpers.ladder("TTD")))
    (threshold,) = found(*local.export("mzid", "x.mzid", score="xcorr>=2"), "Threshold")
    assert [each.get("value") for each in threshold] == ["scores = xcorr>=2"] and "no q-values" in warnings_in(caplog)


def test_mzidentml_has_the_groups_and_each_peptide_lies_where_it_says(deposit):
    lab, folder = deposit
    groups = [terms(each) for each in found(folder / "x.mzid", "ProteinAmbiguityGroup")]
    assert sum(each["protein group passes threshold"] == "true" for each in groups) == len(
        lab.groups(max_q=0.01, decoys=False)
    )
    texts = {
        each.get("id"): each[0].text for name in ("DBSequence", "Peptide") for each in found(folder / "x.mzid", name)
    }
    for each in found(folder / "x.mzid", "PeptideEvidence"):
        assert (
            texts[each.get("dBSequence_ref")][int(each.get("start")) - 1 : int(each.get("end"))]
            == texts[each.get("peptide_ref")]
        )


def test_mztab_has_the_accepted_proteins_and_the_matrixs_quantities(deposit):
    lab, folder = deposit
    file, matrix = mztab.MzTab(str(folder / "x.mzTab")), lab.quantities(wide=True)
    assert len(file.protein_table) == len(lab.groups(max_q=0.01, decoys=False))
    assert file.metadata["sample[1]-description"] == "A1" and file.metadata["study_variable[2]-description"] == "B"
    assert "PSM:FDR threshold, 0.01]|[MS, MS:1001447, prot:FDR threshold, 0.01]" in (folder / "x.mzTab").read_text()
    wanted = matrix.set_index(matrix.protein.str.split(";").str[0]).A1.dropna()
    assert file.protein_table["protein_abundance_assay[1]"].dropna().to_dict() == pytest.approx(wanted.to_dict())
    ions = lab.quantities("ion").query("run == 'A1'").intensity.dropna()
    assert set(file.peptide_table["peptide_abundance_assay[1]"].dropna()) == set(ions)
    pyopenms.MzTabFile().load(str(folder / "x.mzTab"))
    again = mspire_py.connect("again.db", "x")
    again.ingest(folder / "x.mzTab")
    assert len(again.psms()) == len(lab.psms(max_q=0.01))


def test_fixed_modifications_and_tolerances_are_those_of_the_search(local):
    local.ingest(write("r.pep.xml", helpers.pepxml(query(1, hit("PECK", shift=57.0215)), header=HEADER)))
    (path,), (table,) = local.export("mzid", "x.mzid"), local.export("mztab", "x.mzTab")
    searched = {
        (each.get("residues"), each.get("fixedMod")): list(terms(each)) for each in found(path, "SearchModification")
    }
    assert searched == {
        ("C", "true"): ["Carbamidomethyl"],
        ("S", "false"): ["Phospho"],
        (".", "false"): ["modification specificity protein N-term", "Acetyl"],
    }
    assert [(each.get("value"), each.get("unitName")) for each in found(path, "ParentTolerance")[0]] == [
        ("20.0", "parts per million")
    ] * 2
    assert list(terms(found(path, "SoftwareName")[0])) == ["Comet"] and xml_faults(path) == mztab_faults(table) == []
    assert "fixed_mod[1]\t[UNIMOD, UNIMOD:4, Carbamidomethyl, ]" in table.read_text()
    assert 'variable="N"' in local.export("pepxml", "x.pep.xml")[0].read_text()


def test_where_a_search_states_no_modifications_none_is_denied(local, caplog):
    rows = [
        (n, 1, n, 2, f"K.C[57.0215]M{'[15.9949]' if n % 2 else ''}{helpers.numbered_peptide(n)}.A", "P")
        for n in range(1, 30)
    ]
    local.ingest(write("r.pin", tsv(("SpecId", "Label", "ScanNr", "xcorr", "Peptide", "Proteins"), *rows)))
    text = local.export("mztab", "x.mzTab")[0].read_text()
    assert "fixed_mod[1]\t[UNIMOD, UNIMOD:4," in text and "variable_mod[1]\t[UNIMOD, UNIMOD:35," in text
    assert "called fixed" in warnings_in(caplog)


@pytest.mark.parametrize(
    ("parameters", "wanted"),
    [
        (
            {"precursor_mass_lower": "-150", "precursor_mass_upper": "500", "precursor_mass_units": "0"},
            (150, 500, "Da"),
        ),
        ({"peptide_mass_tolerance": "25.0", "peptide_mass_units": "1"}, (0.025, 0.025, "Da")),
        ({"TOL": "10", "TOLU": "ppm"}, (10, 10, "ppm")),
        ({"peptide_mass_tolerance": "3"}, None),
        ({"TOL": "nan", "TOLU": "ppm"}, None),
    ],
)
def test_a_tolerance_is_stated_only_with_its_unit(parameters, wanted):
    assert tolerances(parameters) == (wanted, None)


@needs_data
@pytest.mark.parametrize(
    "file",
    ["mzid/msgf-many-mods.mzid", "pepxml/omssa-iprophet.pep.xml", "pepxml/msfragger30.pep.xml", "sqt/prolucid14.sqt"],
)
def test_real_searches_are_exported_within_the_rules(local, file):
    local.ingest(DATA / "formats" / file)
    assert xml_faults(*local.export("mzid", "x.mzid")) == mztab_faults(*local.export("mztab", "x.mzTab")) == []


def test_mzml_ids_are_unique_and_a_scan_keeps_its_parent_and_activation(local):
    activation = f"</selectedIonList><activation>{helpers.cv(1000422)}{helpers.cv(1000045, 27)}</activation>"
    child = (
        spectrum("scan=2", 2, 61, 500)
        .replace("</selectedIonList>", activation)
        .replace("<precursor>", '<precursor spectrumRef="scan=1">')
    )
    local.ingest(
        write("r.mzML", helpers.mzml(spectrum(), child, spectrum("scan=2", 2, 62, 600), spectrum("odd id", 1, 63)))
    )
    (path,) = local.export("mzml", "x.mzML")
    assert [each.get("id") for each in found(path, "spectrum")] == ["scan=1", "scan=2", "scan=2 index=2", "index=3"]
    assert [each.get("spectrumRef") for each in found(path, "precursor")] == ["scan=1", None] and xml_faults(path) == []
    assert terms(found(path, "activation")[0]) == {
        "beam-type collision-induced dissociation": "",
        "collision energy": "27.0",
    }
    assert xml_faults(*local.export("mzml", "ms2.mzML", ms_level=2)) == []


def test_a_line_break_in_a_name_does_not_break_a_pin(local):
    local.ingest(
        write("r.pep.xml", helpers.ladder("TD", score="my&#10;score").replace('protein="P0"', 'protein="P&#10;0"'))
    )
    again = mspire_py.connect("again.db", "x")
    again.ingest(*local.export("pin", "x.pin"))
    assert list(again.psms()["my score"]) == [2, 1]


def test_provenance_gives_each_name_its_own_size_and_hash(lab):
    text = helpers.ladder("T" * 200 + "D" * 9).encode()
    lab.ingest(path := write("r.pep.xml.xz", lzma.compress(text)))
    (row,) = lab.list("files").itertuples()
    assert (row.file, row.content_sha256) == ("r.pep.xml", hashlib.sha256(text).hexdigest())
    assert (row.file_on_disk, row.sha256) == (path.name, hashlib.sha256(path.read_bytes()).hexdigest())
    lab.report("out")
    (listed,) = pd.read_csv("out/files.tsv", sep="\t").itertuples()
    assert (listed.file, listed.size_bytes) == (path.name, path.stat().st_size)


def test_msstats_keeps_plain_names_guards_formulas_and_pairs_subjects(made, mspire):
    design = {"A1": ("-Dox", "ann"), "A2": ("-Dox", "=cmd|x"), "B1": ("+Dox", "ann"), "B2": ("+Dox", "=cmd|x")}
    helpers.designed(made, ("condition", "subject"), design).quant(transfers=False)
    assert mspire("export", "msstats", "--db", "designed.db", "-o", "x.csv").code == 0
    rows = pd.read_csv("x.csv")[["Condition", "BioReplicate"]].drop_duplicates().values.tolist()
    assert rows == [["-Dox", "ann"], ["-Dox", "'=cmd|x"], ["+Dox", "ann"], ["+Dox", "'=cmd|x"]]


def test_consensus_and_difference_runs_can_be_ingested_and_compared_again(moved, local):
    first = moved.compare("B", "A")
    files = moved.export("consensus", "runs")
    assert xml_faults(files[2]) == []
    local.ingest(*files)
    signal = local.scans().groupby("run").intensity_sum.sum()
    assert 3 * signal["control-minus-case"] < signal["case-minus-control"] < 0.4 * signal["case"]
    again, strongest = local.compare("case", "control"), first[first.fold > 1].nlargest(30, "case_intensity").mz
    assert sum((again.mz - mz).abs().min() < 0.01 for mz in strongest) >= 28
    peaks = local.xic(list(strongest), run="case-minus-control").groupby("mz").intensity.max()
    assert (peaks > 0).all()


def test_a_deposit_refers_to_its_own_files_and_lists_what_is_lacking(deposit):
    _, folder = deposit
    sums = dict(line.split("\t") for line in (folder / "checksum.txt").read_text().splitlines())
    assert sums.keys() == {f"{each}.mzML" for each in ("A1", "A2", "B1", "B2")} | {
        "x.mzid",
        "x.mzTab",
        "x.fasta",
        "sdrf.tsv",
        "methods.txt",
    }
    assert all(hashlib.sha1((folder / name).read_bytes()).hexdigest() == each for name, each in sums.items())
    lacking = (folder / "TO-SUPPLY.txt").read_text()
    assert "raw file" in lacking and "characteristics[organism]" in lacking and "FASTA" not in lacking
    assert "analysed with mspire" in (folder / "methods.txt").read_text()
    with pytest.raises(MspireError, match="Give a new folder"):
        deposit[0].export("pride", folder)


def test_hits_of_a_peak_list_refer_to_the_ids_of_the_deposited_mzml(local):
    mz = float(MGF.partition("PEPMASS=")[2].split()[0])
    local.ingest(write("r.mgf", MGF), write("r.pep.xml", helpers.pepxml(query(12, hit(), mz=mz))))
    local.export("pride", "out")
    (result,), (run,) = found("out/x.mzid", "SpectrumIdentificationResult"), found("out/x.mzid", "SpectraData")
    assert result.get("spectrumID") == found(Path("out", run.get("location")), "spectrum")[0].get("id")
    assert "An error rate" in Path("out/TO-SUPPLY.txt").read_text()


def design_of(lab):
    return sorted(lab.list("samples")[["run", "channel", "condition", "role"]].fillna("").values.tolist())


@pytest.mark.parametrize("label", [None, "tmt10", "SILAC"])
def test_an_sdrf_gives_the_design_back_and_passes_once_the_user_has_filled_it_in(deposit, local, label):
    if label:
        write_study(
            simulate_plexes(PlexSettings(label, 2, StudySettings(proteins=60, ions=150, gradient_s=100, ranks=1))),
            Path("data"),
        )
        local.ingest("data", workers=1)
    lab = local if label else deposit[0]
    (path,), again = lab.export("sdrf", "x.sdrf.tsv"), mspire_py.connect("again.db", "x")
    again.ingest(design=path)
    assert design_of(again) == design_of(lab)
    assert set(pd.read_csv(path, sep="\t")["characteristics[organism]"]) == {"not available"}
    if not PARSE_SDRF:
        pytest.skip("sdrf-pipelines is absent; make test installs it")
    if not label:
        unfilled = validated(path)
        assert "organism" in unfilled.stdout and unfilled.returncode
    header, *rows = (line.split("\t") for line in path.read_text().splitlines())
    filled = write("filled.tsv", tsv(header, *([row[0], "homo sapiens", *row[2:]] for row in rows)))
    assert validated(filled).returncode == 0, validated(filled).stdout


def validated(path):
    return subprocess.run([PARSE_SDRF, "validate-sdrf", "-s", path, "--skip-ontology"], capture_output=True, text=True)


@needs_data
@pytest.mark.parametrize("file", ["PXD001819-lfq", "MSV000079033-itraq", "PXD000070"])
def test_what_an_ingested_sdrf_said_stands(local, file):
    local.ingest(design=(path := DATA / "formats" / "sdrf" / f"{file}.sdrf.tsv"))
    theirs, ours = (
        pd.read_csv(each, sep="\t", dtype=str).rename(columns=str.lower)
        for each in (path, *local.export("sdrf", "x.tsv"))
    )
    columns = [
        "source name",
        "characteristics[organism]",
        "comment[data file]",
        "comment[label]",
        "comment[instrument]",
    ]
    assert "characteristics[individual]" in theirs or "characteristics[individual]" not in ours
    assert all(name in ours for name in theirs if "." not in name and (theirs[name] != "not available").any())
    assert sorted(ours[columns].values.tolist()) == sorted(theirs[columns].values.tolist())


def test_a_deposit_is_refused_where_its_files_would_disagree_or_hold_nothing(moved, local):
    moved.quant()
    moved.ingest(design=write("design.tsv", "run\tcondition\nA1\tB\nA2\tA\nB1\tA\nB2\tB\n"))
    with pytest.raises(MspireError, match=r"contradict each other.*stale"):
        moved.export("pride", "out")
    local.ingest(write("r.pep.xml", helpers.ladder("TTD")))
    with pytest.raises(MspireError, match="no PSM is accepted"):
        local.export("pride", "out")
    assert not Path("out").exists()


def test_with_few_proteins_mztab_lists_those_of_the_matrix_and_claims_no_rate(local):
    write_study(simulate_study(StudySettings(proteins=30, ions=400, gradient_s=200, conditions="A")), Path("data"))
    local.ingest("data", workers=1)
    local.quant(0.05, protein_threshold=0.001)
    text = local.export("mztab", "x.mzTab")[0].read_text()
    assert text.count("\nPRT") == len(local.quantities(wide=True)) > 5 and "false_discovery_rate" not in text


@pytest.mark.parametrize(
    ("searched", "location", "stated"),
    [
        ("r.MGF", "r.mgf", ["Mascot MGF format", "scan number only nativeID format"]),
        ("r", "r", ["scan number only nativeID format"]),
    ],
)
def test_spectra_that_are_not_stored_get_no_format_but_what_the_search_states(local, searched, location, stated):
    text = re.sub('base_name="[^"]*"', f'base_name="{searched}"', helpers.pepxml(query(1, hit())))
    local.ingest(write("r.pep.xml", text))
    (path,), (table,) = local.export("mzid", "x.mzid"), local.export("mztab", "x.mzTab")
    (run,) = found(path, "SpectraData")
    assert (run.get("location"), list(terms(run))) == (location, stated) and xml_faults(path) == []
    assert f"file://{location}\n" in table.read_text() and "mzML" not in table.read_text()


def test_the_digestion_is_stated_as_it_was_searched(local):
    header = (
        '<enzymatic_search_constraint enzyme="default" min_number_termini="1" max_num_internal_cleavages="3"/>'
        '<parameter name="search_enzyme_name_1" value="stricttrypsin"/>'
    )
    local.ingest(write("r.pep.xml", helpers.pepxml(query(1, hit()), header=header)))
    (enzyme,) = found(*local.export("mzid", "x.mzid"), "Enzyme")
    assert (*terms(enzyme), enzyme.get("missedCleavages"), enzyme.get("semiSpecific")) == ("Trypsin/P", "3", "true")
    assert "NT=Trypsin/P;" in local.export("sdrf", "x.tsv")[0].read_text()


def test_a_run_that_was_not_searched_is_not_called_label_free(local):
    local.ingest(write("r.mgf", MGF))
    assert list(pd.read_csv(*local.export("sdrf", "x.tsv"), sep="\t")["comment[label]"]) == ["not available"]


def test_a_scan_of_all_ions_keeps_its_activation(local):
    activation = f"<activation>{helpers.cv(1000422)}{helpers.cv(1000045, 30)}</activation>"
    scan = re.sub("(?s)<selectedIonList.*</selectedIonList>", activation, spectrum("scan=2", 2, 61, 500))
    local.ingest(write("r.mzML", helpers.mzml(spectrum(), scan)))
    (path,) = local.export("mzml", "x.mzML")
    assert terms(*found(path, "precursor"))["collision energy"] == "30.0" and xml_faults(path) == []
