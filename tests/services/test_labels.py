import lzma
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyopenms
import pytest
from pipeline_tables import Tables, listed_modifications, save
from pyteomics.mass import fast_mass

import mspire_py
from helpers import (
    DATA,
    PROTON,
    cv,
    hit,
    mzml,
    needs_data,
    numbered_peptide,
    page_text,
    pepxml,
    query,
    spectrum,
    tsv,
    warnings_in,
    write,
)
from mspire_py.model.errors import EstimateWithheldError, MspireError
from mspire_py.model.labels import LABELS
from mspire_py.model.records import MZ
from mspire_py.services.analyze.demo import write_study
from mspire_py.simulate.plexes import PlexSettings, simulate_plexes
from mspire_py.simulate.study import StudySettings

SMALL = StudySettings(seed=5, proteins=200, ions=700, gradient_s=200, ranks=2)
CHANNELS = list(LABELS["tmt10"].channels)
LOT = "tag,-13C,+13C\n" + "".join(f"{each},1.5,7\n" for each in CHANNELS)


def ingested(lab, label="tmt10", plexes=1, alter=lambda study: None, study=SMALL, **settings):
    alter(study := simulate_plexes(PlexSettings(label, plexes, study, **settings)))
    write_study(study, Path("data"))
    lab.ingest("data", workers=1)
    return study


def fold_of_changed(lab, study):
    """The median fold of B over A among the doubled proteins, relative to that among the others."""
    samples, wide = lab.quant(), lab.quantities(wide=True).set_index("protein")
    sheet = lab.list("samples").rename(columns={"run": "plex"}).astype({"plex": str, "channel": str})
    conditions = (
        samples.merge(sheet.replace("131", "131N"), on=["plex", "channel"]).set_index("run").condition.fillna("")
    )
    a, b = (np.log2(wide[conditions.index[conditions == each]]).mean(axis=1) for each in "AB")
    folds = (b - a).groupby(wide.index.map(study.folds["B"])).median()
    return 2 ** (folds[2] - folds[1])


@pytest.fixture(scope="module")
def analysed(tmp_path_factory):
    folder, study = tmp_path_factory.mktemp("plexes"), simulate_plexes(PlexSettings())
    write_study(study, folder / "data")
    lab = mspire_py.connect(folder / "store.db", "x")
    lab.analyze(folder / "data", out=folder / "out", impurities=write(folder / "lot.csv", LOT))
    return study, folder


@pytest.fixture
def plexes(analysed):
    return mspire_py.connect(shutil.copy(analysed[1] / "store.db", "copy.db"), "x")


def test_two_plexes_go_from_files_to_changed_proteins_in_one_analyze(analysed, plexes):
    study, folder = analysed
    rows = plexes.changes()
    is_changed, is_called = rows.protein.map(study.folds["B"]) == 2, rows.q_value <= 0.05
    assert is_called[is_changed].mean() > 0.8 and (is_called & ~is_changed).sum() <= 0.1 * is_called.sum()
    assert 1.7 < 2 ** rows.log2_fold[is_changed].median() < 2.05
    text = page_text(folder / "out/report.html")
    assert "reporter ions of tmt10" in text and "joined by their reference channels" in text
    assert set(plexes.quantities("ion").evidence.dropna()) == {"identified"}
    assert len(pd.read_csv(folder / "out/protein_matrix.tsv", sep="\t").filter(regex=r"^plex\d_\w+$").columns) >= 20


def test_a_plex_is_a_block(plexes, caplog):
    plexes.differential("B", "A", shuffles=0)
    assert "within each plex" in caplog.text


def test_msstatstmt_gets_mixtures_channels_and_the_reference_as_norm(plexes, mspire):
    rows = plexes.msstats_tmt()
    design = rows[["Mixture", "Channel", "Condition", "BioReplicate"]].drop_duplicates()
    assert design.groupby("Condition").size().to_dict() == {"A": 9, "B": 9, "Norm": 2}
    assert set(design.Channel[design.Condition == "Norm"]) == {"126"} and design.BioReplicate.nunique() == 19
    assert (rows.groupby(["Run", "PSM"]).size() == 10).all()
    assert "msstatstmt" in mspire("export", "msstats", "--db", "copy.db").err


def test_impure_psms_are_left_out_and_folds_gain(local):
    study = ingested(local, co_isolation=0.4, is_impure=False, scatter=0.02)
    local.fir()
    psms = local.reporters().dropna(subset="proforma").drop_duplicates("scan")
    assert 0.5 < psms.purity.median() < 0.85
    assert local.quant(min_purity=0).ions.min() > 1.3 * local.quant(min_purity=0.7).ions.max()
    folds = []
    for least in (0, 0.8):
        local.quant(min_purity=least)
        local.differential("B", "A", shuffles=0)
        folds.append(local.changes().set_index("protein").log2_fold.groupby(study.folds["B"]).median()[2])
    assert folds[0] < folds[1] - 0.1


