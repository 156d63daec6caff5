"""Writes a simulated study as a lab's programs would leave it, with any mix of their habits."""

import re
from collections.abc import Iterable, Iterator
from copy import deepcopy
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal
from urllib.parse import quote

import numpy as np

from mspire_py.formats import mzml_writer, pepxml_writer
from mspire_py.formats.table_writer import write_text
from mspire_py.formats.writer_records import Outgoing
from mspire_py.model.masses import PROTON
from mspire_py.model.records import HitBatch, Spectrum
from mspire_py.simulate import run_traits
from mspire_py.simulate.run_traits import some_hits
from mspire_py.simulate.study import SimulatedRun, Study

_SAGE = "psm_id peptide proteins filename scannr rank label expmass calcmass charge hyperscore rt"
_PERCOLATOR = "PSMId score q-value posterior_error_prob peptide proteinIds"


@dataclass(frozen=True)
class Habits:
    spectra: Literal["whole", "with copy", "only copy", "none"] = "whole"
    """The copy is MSFragger's X_uncalibrated.mzML. Beside the whole run it has no survey scans."""
    pipeline: Literal["pepXML", "FragPipe", "Sage"] = "pepXML"
    """FragPipe adds a rescored list, cut at 0.5. Sage writes one table that names files as URLs, and Percolator's."""
    sheet: Literal["plain", "R", "FragPipe"] = "plain"
    names: Literal["plain", "with dots and spaces", "same in each folder"] = "plain"
    co_isolation: bool = False
    """pepXML then comes in a file for each rank."""
    frames: bool = False
    data_independent: bool = False
    rounded_times: bool = False
    twins: bool = False
    cross_links: bool = False
    """In pepXML, the spectra of unknown ions are explained by linked peptides."""
    tag_in_description: bool = False
    unknown_scores: bool = False


def write_lab_folder(study: Study, folder: Path, habits: Habits) -> dict[str, str]:
    """Returns the name that ingest should give each simulated run."""
    runs, paths = deepcopy(study.runs), dict[str, Path]()
    for run in runs:
        second = run_traits.co_isolate(run) if habits.co_isolation else set()
        for wanted, change in (
            (habits.frames, run_traits.number_by_frame),
            (habits.data_independent, run_traits.use_fixed_windows),
            (habits.rounded_times, run_traits.round_times),
            (habits.twins, run_traits.add_twins),
        ):
            if wanted:
                change(run)
        path = paths[run.name] = _path_of(run, folder, habits)
        path.parent.mkdir(parents=True, exist_ok=True)
        _write_spectra(run.spectra, path, habits)
        if habits.pipeline != "Sage":
            _write_pepxml(run, second, path, habits)
    for place in {path.parent for path in paths.values()} if habits.pipeline == "Sage" else ():
        _write_sage([(run.hits, paths[run.name]) for run in runs if paths[run.name].parent == place], place)
    _write_sheet(runs, {name: path.relative_to(folder) for name, path in paths.items()}, folder, habits)
    return {name: "_".join(path.relative_to(folder).parts) for name, path in paths.items()}


def _path_of(run: SimulatedRun, folder: Path, habits: Habits) -> Path:
    """Without a suffix."""
    if habits.names == "same in each folder":
        return folder / run.condition / f"run{run.name[1:]}"
    return folder / (run.name if habits.names == "plain" else f"HeLa 0.5ug {run.name}")


def _write_spectra(spectra: list[Spectrum], path: Path, habits: Habits) -> None:
    copy = spectra if habits.spectra == "only copy" else [each for each in spectra if each.ms_level == 2]
    for suffix, own, kinds in (
        ("", spectra, ("whole", "with copy")),
        ("_uncalibrated", copy, ("with copy", "only copy")),
    ):
        if habits.spectra in kinds:
            write_text(mzml_writer.write(path.name, own, len(own)), Path(f"{path}{suffix}.mzML"))


def _write_pepxml(run: SimulatedRun, second: set[int], path: Path, habits: Habits) -> None:
    names = ["first", "second", "third"] if habits.unknown_scores else run.hits.search.score_names
    for is_second, part in ((False, "_rank1"), (True, "_rank2")) if habits.co_isolation else ((False, ""),):
        hits = some_hits(run.hits, [at for at, hit in enumerate(run.hits.hits) if (hit.query in second) == is_second])
        hits.search = replace(hits.search, run=path.name, score_names=names)
        files = {f"{path.name}{part}.pepXML": hits}
        if habits.pipeline == "FragPipe":
            files[f"interact-{path.name}{part}.pep.xml"] = _rescored(hits, f"/data/{path.name}_uncalibrated")
        for name, own in files.items():
            write_text(_as_engines_write(pepxml_writer.write([Outgoing.of(own)]), run, habits), path.with_name(name))


