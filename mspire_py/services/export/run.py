"""Stored spectra, proteins and warps as other programs' files."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from mspire_py.formats import fasta, mgf, ms2, mzml_writer, trafoxml
from mspire_py.model import roles
from mspire_py.model.errors import MspireError
from mspire_py.model.query_filters import HitFilter, ScanFilter
from mspire_py.model.records import MZ, Spectrum
from mspire_py.model.warp import Warp
from mspire_py.model.wording import counted, listed
from mspire_py.services.calibrate.tables import stored_rows
from mspire_py.services.export.files import File, write_files
from mspire_py.services.provenance.lookup import ensure
from mspire_py.services.provenance.messages import log
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.query import identifications
from mspire_py.store import catalog, export_records, warps
from mspire_py.store.accessions import accessions_matching
from mspire_py.store.catalog import Experiment
from mspire_py.store.engine import Store

SPECTRUM_FORMATS = ("mzml", "mgf", "ms2")


def export_spectra(
    store: Store,
    experiment: str | None,
    kind: str,
    out: Path | None,
    wanted: ScanFilter,
    *,
    aligned: bool = False,
    calibrated: bool = False,
) -> list[Path]:
    """A file for each run. MGF and MS2 take only the scans that have a precursor."""
    subject, only = _subject(store, experiment), kind != "mzml"
    with store.reading() as connection:
        runs = catalog.find_runs(connection, [subject], wanted.runs)
        counts = {run_id: export_records.scan_count(connection, run_id, wanted, fragments_only=only) for run_id in runs}
    if not (runs := {run_id: name for run_id, name in runs.items() if counts[run_id]}):
        what = ("fragment spectra" if only else "spectra") + (
            "" if wanted == ScanFilter() else " that pass the filters"
        )
        raise MspireError(f'"{subject.name}" has no {what} to write as {kind}.')
    moves = _warps(store, subject, list(runs.values()), None) if aligned else {}
    rows = stored_rows(store, ensure(Scope.reading(store, subject.name), roles.CALIBRATIONS)) if calibrated else []
    mz_warps = {(row["run_id"], row["position"]): row["warp"] for row in rows if row["warp"]}
    with store.reading() as connection:

        def spectra(run_id: int) -> Iterator[Spectrum]:
            for position, spectrum in export_records.spectra_of(connection, run_id, wanted, fragments_only=only):
                if aligned and spectrum.rt_s is not None:
                    spectrum.rt_s = float(moves[runs[run_id]](np.array(spectrum.rt_s)))
                if warp := mz_warps.get((run_id, position)):
                    spectrum.arrays[MZ] = warp.calibrated(spectrum.arrays[MZ])
                yield spectrum

        def content(run_id: int) -> Iterator[str]:
            if kind == "mzml":
                return mzml_writer.write(
                    runs[run_id], spectra(run_id), counts[run_id], export_records.acquisition_of(connection, run_id)
                )
            return (mgf if kind == "mgf" else ms2).write(runs[run_id], spectra(run_id))  # type: ignore[no-any-return]

        return write_files(
            store, [File(name, partial(content, run_id)) for run_id, name in runs.items()], kind, out, "--run"
        )


def export_fasta(
    store: Store, experiment: str | None, out: Path | None, wanted: HitFilter, analysis: int | None = None
) -> list[Path]:
    """The stored FASTA files, each protein once. A filter on hits keeps the proteins that `query proteins` lists."""
    subject, chosen = _subject(store, experiment), None
    if wanted != HitFilter(protein=wanted.protein, decoys=wanted.decoys):
        chosen = {
            row["protein"]
            for row in identifications.proteins(Scope.reading(store, subject.name), wanted, analysis).records()
        }
    with store.reading() as connection:
        held = [each for owner, each in catalog.stored_databases(connection) if owner == subject.id]
        if not (files := [each.source_file_id for each in held]):
            raise MspireError(f'"{subject.name}" has no FASTA. Add one with mspire ingest.')
        if chosen is None and wanted.protein:
            chosen = set(accessions_matching(connection, wanted.protein, [subject.id]))
        seen: dict[str, int] = {}

        def content() -> Iterator[str]:
            for protein in export_records.proteins_of(connection, files, wanted.decoys):
                if (chosen is None or protein.accession in chosen) and seen.get(protein.accession) != hash(
                    protein.sequence
                ):
                    seen[protein.accession] = hash(protein.sequence)
                    yield from fasta.write([protein])

        if not next(content(), None):
            raise MspireError(
                f'no stored protein of "{subject.name}" passes the filters. Here --max-q is that of proteins.'
            )
        seen.clear()
        written = write_files(store, [File(subject.name, content)], "fasta", out, "")
    if chosen and not wanted.protein and (lacking := sorted(chosen - seen.keys())):
        log.warning(f"no stored FASTA has {counted(len(lacking), 'protein')} of the hits: {listed(lacking, 3)}")
    return written


def export_warps(
    store: Store, experiment: str | None, out: Path | None, runs: Sequence[str] = (), analysis: int | None = None
) -> list[Path]:
    found = _warps(store, _subject(store, experiment), runs, analysis)
    return write_files(
        store, [File(name, partial(trafoxml.write, warp)) for name, warp in found.items()], "trafoxml", out, "--run"
    )


def _subject(store: Store, experiment: str | None) -> Experiment:
    with store.reading() as connection:
        return catalog.one_experiment(connection, experiment)


def _warps(store: Store, subject: Experiment, runs: Sequence[str], analysis: int | None) -> dict[str, Warp]:
    alignment = ensure(Scope.reading(store, subject.name), roles.WARPS, analysis)
    with store.reading() as connection:
        catalog.find_runs(connection, [subject], runs)
        stored = warps.stored_warps(connection, alignment)
    if lacking := [name for name in runs if name not in stored]:
        raise MspireError(
            f"{listed(lacking)} is not aligned in analysis {alignment.id}. See mspire query alignment, "
            "and choose runs with --run."
        )
    return {name: stored[name] for name in runs or stored}
