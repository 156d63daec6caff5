"""Rescoring beside mokapot, q-values for ten million PSMs, and how well sample bias validation is calibrated.

usage: python benchmarks/error_rates.py [rescoring] [scale] [calibration] [validation_speed] [rescored_error]
    [rescored_error_by_comet] [hydropathy]
"""

from pathlib import Path
from time import perf_counter

import numpy as np
import pandas as pd
import pyarrow as pa
from harness import DATA, MSPIRE, ROOT, measure, print_table, run_parts, unpacked
from pyarrow import csv

import mspire_py
from mspire_py.fasta.membrane import count_helices
from mspire_py.fir.competition import q_values
from mspire_py.fir.rescoring import learn
from mspire_py.formats import fasta, topology
from mspire_py.formats.source import Source
from mspire_py.simulate.hits import PEPTIDES_IN_PROTEIN, HitSettings, simulate_hits
from mspire_py.simulate.sbv_trial import SCENARIOS, THRESHOLDS, Trial, bias_trial

SEEDS = range(1000, 1100)


def rescoring(folder: Path) -> None:
    """A real PIN of 55,000 spectra, and ten copies of it with scans of their own."""
    (pin,), rows = unpacked([DATA / "human" / "phospho_rep1.pin.xz"], folder), []
    header, *lines = (line.split("\t") for line in pin.read_text().splitlines(keepends=True))
    for times in (1, 10):
        copies = (
            [f"{name}{copy}", label, str(int(scan) + copy * 10**6), *rest]
            for copy in range(times)
            for name, label, scan, *rest in lines
        )
        pin.write_text("".join(map("\t".join, [header, *copies])))
        ours = [measure(MSPIRE, *words, "--db", folder / f"{times}.db") for words in (("ingest", pin), ("rescore",))]
        rows.append([f"{times * len(lines):,}", *ours, measure(ROOT / ".venv/mokapot/bin/mokapot", pin, "-d", folder)])
    print_table(["Hits", "mspire ingest", "mspire rescore", "mokapot"], rows)


