import numpy as np
import pandas as pd
import pytest

import mspire_py
from helpers import DATA, needs_data, numbered_peptide, page_text, read, tsv, warnings_in, write
from mspire_py import BadFileError, EstimateWithheldError, MspireError
from mspire_py.formats import registry
from mspire_py.formats.source import Source
from mspire_py.simulate.features import FeatureSettings, simulate_features


def tables(seed=0, named=lambda run, peptide: False, prefix="r", runs=3):
    """Simulated feature tables. A feature's id is its true peptide."""
    study = simulate_features(FeatureSettings(runs, peptides=700, seed=seed))
    table = pd.DataFrame(study.features._asdict() | {"feature_id": study.peptide, "Second Column": study.mobility})
    table["peptide"] = [
        numbered_peptide(each) * bool(named(run, each)) for run, each in zip(table.run, study.peptide, strict=True)
    ]
    table["proteins"] = np.where(table.peptide != "", "P" + (table.feature_id // 5).astype(str), "")
    return [
        write(f"{prefix}{run}.tsv", own.drop(columns="run").to_csv(sep="\t", index=False))
        for run, own in table.groupby("run")
    ]


def test_tables_are_matched_and_identities_reach_transfers_and_quantities(lab):
    lab.ingest(*tables(named=lambda run, peptide: peptide < 600 and (run == 0 or peptide % 2)))
    assert lab.match(0.05, use=["mz", "time", "second column"]).placed_by.notna().all()
    matches = lab.matches()
    assert len(matches) == len(lab.features()) and not matches.duplicated(["group", "run"]).any()
    assert (lab.matches(min_probability=0.9).groupby("group").feature_id.nunique() == 1).mean() > 0.99
    assert lab.matches(held_out=True).recall[0] > 0.95
    moved = lab.transfers(max_q=0.05)
    assert len(moved) > 300 and (moved.peptide == moved.feature_id.astype(int).map(numbered_peptide)).mean() > 0.98
    assert moved.probability.between(0.1, 1).all()
    ions = lab.quantities("ion")
    assert (ions.evidence == "transferred").sum() == len(lab.transfers(max_q=0.01))
    assert lab.check().passed.all() and "Dirichlet-process" in page_text(lab.report("out"))
    lab.remove("run", "r2")
    assert lab.list("analyses").empty and set(lab.features().run) == {"r0", "r1"}


def test_feature_tables_alone_are_not_told_to_add_searches(mspire):
    done = mspire("analyze", *tables(named=lambda run, peptide: peptide < 600), "--out", "out", "--threshold", 0.05)
    assert "feature tables hold none" in " ".join(done.err.split()) and "Ingest pepXML" not in done.err
    attention = pd.read_csv("out/attention.tsv", sep="\t")
    assert attention.problem[attention.detail.str.contains("no FIR of their own")].tolist() == ["Quantities"]


@pytest.mark.parametrize("is_first", [True, False])
def test_the_wait_for_the_compiler_is_explained(local, monkeypatch, caplog, is_first):
    monkeypatch.setattr("mspire_py.match.sampler.awaits_caching", lambda _: is_first)
    local.ingest(*tables())
    with caplog.at_level("INFO", "mspire-progress"):
        local.match()
    assert ("to compile" in caplog.text) == is_first


def test_identities_cross_from_one_experiment_to_another(mspire):
    urine, *serum = tables(named=lambda run, _: run == 0)
    mspire("ingest", urine, "-e", "urine")
    mspire("ingest", *serum, "-e", "serum")
    assert mspire("match", "-e", "urine", "-e", "serum").table.experiment.tolist() == ["urine", "serum", "serum"]
    moved = mspire("query", "transfers", "-e", "serum").table
    assert set(moved.donor_run) == {"r0"} and len(moved) > 700
    assert set(mspire("query", "matches", "-e", "serum").table.run) == {"r1", "r2"}
    assert mspire("plot", "matches", "-e", "serum").code == 0


def test_the_result_is_the_same_on_any_number_of_workers_and_in_a_copy(local, monkeypatch):
    monkeypatch.setattr("mspire_py.match.neighbours._FEATURES_IN_SPLIT", 300)
    local.ingest(*tables())
    local.copy("other.db")
    found = []
    for workers, lab in enumerate((local, mspire_py.connect("other.db")), 1):
        lab.match(workers=workers)
        found.append(lab.matches().drop(columns="analysis_id"))
    for _ in range(2):
        local.copy("copy.db")
    assert found[0].equals(found[1]) and found[0].equals(
        mspire_py.connect("copy.db").matches().drop(columns="analysis_id")
    )


def test_a_foreign_run_gets_few_matches(local, tmp_path):
    local.ingest(*tables(runs=2))
    mspire_py.connect(tmp_path / "local.db", "plasma").ingest(tables(seed=9, prefix="human")[0])
    sure = local.match(foreign="plasma/human0").set_index("min_probability").loc[0.9]
    assert sure.own_matches > 350 and sure.foreign_share < 0.02
    assert list(local.list("analyses").kind) == ["foreign test"]


def test_matching_works_from_spectra_alone(local, study, study_folder):
    local.ingest(*study_folder.glob("*.mzML"))
    matches, features, ions = local.matches(), local.features(run="A1"), study.runs[0].ions
    near = (np.abs(features.mz.to_numpy()[:, None] / ions.mz - 1) < 2e-5) & (
        np.abs(features.rt_s.to_numpy()[:, None] - ions.apex_s) < 3
    )
    right = near & (features.charge.to_numpy()[:, None] == ions.charge)
    assert right.any(axis=0).mean() > 0.85 and right.any(axis=1).mean() > 0.95
    assert features.fragments.notna().mean() > 0.5 and (matches.probability > 0.9).mean() > 0.85
    local.ingest(*study_folder.glob("*.pep.xml"))
    local.fir(threshold=0.05)
    local.match(0.1, donor_q=0.05)
    moved, apexes = local.transfers(max_q=0.1), study.apexes()
    assert (
        np.mean(
            [abs(apexes.get((each.run, each.proforma, each.charge), -9) - each.rt_s) < 3 for each in moved.itertuples()]
        )
        > 0.85
    )


@pytest.mark.parametrize("rows", [1, 4])
def test_tiny_and_identical_tables_match_with_a_warning(local, caplog, rows):
    for name in ("a", "b"):
        local.ingest(
            write(
                f"{name}.csv",
                "mz,rt_s,intensity,note\n" + "".join(f"{400 + 50 * at},{100 * at},5,{name}\n" for at in range(rows)),
            )
        )
    assert local.matches().groupby("group").feature_id.agg(list).tolist() == [[str(at + 1)] * 2 for at in range(rows)]
    assert "too few features" in warnings_in(caplog)


def test_what_cannot_be_matched_is_explained(local):
    first, *others = tables()
    local.ingest(first)
    with pytest.raises(EstimateWithheldError, match="two runs with features"):
        local.match()
    local.ingest(*others)
    for use, message in ((["mz", "colour"], "Second Column"), (["mz", "mobility"], "fewer than two runs")):
        with pytest.raises(MspireError, match=message):
            local.match(use=use)


@pytest.mark.parametrize("text", ["175.1:20 288.2:9", "175.1:20;288.2:9", "175.1 20; 288.2 9"])
def test_fragments_are_read_in_their_usual_spellings(text):
    assert (
        read(tsv(("mz", "rt_min", "intensity", "fragments"), (500, 2, 9, text)))[0][0].fragments == "175.1:20 288.2:9"
    )


def test_a_bad_cell_names_its_line():
    with pytest.raises(BadFileError, match=r'line 3: .*"soon"'):
        read(tsv(("mz", "rt_s", "intensity"), (500, 2, 9), (500, "soon", 9)))


def test_plgs_rows_of_product_ions_become_one_feature():
    header = "peptide.seq,peptide.modification,precursor.leID,precursor.retT,precursor.inten,"
    header += "precursor.mz,precursor.Mobility,product.mz,product.inten\n"
    (feature,), _ = read(
        header + "".join(f"ACK,Carbamidomethyl+C(2),7,1.5,100,378.18,41.5,{mz},9\n" for mz in (147.1, 307.1))
    )
    assert (feature.rt_s, feature.mobility, feature.proforma, feature.fragments) == (
        90,
        41.5,
        "AC[+57.0215]K",
        "147.1:9 307.1:9",
    )


def test_maxquant_gets_its_fixed_modification_from_the_mass_and_loses_its_own_transfers():
    header = "Raw file", "Type", "m/z", "Charge", "Retention time", "Retention length", "Intensity", "Modified sequence"
    rows = [("x", kind, 263.1095, 2, 1, 0.2, 9, "_AM(ox)CK_") for kind in ("MULTI-MSMS", "MULTI-MATCH")]
    assert [each.proforma for each in read(tsv(header, *rows))[0]] == ["AM[+15.9949]C[+57.0215]K", None]


@needs_data
def test_real_feature_files_give_their_counted_contents():
    import json

    for entry in json.loads((DATA / "formats" / "manifest.json").read_text()):
        if entry["format"] == "features":
            source, expect = Source(DATA / "formats" / entry["file"]), entry["expect"]
            kind = registry.MAXQUANT_FEATURES if entry["producer"] == "MaxQuant" else registry.detect(source)
            features = list(kind.read(source))
            assert len(features) == expect["features"]
            assert sum(each.intensity or 0 for each in features) == pytest.approx(expect["intensity_sum"])
            assert features[0].rt_s == pytest.approx(
                expect["first"].get("rt_s") or 60 * expect["first"]["rt_as_written"]
            )
