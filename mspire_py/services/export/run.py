"""`mspire export`: stored hits, spectra, proteins and warps as other programs' files."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mspire_py.formats import fasta, mgf, ms2, mzid_writer, mzml_writer, mztab, pepxml_writer, sqt_writer, trafoxml
from mspire_py.formats.pin_writer import write_pin
from mspire_py.formats.table_writer import write_text
from mspire_py.formats.writer_records import Q_VALUE, Outgoing
from mspire_py.model import roles
from mspire_py.model.errors import MspireError
from mspire_py.model.names import without_compression
from mspire_py.model.query_filters import HitFilter, ScanFilter
from mspire_py.model.records import MZ, Spectrum
from mspire_py.model.warp import Warp
from mspire_py.model.wording import counted, listed
from mspire_py.services.calibrate.tables import stored_rows
from mspire_py.services.provenance.lookup import ensure
from mspire_py.services.provenance.messages import log
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.query import identifications
from mspire_py.store import catalog, export_records, warps
from mspire_py.store.accessions import accessions_matching
from mspire_py.store.catalog import Experiment
from mspire_py.store.engine import Store

SUFFIXES = {"pepxml": ".pep.xml", "sqt": ".sqt", "pin": ".pin", "mzid": ".mzid", "mztab": ".mzTab"}
SUFFIXES |= {"mzml": ".mzML", "mgf": ".mgf", "ms2": ".ms2", "fasta": ".fasta", "trafoxml": ".trafoXML"}
BY_SUFFIX = {suffix.lower(): kind for kind, suffix in SUFFIXES.items()}
BY_SUFFIX |= {".pepxml": "pepxml", ".fa": "fasta", ".faa": "fasta"}
HIT_WRITERS: dict[str, Callable[[Sequence[Outgoing]], Iterator[str]]] = {
    "pepxml": pepxml_writer.write,
    "sqt": sqt_writer.write_sqt,
    "pin": write_pin,
    "mzid": mzid_writer.write,
    "mztab": mztab.write,
}
SPECTRUM_FORMATS = ("mzml", "mgf", "ms2")


class _File(NamedTuple):
    stem: str
    content: Callable[[], Iterable[str]]


def export_hits(
    store: Store, experiment: str | None, kind: str, out: Path | None, wanted: HitFilter, analysis: int | None = None
) -> list[Path]:
    """SQT has a file for each search; the others hold all in one."""
    subject, warnings = _subject(store, experiment), Counter[str]()
    scope = identifications.hits_in(Scope.reading(store, subject.name), wanted, analysis)
    q_value = Q_VALUE if scope.analysis_ids and kind not in ("pin", "sqt") else None
    numbers: dict[str, dict[str, int]] = {}
    with store.reading() as connection:
        searches = []
        for stored in scope.searches:
            search = export_records.search_record(connection, stored, q_value)
            batches = partial(
                export_records.hit_batches, connection, replace(scope, searches=[stored]), search, q_value
            )
            forms = partial(export_records.modified_forms, connection, stored.id)
            if next(batches(), None):
                searches.append(
                    (
                        stored,
                        Outgoing(
                            search,
                            batches,
                            forms,
                            lambda text: warnings.update([text]),
                            numbers.setdefault(stored.run, {}),
                            export_records.spectra_format(connection, stored.run_id),
                        ),
                    )
                )
        if not searches:
            raise MspireError(
                f'no hit of "{subject.name}" passes the filters.'
                if scope.searches
                else f'"{subject.name}" has no search results to write as {kind}.'
            )
        kinds = Counter((stored.run, stored.kind) for stored, _ in searches)
        if kind == "pin" and max(kinds.values()) > 1:
            log.warning("a run has several searches, so its spectra come twice. Choose with --search ID.")
        files = [_File(subject.name, partial(HIT_WRITERS[kind], [each for _, each in searches]))]
        if kind == "sqt":
            runs = Counter(stored.run for stored, _ in searches)
            marks = (
                f".{stored.id}" if kinds[stored.run, stored.kind] > 1 else f".{stored.kind}" * (runs[stored.run] > 1)
                for stored, _ in searches
            )
            files = [
                _File(stored.run + mark, partial(HIT_WRITERS[kind], [each]))
                for (stored, each), mark in zip(searches, marks, strict=True)
            ]
        written = _write(store, files, kind, out, "--run or --search")
    for text, count in warnings.items():
        log.warning(text + f" ({count:,} times)" * (count > len(files)))
    return written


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
        raise MspireError(
            f'"{subject.name}" has no '
            f"{'fragment ' * only}spectra{' that pass the filters' * (wanted != ScanFilter())} to write as {kind}."
        )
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

        return _write(
            store, [_File(name, partial(content, run_id)) for run_id, name in runs.items()], kind, out, "--run"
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
            chosen = set(accessions_matching(connection, wanted.protein))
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
        written = _write(store, [_File(subject.name, content)], "fasta", out, "")
    if chosen and not wanted.protein and (lacking := sorted(chosen - seen.keys())):
        log.warning(f"no stored FASTA has {counted(len(lacking), 'protein')} of the hits: {listed(lacking, 3)}")
    return written


def export_warps(
    store: Store, experiment: str | None, out: Path | None, runs: Sequence[str] = (), analysis: int | None = None
) -> list[Path]:
    found = _warps(store, _subject(store, experiment), runs, analysis)
    return _write(
        store, [_File(name, partial(trafoxml.write, warp)) for name, warp in found.items()], "trafoxml", out, "--run"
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


def format_named_by(path: Path) -> str | None:
    name = without_compression(path.name).lower()
    return next((kind for suffix, kind in BY_SUFFIX.items() if name.endswith(suffix)), None)


def _write(store: Store, files: list[_File], kind: str, out: Path | None, narrowing: str) -> list[Path]:
    """`out` is a folder if it is one already, or has no suffix. None is standard output."""
    into_folder = out is not None and (out.is_dir() or not (out.suffix or out.exists()))
    if out and not into_folder and (format_named_by(out) not in (None, kind) or out.suffix.lower() in (".xz", ".bz2")):
        raise MspireError(
            f"{out} would hold {kind}, which its name belies. End it in {SUFFIXES[kind]}, or add .gz to that."
        )
    if len(files) > 1 and not into_folder:
        raise MspireError(
            f"{kind} takes {len(files)} files here ({listed((each.stem for each in files), 4)}). "
            f"Write to a folder, or choose one with export's {narrowing}."
        )
    paths = [
        out / (re.sub(r"[/\\:]", "_", each.stem) + SUFFIXES[kind]) if out and into_folder else out for each in files
    ]
    with store.reading() as connection:
        if clash := catalog.stored_paths(connection, [str(path.resolve()) for path in paths if path and path.exists()]):
            raise MspireError(
                f"{clash[0]} is one of the files that were ingested, and is not overwritten. Write to another file."
            )
    for file, path in zip(files, paths, strict=True):
        write_text(file.content(), path)
    if written := [path for path in paths if path]:
        log.info(f"wrote {listed(written)}")
    return written
