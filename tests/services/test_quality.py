import re
from dataclasses import replace
from datetime import UTC, datetime
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mspire_py
from helpers import page_text, write
from mspire_py import MspireError
from mspire_py.model.records import INTENSITY, MZ
from mspire_py.services.analyze.demo import write_study
from mspire_py.simulate.run_effects import Instrument
from mspire_py.simulate.study import StudySettings, simulate_study

SMALL = StudySettings(3, proteins=400, ions=1200, gradient_s=500, ranks=1)


def attention():
    return pd.read_csv("out/attention.tsv", sep="\t").dropna(subset="run")


def written(**changes):
    write_study(study := simulate_study(replace(SMALL, **changes)), Path("data"))
    return study


def test_a_failed_spray_is_named_and_its_values_are_withheld_on_each_engine(lab):
    study = written(faulty=(("B2", Instrument(spray_failures=((200, 300, 0.05),))),))
    lab.analyze("data", out="out")
    (found,) = attention().itertuples()
    assert (found.run, found.problem) == ("B2", "Failed stretch")
    assert list(map(float, re.match(r"From (\S+) to (\S+) min", found.detail).groups())) == pytest.approx(
        [3.33, 5], abs=0.15
    )
    runs = lab.run_quality().set_index("run")
    assert pytest.approx(100, abs=12) == runs.failed_s.B2 and not runs.failed_s.drop("B2").any()
    assert runs.stands_apart.B2 == "failed stretch" and runs.area_share.drop("B2").min() > 0.95

    ions, apexes = lab.quantities("ion").query("run == 'B2'"), study.apexes()
    true_s = np.array([apexes.get(("B2", each.proforma, each.charge), np.nan) for each in ions.itertuples()])
    inside, far = (true_s > 200) & (true_s < 300), (true_s < 170) | (true_s > 330)
    assert inside.sum() > 80 and (ions.evidence[inside] == "withheld").mean() > 0.98
    assert ions.intensity[ions.evidence == "withheld"].isna().all() and (ions.evidence[far] == "withheld").mean() < 0.01
    matrix = lab.quantities(wide=True)
    assert (np.log2(matrix.B2 / matrix.B1).abs() > 2).sum() <= 2 and "withheld" in set(matrix["B2 evidence"])
    assert "values from failed stretches of B2 were withheld" in page_text()


def test_a_run_that_stops_early_keeps_its_peaks_and_is_not_said_to_lack_the_rest(local):
    written(faulty=(("A2", Instrument(gaps=((330, 9999),))),))
    local.analyze("data", out="out")
    assert "has no scans" in attention().query("problem == 'Failed stretch'").set_index("run").detail.A2
    assert set(attention().run) == {"A2"}
    shares = local.quantities("ion").query("run == 'A2'").evidence.value_counts(normalize=True)
    assert 0.15 < shares.withheld < 0.5


def test_a_good_study_raises_no_alarm_and_a_swap_in_its_sheet_does(local):
    written(replicates=3)
    local.analyze("data", out="out")
    assert attention().empty and "Samples by principal components" in Path("out/report.html").read_text()
    sheets = pd.read_excel("out/results.xlsx", sheet_name=None)
    assert list(sheets) == ["proteins", "differential", "design", "methods", "attention", "summary", "key"]
    key = sheets["key"].groupby("sheet").column.agg(list)
    assert key.proteins == ["protein", "SAMPLE", "SAMPLE evidence", "q_value", "peptides", "is_contaminant"]
    assert set(sheets["differential"]) - set(key.differential) == {"gene", "control", "description"}
    matrix = pd.read_csv("out/protein_matrix.tsv", sep="\t")
    assert list(matrix)[-5:] == ["q_value", "peptides", "gene", "description", "is_contaminant"]
    assert sheets["proteins"].A1.tolist() == pytest.approx(matrix.A1.tolist(), nan_ok=True)
    assert sheets["design"].condition.tolist() == list("AAABBB") and "MaxLFQ" in " ".join(sheets["methods"].methods)
    own = local.quantities("peptide").query("protein == @matrix.protein[0]").proforma
    assert matrix.peptides[0] == own.str.replace(r"\[.*?\]|-", "", regex=True).nunique()

    write("data/design.tsv", "run\tcondition\nA1\tA\nA2\tA\nA3\tB\nB1\tA\nB2\tB\nB3\tB\n")
    local.analyze("data", out="out", replace=True)
    assert attention()[["run", "problem"]].values.tolist() == [["A3", "Possible swap"], ["B1", "Possible swap"]]
    assert pd.read_excel("out/results.xlsx", "summary").doubtful_runs[0] == "A3 (possible swap), B1 (possible swap)."