def _rescored(hits: HitBatch, run: str) -> HitBatch:
    probability = 1 / (1 + 20 * hits.scores[:, 2])
    kept = [at for at, hit in enumerate(hits.hits) if hit.rank == 1 and probability[at] >= 0.5]
    cut = some_hits(hits, kept)
    cut.search = replace(hits.search, run=run, score_names=[*hits.search.score_names, "peptideprophet_probability"])
    cut.scores = np.c_[cut.scores, probability[kept].round(6)]
    return cut


def _as_engines_write(pieces: Iterable[str], run: SimulatedRun, habits: Habits) -> Iterator[str]:
    for piece in pieces:
        scan = re.search(r'start_scan="(\d+)"', piece)
        if habits.cross_links and scan and int(scan[1]) not in run.true_peptides:
            piece = piece.replace("<search_hit ", '<search_hit xlink_type="xl" ', 1)
        if habits.tag_in_description:
            piece = re.sub(r'protein="DECOY_([^"]+)"', r'protein="\1" protein_descr="Simulated:reversed"', piece)
            piece = piece.replace('"DECOY_"', '""')
        yield piece


def _write_sage(searches: list[tuple[HitBatch, Path]], folder: Path) -> None:
    sage: list[tuple[object, ...]] = []
    percolator: dict[bool, list[tuple[object, ...]]] = {False: [], True: []}
    for batch, path in searches:
        for hit, (xcorr, _, expect) in zip(batch.hits, batch.scores.tolist(), strict=True):
            query, form, proteins = batch.queries[hit.query], hit.peptidoform, ";".join(hit.proteins)
            is_decoy = all(each.startswith("DECOY_") for each in hit.proteins)
            mass = ((query.precursor_mz or 0) - PROTON) * (query.charge or 0)
            spectrum = quote(f"{path.name}.mzML"), query.native_id, hit.rank, -1 if is_decoy else 1, mass
            sage.append(
                (len(sage), form.proforma, proteins, *spectrum, form.mass, query.charge, xcorr, (query.rt_s or 0) / 60)
            )
            if hit.rank == 1:
                percolator[is_decoy].append((len(sage) - 1, xcorr, 0.5, min(expect, 1), form.sequence, proteins))
    _write_rows(folder / "results.sage.tsv", [_SAGE.split(), *sage])
    for is_decoy, rows in percolator.items():
        _write_rows(folder / f"{'decoy' if is_decoy else 'target'}_psms.tsv", [_PERCOLATOR.split(), *rows])


def _write_sheet(runs: list[SimulatedRun], paths: dict[str, Path], folder: Path, habits: Habits) -> None:
    files = ["\\".join(["D:", *paths[run.name].parts]) + ".d.zip" for run in runs]
    rows = [(file, run.condition, run.replicate, run.fraction) for file, run in zip(files, runs, strict=True)]
    header = ["run", "condition", "replicate", "fraction"]
    if habits.sheet == "plain":
        _write_rows(folder / "design.tsv", [header, *([each or "" for each in row] for row in rows)])
    elif habits.sheet == "R":
        body = [
            (f'"{at}"', f'"{file}"', f'"{name}"', float(number), part or "NA")
            for at, (file, name, number, part) in enumerate(rows, 1)
        ]
        total = '"total"', '"Total"', "NA", sum(row[2] for row in rows), "NA"
        _write_rows(folder / "design.txt", [[f'"{each}"' for each in header], *body, total])
    else:
        annotation = [(file, f"{name}_{number}", f"{name}_{number}", name, number) for file, name, number, _ in rows]
        _write_rows(
            folder / "experiment_annotation.tsv", [("file", "sample", "sample_name", *header[1:3]), *annotation]
        )
        _write_rows(folder / "fragpipe-files.fp-manifest", [(*row[:3], "DDA") for row in rows])


def _write_rows(path: Path, rows: Iterable[Iterable[object]]) -> None:
    write_text(("\t".join(map(str, row)) + "\n" for row in rows), path)