def write_pin(path: Path, spectra: int, seed: int) -> None:
    """One simulated hit for each spectrum, which is the hardest case: every hit wins."""
    hits = simulate_hits(HitSettings(spectra, proteins=20_000), np.random.default_rng(seed))
    is_decoy = hits.decoy_score >= hits.target_score
    peptide = np.where(is_decoy, hits.decoy_peptide, hits.target_peptide)
    digits = (2 * peptide + is_decoy)[:, None] * 7919 // 16 ** np.arange(11) % 16
    letters = np.frombuffer(b"ADEFGHILMNPQSTVY", np.uint8)[digits].view("S11")[:, 0]
    columns = {"SpecId": np.arange(spectra), "Label": 1 - 2 * is_decoy, "ScanNr": np.arange(spectra)}
    columns |= {"Xcorr": np.maximum(hits.decoy_score, hits.target_score).round(4), "Peptide": letters.astype(str)}
    columns["Proteins"] = np.char.add(
        np.where(is_decoy, "DECOY_sim|P", "sim|P"), (peptide // PEPTIDES_IN_PROTEIN).astype(str)
    )
    csv.write_csv(pa.table(columns), path, csv.WriteOptions(delimiter="\t", quoting_style="none"))


def scale(folder: Path) -> None:
    rows = []
    for spectra in (1_000_000, 10_000_000):
        write_pin(pin := folder / "run.pin", spectra, 0)
        costs = [measure(MSPIRE, *words, "--db", folder / f"{spectra}.db") for words in (("ingest", pin), ("fir",))]
        rows.append([f"{spectra:,}", *costs])
    print_table(["PSMs in one run", "ingest", "fir"], rows)


def calibration(_: Path) -> None:
    """Sample bias validation, by each method."""
    rows = []
    for name, settings in SCENARIOS.items():
        ways = {"given": "top hits"}, {}, {"published": True}
        rows.append([name, *(_accuracy([bias_trial(settings, seed, **way) for seed in SEEDS]) for way in ways)])
    print_table(["Simulated study", "Top hits alone", "With ranks and annotations", "Those, as published"], rows)
    exposed = [
        [name, *_alarms([bias_trial(SCENARIOS[name], seed, given="top hits", claimed_ratio=3) for seed in SEEDS])]
        for name in ("2,000 spectra", "6,000 spectra", "40,000 spectra")
    ]
    print_table(["Decoys understate the error threefold", "The interval excludes 1%", "There is a warning"], exposed)


def _alarms(trials: list[Trial]) -> tuple[str, str]:
    """At a claimed 1%, there is a warning if the interval lies above the claim there or at 5%."""
    is_above = np.array([each.estimates[-1, 1, :2] > THRESHOLDS[:2] for each in trials])
    return f"{is_above[:, 0].mean():.0%}", f"{is_above.any(axis=1).mean():.0%}"


def _accuracy(trials: list[Trial]) -> str:
    """The mean error at 1% and 5%, the lower of the two's coverage, and the shares that are withheld and warn."""
    truth = np.array([each.truth[:2] for each in trials])
    fir, low, high = np.swapaxes([each.estimates[-1, :, :2] for each in trials], 0, 1)
    errors = ", ".join(f"{100 * each:+.1f}" for each in np.nanmean(fir - truth, axis=0))
    held = ((low <= truth) & (truth <= high)).sum(axis=0) / (~np.isnan(fir)).sum(axis=0)
    return f"{errors}; {held.min():.0%} hold; {np.isnan(fir[:, 1]).mean():.0%} withheld; {_alarms(trials)[1]} warn"


def validation_speed(_: Path) -> None:
    start = perf_counter()
    bias_trial(HitSettings(140_000, proteins=20_000), 0)
    print_table(
        ["Simulating 100,000 target winners, and judging them by four validators"],
        [[f"{perf_counter() - start:.1f} s"]],
    )


def rescored_error(_: Path) -> None:
    """Of 6,000 spectra, with the score, one telling feature and thirty useless ones."""
    errors = []
    for seed in SEEDS:
        hits = simulate_hits(HitSettings(), rng := np.random.default_rng(seed))
        is_decoy, score = hits.decoy_score >= hits.target_score, np.maximum(hits.decoy_score, hits.target_score)
        features = np.column_stack([score, rng.normal(2.0 * (hits.is_true & ~is_decoy)), rng.normal(size=(6000, 30))])
        learned = learn((features - features.mean(0)) / features.std(0), score, np.arange(6000), is_decoy, 1.0, seed)
        accepted = ((q_values(each, is_decoy, 1.0) <= 0.01) & ~is_decoy for each in (score, learned.score))
        errors.append([(~hits.is_true[each]).sum() / max(each.sum(), 1) for each in accepted])
    _print_errors(f"{len(SEEDS)} simulated studies", errors)


def rescored_error_by_comet(folder: Path) -> None:
    """Each run of a simulated study that Comet searched, by itself."""
    truth, errors = pd.read_csv(DATA / "study/truth-scans.tsv.gz", sep="\t", keep_default_na=False), []
    for path in sorted((DATA / "study").glob("*.pep.xml.xz")):
        (lab := mspire_py.connect(folder / f"{path.name}.db")).ingest(path)
        errors.append([])
        for method in (lab.fir, lab.rescore):
            method()
            rows = lab.psms(max_q=0.01, decoys=False).merge(truth, "left", ["run", "scan"]).fillna({"peptides": ""})
            pairs = zip(rows.peptide.str.replace("I", "L"), rows.peptides.str.replace("I", "L"), strict=True)
            errors[-1].append(np.mean([own not in true.split(";") for own, true in pairs]))
    _print_errors(f"{len(errors)} runs searched with Comet", errors)


def _print_errors(what: str, errors: list[list[float]]) -> None:
    percents = 100 * np.array(errors)
    columns = *percents.T, np.diff(percents).ravel()
    row = [what, *(f"{each.mean():.2f}, deviation {each.std(ddof=1):.2f}" for each in columns)]
    print_table(["True error at a claimed 1%, in percent", "The engine's score", "Rescored", "Difference"], [row])


def hydropathy(_: Path) -> None:
    rows = []
    for name, proteins, predictions in (
        ("Yeast, DeepTMHMM", "reference/yeast.fasta.xz", "reference/yeast-deeptmhmm.gff3.xz"),
        ("E. coli, Phobius", "formats/fasta/ncbi-gi-ecoli.fasta", "formats/topology/phobius-short-ecoli.txt"),
    ):
        known = {key.removesuffix("-t26_1"): count > 0 for key, count in topology.read(Source(DATA / predictions))[1]}
        both = [each for each in fasta.read(Source(DATA / proteins)) if each.accession in known]
        theirs, ours = np.array([(known[each.accession], count_helices(each.sequence) > 0) for each in both]).T
        rows.append(
            [name, f"{len(both):,}", *(f"{each.mean():.1%}" for each in (ours == theirs, ours[theirs], theirs[ours]))]
        )
    print_table(["Against", "Proteins", "Agreement", "Their membrane proteins found", "Ours confirmed"], rows)


if __name__ == "__main__":
    with_data = rescoring, rescored_error_by_comet, hydropathy
    run_parts(scale, calibration, validation_speed, rescored_error, *with_data, need_data=with_data)