def test_the_workbook_says_that_a_file_was_refused(local):
    written(conditions="A")
    Path("data/A2.pep.xml").write_bytes(Path("data/A2.pep.xml").read_bytes()[:-5000])
    with pytest.raises(MspireError, match=r"A2\.pep\.xml"):
        local.analyze("data", out="out")
    assert pd.read_excel("out/results.xlsx", "attention").detail.str.contains("A2.pep.xml").any()


def test_the_matrix_has_genes_descriptions_and_contaminants(local):
    study = written(conditions="A")
    local.ingest(*Path("data").glob("A*"))
    first, second = local.quantities(wide=True).query("~protein.str.contains(';')").protein[:2]
    sequences = {each.accession: each.sequence for each in study.proteome.proteins}
    write(
        "own.fasta",
        f">{first} Enolase 1 OS=Yeast GN=ENO1\n{sequences[first]}\n>{second} Keratin\n{sequences[second]}\n",
    )
    local.ingest("own.fasta", contaminant_tag=second)
    matrix = local.quantities(wide=True).set_index("protein")
    assert matrix.gene[first] == "ENO1" and matrix.description[first].startswith("Enolase 1")
    assert matrix.index[matrix.is_contaminant].tolist() == [second]
    local.ingest(write("newer.fasta", f">{first} Lyase\n{sequences[first]}\n"))
    assert local.quantities(wide=True).set_index("protein").description[first] == "Lyase"
    assert local.groups(decoys=False).set_index("proteins").description[first] == "Lyase"


def test_a_standard_too_small_to_reach_the_threshold_has_no_identification_rate(local):
    written(proteins=20, ions=40, gradient_s=60, conditions="A", replicates=1)
    local.ingest("data")
    (row,) = local.run_quality().itertuples()
    assert row.ion_current > 0 and pd.isna([row.psms, row.identification_rate]).all()


def test_quality_across_the_lab_is_by_instrument_and_date(mspire):
    for name, year in (("later", 2025), ("earlier", 2023)):
        study = simulate_study(StudySettings(proteins=100, ions=400, gradient_s=200, conditions="A", ranks=1))
        write_study(study, Path(name), datetime(year, 1, 1, tzinfo=UTC))
        mspire_py.connect("mspire.db", name).ingest(name)
    table = pd.read_csv(StringIO(mspire("query", "quality", "--format", "tsv").out), sep="\t")
    assert table.experiment.tolist() == ["earlier", "earlier", "later", "later"]
    assert table.acquired_at.is_monotonic_increasing and set(table.instrument) == {"simulated"}
    assert table.ms2_injection_ms.between(0, 100).all() and table.mean_charge.between(2, 3).all()
    assert table.failed_s.isna().all(), "nothing is aligned, so no stretch was sought"
    lab = mspire_py.connect("mspire.db")
    assert lab.run_quality(instrument="orbitrap").empty and len(lab.run_quality(runs="A1")) == 2
    with pytest.raises(MspireError, match="no run Z9"):
        lab.run_quality(runs="Z9")
    assert lab.plot("instrument-drift", "drift.png").exists()


def test_an_undeclared_blank_is_named_and_not_scaled_up(local):
    study = simulate_study(replace(SMALL, conditions="A", replicates=3))
    carried = study.runs[2]
    for spectrum in carried.spectra:
        mz, intensity = spectrum.arrays[MZ], spectrum.arrays[INTENSITY] / 30
        spectrum.arrays = {MZ: mz[intensity > 3e3], INTENSITY: intensity[intensity > 3e3]}
    write_study(study, Path("data"))
    local.analyze("data", out="out")
    assert attention().query("problem == 'Likely blank'").run.tolist() == ["A3"]
    matrix = local.quantities(wide=True)
    assert (matrix.A3 / matrix.A1).median() < 0.05 and (matrix.A2 / matrix.A1).median() == pytest.approx(1, abs=0.05)