@pytest.mark.parametrize("is_named", [True, False])
def test_an_ms3_scan_goes_to_its_own_ms2_scan(lab, is_named, caplog):
    def forget_parents(study):
        for each in study.runs[0].spectra:
            each.parent_native_id = each.parent_native_id if is_named else None

    study = ingested(lab, by_ms3=True, alter=forget_parents)
    assert 1.75 < fold_of_changed(lab, study) < 2.1 and set(lab.reporters().ms_level) == {3}
    assert ("do not name their MS2 scans" in warnings_in(caplog)) != is_named


def test_channels_that_the_scans_do_not_resolve_are_refused(local):
    def blur(study):
        rng = np.random.default_rng(0)
        for each in study.runs[0].spectra:
            each.arrays[MZ] = np.sort(each.arrays[MZ] + rng.normal(0, 0.01 * (each.ms_level > 1), len(each.arrays[MZ])))

    ingested(local, alter=blur)
    with pytest.raises(EstimateWithheldError, match="6 mDa apart"):
        local.quant()


@pytest.mark.parametrize(("label", "empty"), [("tmt10", 2), ("tmtpro16", 0), ("itraq4", 0), ("itraq8", 0)])
def test_without_a_sheet_channels_are_named_for_themselves_and_empty_ones_left_out(local, label, empty, caplog):
    def drop_sheet(study):
        study.sheet = [("run", "replicate"), ("plex1", "1")]

    ingested(local, label, empty=empty, alter=drop_sheet)
    used = list(LABELS[label].channels)[: -empty or None]
    assert list(local.quant().run) == [f"plex1_{each}" for each in used]
    assert ("are empty" in warnings_in(caplog)) == bool(empty)


def test_fractions_of_a_plex_add_up(local):
    ingested(local, study=replace(SMALL, fractions=2))
    samples = local.quant()
    accepted = local.psms(max_q=0.01, decoys=False)
    assert len(samples) == 10 and samples.ions.min() > 1.4 * accepted.groupby("run").proforma.nunique().min()


def test_an_sdrf_maps_channels_to_samples(local):
    header = "source name", "characteristics[pooled sample]", "comment[data file]", "comment[label]", "factor value[x]"
    rows = [
        (f"mouse{at}", "not pooled" if at else "pooled", "plex1.raw", f"TMT{each.replace('131N', '131')}", "AB"[at % 2])
        for at, each in enumerate(CHANNELS)
    ]
    study = simulate_plexes(PlexSettings("tmt10", 1, SMALL))
    write_study(study, Path("data"))
    local.ingest("data", design=write("sdrf.tsv", tsv(header, *rows)), workers=1)
    assert list(local.quant().run) == [f"mouse{at}" for at in range(10)] and fold_of_changed(local, study) > 1.55


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([("r", "126", "p", "A"), ("r", "TMT126", "p", "B")], "channel 126 twice"),
        ([("r", "126", "p", "A"), ("r", "liver", "p", "B")], "is no channel"),
        ([("r", "126", "p", "A"), ("s", "126", "p", "B")], "other samples than the other runs"),
    ],
)
def test_a_sheet_that_contradicts_itself_is_refused(mspire, rows, cause):
    outcome = mspire("ingest", write("design.tsv", tsv(("run", "channel", "plex", "condition"), *rows)))
    assert outcome.code and cause in outcome.err and "line 3" in outcome.err


@pytest.mark.parametrize("program", ["FragPipe", "MaxQuant"])
def test_reporters_are_taken_from_a_programs_psm_table(analysed, plexes, local, program):
    study, folder = analysed
    psms = Tables.of(study).psms.merge(plexes.psms(max_rank=1)[["run", "scan", "calc_mass"]])
    heights = plexes.reporters().pivot_table("intensity", ["run", "scan"], "channel", sort=False)[CHANNELS]
    heights = heights.reindex(pd.MultiIndex.from_frame(psms[["run", "scan"]])).fillna(0).to_numpy().T
    if program == "FragPipe":
        spectra = [f"{each.run}.{each.scan}.{each.scan}.{each.charge}" for each in psms.itertuples()]
        table = {"Spectrum": spectra, "Peptide": psms.peptide, "Charge": psms.charge, "Retention": psms.rt_s}
        table |= {"Observed M/Z": psms.mz, "Assigned Modifications": psms.proforma.map(listed_modifications)}
        table |= {"Probability": psms.p, "Protein": psms.proteins.str.split(";").str[0], "Mapped Proteins": ""}
        save(
            "tables/psm.tsv",
            table | dict(sorted((f"Intensity {a}", b) for a, b in zip(CHANNELS, heights, strict=True))),
        )
    else:
        table = {"Raw file": psms.run, "Scan number": psms.scan, "Sequence": psms.peptide, "Charge": psms.charge}
        table |= {"Modified sequence": "_" + psms.peptide + "_", "Mass": psms.calc_mass, "Proteins": psms.proteins}
        table |= {"PEP": 1 - psms.p, "Score": 100 * psms.p, "Delta score": 1}
        table["Reverse"] = np.where(psms.proteins.str.startswith("DECOY"), "+", "")
        save(
            "tables/msms.txt", table | {f"Reporter intensity corrected {a}": b for a, b in enumerate([*heights, 0], 1)}
        )
    local.ingest("tables", design=folder / "data/design.tsv")
    assert len(local.quant()) == 20 and fold_of_changed(local, study) > 1.55


