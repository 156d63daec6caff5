"""Writes a simulated study as real files, and analyzes it."""

import csv
from datetime import UTC, datetime, timedelta
from pathlib import Path

from mspire_py.formats import fasta, mzml_writer, pepxml_writer
from mspire_py.formats.table_writer import write_text
from mspire_py.formats.writer_records import Outgoing
from mspire_py.model.errors import MspireError
from mspire_py.model.query_filters import HitFilter
from mspire_py.model.records import Acquisition
from mspire_py.model.thresholds import Thresholds
from mspire_py.model.wording import counted, percent
from mspire_py.services.analyze.closing import closing_lines
from mspire_py.services.analyze.flags import MethodFlags
from mspire_py.services.analyze.methods import Methods
from mspire_py.services.analyze.pipeline import run_steps
from mspire_py.services.ingest.annotations import annotate
from mspire_py.services.ingest.run import ingest
from mspire_py.services.provenance.messages import tell
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.query import identifications
from mspire_py.services.report.run import publish_report
from mspire_py.simulate.study import Study, StudySettings, simulate_study
from mspire_py.store.engine import Store

_FIRST_DAY, _BETWEEN_RUNS, _BETWEEN_EXPERIMENTS = (
    datetime(2024, 3, 4, 9, tzinfo=UTC),
    timedelta(days=1),
    timedelta(days=14),
)


def write_study(study: Study, folder: Path, started: datetime = _FIRST_DAY) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    write_text(fasta.write(study.proteome.proteins), folder / "simulated.fasta")
    with (folder / "design.tsv").open("w", encoding="utf-8", newline="") as out:
        rows = [(run.name, run.condition, run.replicate) for run in study.runs]
        csv.writer(out, delimiter="\t", lineterminator="\n").writerows(
            study.sheet or [("run", "condition", "replicate"), *rows]
        )
    for number, run in enumerate(study.runs):
        acquisition = Acquisition("simulated", started + number * _BETWEEN_RUNS)
        write_text(mzml_writer.write(run.name, run.spectra, len(run.spectra), acquisition), folder / f"{run.name}.mzML")
        for hits, suffix in ((run.hits, "pep.xml"), (run.second_hits, "second.pep.xml")):
            if hits:
                write_text(pepxml_writer.write([Outgoing.of(hits)]), folder / f"{run.name}.{suffix}")


def demo(store: Store, experiment: str | None, out: Path, seed: int = 0) -> Path:
    """Two experiments on one proteome. The second is searched twice."""
    tell("this study is simulated: its proteins, spectra and scores are drawn at random, so the truth is known")
    first = experiment or "simulated"
    plans = {
        first: StudySettings(seed, proteins=1200),
        f"{first}-2": StudySettings(
            seed, proteins=1200, ions=2000, gradient_s=700, conditions="C", replicates=3, sample=1, searched_twice=True
        ),
    }
    for number, (name, settings) in enumerate(plans.items()):
        study, folder = simulate_study(settings), out / ("data-2" if number else "data")
        write_study(study, folder, _FIRST_DAY + number * _BETWEEN_EXPERIMENTS)
        abundances = zip(study.proteome.proteins, study.proteome.abundance, strict=False)
        table = out / "simulated-abundance.tsv"
        table.write_text("protein\tppm\n" + "".join(f"{protein.accession}\t{ppm:.4g}\n" for protein, ppm in abundances))
        # Only the demo's own experiments are the demo's to overwrite.
        annotate(store, name, "abundance", table, replace=not experiment)
        if refused := ingest(store, name, [folder], on_conflict="refuse" if experiment else "replace").errors:
            raise MspireError(
                f"the demo stopped, since {counted(len(refused), 'file')} could not be stored. Give another -e or --db."
            )
        scope = Scope.on(store, name)
        run_steps(scope, Thresholds(), Methods(scope, {}, MethodFlags()))
        _compare_with_truth(scope, study)
    done = publish_report(Scope.reading(store, list(plans)), out)
    tell(closing_lines(done, store))
    return done.path


def _compare_with_truth(scope: Scope, study: Study) -> None:
    accepted = identifications.psms(scope, HitFilter(max_q=0.01, decoys=False)).records()
    truth = {run.name: run.true_peptides for run in study.runs}
    if wrong := [truth[psm["run"]].get(psm["scan"]) != psm["peptide"] for psm in accepted if psm["run"] in truth]:
        tell(
            f"by the simulation's truth, {sum(wrong):,} of the {len(wrong):,} accepted PSMs "
            f'of "{scope.experiment.name}" are false: {percent(sum(wrong) / len(wrong))}'
        )
