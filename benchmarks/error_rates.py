"""Rescoring beside mokapot, q-values for ten million PSMs, and how well sample bias validation is calibrated.

usage: python benchmarks/error_rates.py [rescoring] [scale] [calibration] [hydropathy]
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
from harness import DATA, MSPIRE, ROOT, measure, print_table, run_parts, unpacked
from pyarrow import csv

from mspire_py.fasta.membrane import count_helices
from mspire_py.formats import fasta, topology
from mspire_py.formats.source import Source
from mspire_py.simulate.hits import PEPTIDES_IN_PROTEIN, HitSettings, simulate_hits
from mspire_py.simulate.sbv_trial import THRESHOLDS, bias_trial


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
    usual, rows = HitSettings(), []
    for name, settings, error in (
        ("6,000 spectra", usual, 0.2),
        ("with an exact background", usual, 0.0),
        ("1,500 spectra", replace(usual, spectra=1500), 0.2),
        ("40,000 spectra", replace(usual, spectra=40_000), 0.2),
        ("well separated scores", replace(usual, separation=10), 0.2),
        ("15% of spectra identifiable", replace(usual, true_share=0.15), 0.2),
        ("enrichment", replace(usual, cysteine_yield=30, membrane_yield=20), 0.2),
        ("indicators score 10% lower", replace(usual, spectra=40_000, fading=0.1), 0.2),
        ("heavy ties", replace(usual, tie_step=1), 0.2),
    ):
        trials = [bias_trial(settings, seed, error) for seed in range(1000, 1300)]
        truth, (fir, low, high) = (
            np.array([each.truth for each in trials]),
            np.swapaxes([each.estimates[-1] for each in trials], 0, 1),
        )
        errors = [f"{100 * each:+.1f}" for each in np.nanmean(fir - truth, axis=0)]
        rows.append([name, *errors, f"{((low <= truth) & (truth <= high))[~np.isnan(fir)].mean():.0%}"])
    print_table(["Simulated study", *(f"Mean error at {each:.0%}, in points" for each in THRESHOLDS), "Covered"], rows)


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
    run_parts(rescoring, scale, calibration, hydropathy, need_data=(rescoring, hydropathy))