@pytest.mark.parametrize("label", ["SILAC", "dimethyl"])
def test_partners_are_measured_whether_identified_or_not_and_swaps_follow_the_sheet(local, label, caplog):
    study = ingested(local, label, 2, scatter=0.02)
    assert fold_of_changed(local, study) == pytest.approx(2, rel=0.07) and "may be swapped" not in caplog.text
    ions = local.quantities("ion")
    assert ions.intensity[ions.spectral_count == 0].count() > 100
    with pytest.raises(MspireError, match="these are none"):
        local.msstats_tmt()


@pytest.mark.parametrize(("label", "steps"), [("silac3", (4.0251, 8.0142)), ("dimethyl3", (8.0502, 16.0888))])
def test_three_channels_are_measured_where_only_the_light_form_is_identified(local, label, steps):
    """Each peptide ends in a lysine, and its channels hold 1, 2 and 4 parts."""
    tag = 28.0313 * (label == "dimethyl3")
    peptides = [numbered_peptide(7919 * each) for each in range(120)]
    mz, apex_s = np.array([(fast_mass(each) + 2 * tag) / 2 + PROTON for each in peptides]), 30.0 + 4 * np.arange(120)
    shifts = np.add.outer([0, *steps], [0, 1.00335, 2.0067]).ravel() / 2
    heights, scans = 1e6 * np.outer([1, 2, 4], [1, 0.4, 0.1]).ravel(), []
    for second in range(540):
        near = np.abs(apex_s - second) < 12
        places = np.r_[200, np.add.outer(mz[near], shifts).ravel()]
        levels = np.r_[100, np.outer(np.exp(-0.5 * ((apex_s[near] - second) / 3) ** 2), heights).ravel()]
        order = np.argsort(places)
        scans.append(spectrum(f"scan={second + 1}", 1, second, None, places[order], levels[order], terms=cv(1000127)))
    tags = f'<modification_info mod_nterm_mass="{1.007825 + tag}">'
    tags += f'<mod_aminoacid_mass position="7" mass="{128.094963 + tag}"/></modification_info>'
    queries = []
    for at, peptide in enumerate(peptides):
        scans.append(spectrum(f"scan={1000 + at}", 2, apex_s[at], mz[at]))
        protein = f"P{at // 10}" if at < 119 else "DECOY_P0"
        found = hit(peptide, protein, inside=tags if tag else "", shift=2 * tag, xcorr=500 - at)
        queries.append(query(1000 + at, found, mz=mz[at], time=apex_s[at]))
    local.ingest(write("r.mzML", mzml(*scans)), write("r.pep.xml", pepxml(*queries)), workers=1)
    local.quant(label=label, normalise=False)
    areas = local.quantities("ion").pivot_table("intensity", "proforma", "channel").dropna()
    assert len(areas) > 100
    assert areas[["medium", "heavy"]].div(areas.light, axis=0).median().tolist() == pytest.approx([2, 4], rel=0.03)


def test_a_swap_of_labels_that_the_sheet_does_not_declare_is_noticed(local, caplog):
    def undeclare(study):
        study.sheet[1:] = [(*row[:4], "AB"[row[1] == "heavy"], *row[5:]) for row in study.sheet[1:]]

    ingested(local, "SILAC", 2, undeclare, changed_share=0.3)
    local.quant()
    assert "declares each swap" in warnings_in(caplog)


def test_incomplete_incorporation_is_measured(local, caplog):
    ingested(local, "SILAC", incorporation=0.9, study=replace(SMALL, ions=1500))
    local.quant()
    (share,) = (float(each.partition("%")[0]) for each in caplog.messages if "carry the label" in each)
    assert share == pytest.approx(90, abs=2) and "ratios are off" in warnings_in(caplog)


