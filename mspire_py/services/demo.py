"""Writes a simulated study as real files, and analyzes it."""

import csv
from pathlib import Path

from mspire_py.formats import fasta, mzml_writer, pepxml_writer
from mspire_py.model.filters import HitFilter
from mspire_py.model.wording import percent
from mspire_py.services import query
from mspire_py.services.analyze import Analyzed, analyze
from mspire_py.services.annotate import annotate
from mspire_py.services.notes import log
from mspire_py.simulate.study import Study, StudySettings, simulate_study
from mspire_py.store.engine import Store


def write_study(study: Study, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "simulated.fasta").open("w", encoding="utf-8", newline="\n") as out:
        fasta.write(study.proteome.proteins, out)
    with (folder / "design.tsv").open("w", encoding="utf-8", newline="") as out:
        rows = [(run.name, run.condition, run.replicate) for run in study.runs]
        csv.writer(out, delimiter="\t", lineterminator="\n").writerows([("run", "condition", "replicate"), *rows])
    for run in study.runs:
        mzml_writer.write(folder / f"{run.name}.mzML", run.name, run.spectra, instrument="simulated")
        pepxml_writer.write(folder / f"{run.name}.pep.xml", [run.hits])


def demo(store: Store, experiment: str | None, out: Path, seed: int = 0) -> Analyzed:
    log.info("this study is simulated: its proteins, spectra and scores are drawn at random, so the truth is known")
    study = simulate_study(StudySettings(seed=seed))
    write_study(study, out / "data")
    abundances = zip(study.proteome.proteins, study.proteome.abundance, strict=False)
    table = out / "simulated-abundance.tsv"
    table.write_text("protein\tppm\n" + "".join(f"{protein.accession}\t{ppm:.4g}\n" for protein, ppm in abundances))
    # Only the demo's own experiment is the demo's to overwrite.
    annotate(store, experiment or "simulated", "abundance", table, replace=not experiment)
    done = analyze(
        store,
        experiment or "simulated",
        [out / "data"],
        out,
        on_conflict="refuse" if experiment else "replace",
        simulated=True,
    )
    accepted = query.psms(store, [done.experiment], HitFilter(max_q=0.01, decoys=False)).records()
    truth = {run.name: run.true_peptides for run in study.runs}
    if wrong := [truth[psm["run"]].get(psm["scan"]) != psm["peptide"] for psm in accepted if psm["run"] in truth]:
        log.info(
            f"by the simulation's truth, {sum(wrong):,} of those {len(wrong):,} PSMs are false: "
            f"{percent(sum(wrong) / len(wrong))}"
        )
    return done