def test_separate_light_and_heavy_searches_of_a_run_are_joined(local):
    study = simulate_plexes(PlexSettings("SILAC", 1, SMALL, scatter=0.02))
    (run,) = study.runs
    every = run.hits
    is_heavy = np.array([any(each in hit.peptidoform.proforma for each in ("+8.01", "+10.00")) for hit in every.hits])
    run.hits, run.second_hits = (
        replace(every, hits=[every.hits[at] for at in np.flatnonzero(own)], scores=every.scores[own])
        for own in (~is_heavy, is_heavy)
    )
    write_study(study, Path("data"))
    local.ingest("data", workers=1)
    local.fir()
    accepted = local.psms(max_q=0.01, decoys=False)
    assert accepted.search_id.value_counts().min() > 100 and accepted.search_id.nunique() == 2
    assert fold_of_changed(local, study) == pytest.approx(2, rel=0.07)


def test_reporters_are_narrowed_to_a_protein_or_a_peptide(plexes):
    best = plexes.psms(max_q=0.01, decoys=False).iloc[0]
    of_peptide, of_protein = plexes.reporters(peptide=best.peptide), plexes.reporters(protein=best.proteins)
    assert best.scan in set(of_peptide.scan) and best.proforma in set(of_peptide.proforma)
    assert len(CHANNELS) <= len(of_peptide) <= len(of_protein) < len(plexes.reporters()) / 5


@needs_data
def test_real_ms3_reporters_equal_those_that_pyopenms_finds(local):
    local.ingest(path := DATA / "labelled" / "tmt11-ms3.mzML.xz")
    write("plain.mzML", lzma.decompress(path.read_bytes()))
    run, found = pyopenms.MSExperiment(), pyopenms.ConsensusMap()
    pyopenms.MzMLFile().load("plain.mzML", run)
    extractor = pyopenms.IsobaricChannelExtractor(pyopenms.TMTTenPlexQuantitationMethod())
    settings = extractor.getDefaults()
    settings.setValue("select_activation", "any")
    extractor.setParameters(settings)
    extractor.extractChannels(run, found)
    theirs = sorted(each.getIntensity() for scan in found for each in scan.getFeatureList() if each.getIntensity())
    assert len(theirs) > 20
    assert sorted(local.reporters("tmt10").intensity.dropna()) == pytest.approx(theirs)


def test_a_sheet_that_numbers_some_channels_does_not_make_the_kit_smaller(local, caplog):
    def number_six(study):
        study.sheet[1:] = [(row[0], at, *row[2:]) for at, row in enumerate(study.sheet[1:7], 1)]

    ingested(local, alter=number_six)
    assert list(local.quant().channel) == CHANNELS[:6] and "no sample in the sheet: 129C" in warnings_in(caplog)
    sdrf = pd.read_csv(*local.export("sdrf", "x.tsv"), sep="\t")
    assert list(sdrf["comment[label]"]) == [f"TMT{each}" for each in CHANNELS[:6]]


def test_plexes_that_look_alike_are_taken_as_injections_only_with_a_warning(local, caplog):
    rows = [(run, each, "AB"[at % 2], at // 2 + 1) for run in "rs" for at, each in enumerate(CHANNELS)]
    local.ingest(design=write("design.tsv", tsv(("run", "channel", "condition", "replicate"), *rows)))
    assert "repeated injections of one mixture" in warnings_in(caplog)
    header = "run", "channel", "condition", "replicate", "plex"
    local.ingest(design=write("design.tsv", tsv(header, *((*row, row[0]) for row in rows))))
    sdrf = pd.read_csv(*local.export("sdrf", "x.tsv"), sep="\t")
    assert sdrf["source name"].nunique() == 20 and set(sdrf["comment[technical replicate]"]) == {1}


def test_where_all_samples_are_pools_none_is_a_reference(local):
    header = "source name", "characteristics[pooled sample]", "comment[data file]", "comment[label]", "factor value[x]"
    rows = [(at, "SN=a;SN=b", "r.raw", f"TMT{each}", "AB"[at % 2]) for at, each in enumerate(CHANNELS)]
    local.ingest(design=write("sdrf.tsv", tsv(header, *rows)))
    assert set(local.list("samples").role) == {"sample"}


def test_replicates_in_plexes_with_no_reference_are_compared_without_the_plexes_levels(local):
    ingested(local, plexes=2, has_reference=False, study=replace(SMALL, ions=400))
    local.quant()
    local.report("out")
    # The subjects were drawn with a scatter of 12%.
    assert pd.read_csv("out/replicates.tsv", sep="\t").median_cv.between(0.08, 0.16).all()
