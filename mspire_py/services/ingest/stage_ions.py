"""Lays another program's intensities out as rows of precursors, their proteins, and their ions in each run."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from mspire_py.formats.source import Source
from mspire_py.model.array_tables import joined, take
from mspire_py.model.measured_ions import IonRows, IonTable
from mspire_py.model.names import name_with_folder, run_name
from mspire_py.model.records import Sample
from mspire_py.model.run_kinds import labels_among
from mspire_py.model.wording import listed
from mspire_py.services.ingest.decoy_tags import Marks, Reading
from mspire_py.store import score_codec
from mspire_py.store.staged import Chunk, StagedIons, StagedIonSet

# A table may take its runs in turn for each ion. So many rows are gathered, so that each run gets a long stretch.
_ROWS_GATHERED, _ROWS_IN_CHUNK = 200_000, 20_000
_LABELS_SOUGHT_IN = 5000


def stage_ions(
    source: Source,
    table: IonTable,
    batches: Iterable[IonRows],
    emit: Callable[[Chunk], None],
    stem: str,
    reading: Reading,
) -> StagedIons | None:
    """None if nothing in it has an intensity."""
    counts, is_measured = Counter[int](), False
    for rows in _gathered(batches):
        is_measured |= not np.isnan(rows.intensity).all()
        rows = take(rows, np.lexsort((rows.precursor, rows.run)))
        if table.traits.repeats == "max":  # As in a report with a row for each fragment, or for each PSM.
            is_new = np.diff(rows.run, prepend=-1) | np.diff(rows.precursor, prepend=-1)
            rows = take(rows, (is_new != 0) | (np.diff(np.nan_to_num(rows.intensity), prepend=0) != 0))
        starts = np.flatnonzero(np.diff(rows.run, prepend=-1)).tolist()
        for start, end in zip(starts, [*starts[1:], len(rows.run)], strict=True):
            run = int(rows.run[start])
            emit(Chunk("ions", run, _ion_columns(take(rows, np.arange(start, end)), counts[run], table.fragments)))
            counts[run] += end - start
    if not is_measured:
        return None
    _stage_precursors(source, table, emit, reading)
    names = _run_names(source, table, stem, reading.run)
    sets = [
        StagedIonSet(name, table.paths[at] or name, counts[at], design)
        for at, (name, design) in enumerate(zip(names, _design(table), strict=True))
    ]
    summary = {"program": table.program, "traits": table.traits._asdict(), "score_names": table.score_names}
    sampled = table.precursors[:: len(table.precursors) // _LABELS_SOUGHT_IN + 1]
    kinds = sorted({*table.labels, *labels_among([each.peptidoform.proforma for each in sampled])})
    return StagedIons(summary | {"precursor_count": len(table.precursors)}, sets, kinds)


def _gathered(batches: Iterable[IonRows]) -> Iterator[IonRows]:
    held, count = [], 0
    for rows in batches:
        held.append(rows)
        if (count := count + len(rows.run)) >= _ROWS_GATHERED:
            yield joined(held)
            held, count = [], 0
    if count:
        yield joined(held)


def _ion_columns(rows: IonRows, first: int, fragments: list[str]) -> dict[str, Any]:
    """Without those that are empty."""
    columns: dict[str, Any] = {"precursor": rows.precursor, "ion": range(first, first + len(rows.run))}
    columns |= {name: each for name in IonRows._fields[2:-1] if not np.isnan(each := getattr(rows, name)).all()}
    if "is_transferred" in columns:
        columns["is_transferred"] = [None if each != each else each > 0 for each in rows.is_transferred.tolist()]
    if "fragment" in columns:
        columns["fragment"] = [None if at != at else fragments[int(at)] for at in rows.fragment.tolist()]
    return columns | ({"scores": score_codec.encode(rows.scores)} if rows.scores.size else {})


def _stage_precursors(source: Source, table: IonTable, emit: Callable[[Chunk], None], reading: Reading) -> None:
    sets: dict[tuple[str, ...], int] = {}
    for each in table.precursors:
        sets.setdefault(each.proteins, len(sets))
    accessions = list({name: None for proteins in sets for name in proteins})
    marks = Marks(source, accessions, table.descriptions, reading, flagged_contaminants=table.contaminants)
    for start in range(0, len(table.precursors), _ROWS_IN_CHUNK):
        forms, charges, proteins, flags, global_q, protein_q = zip(
            *table.precursors[start : start + _ROWS_IN_CHUNK], strict=True
        )
        columns = {
            "precursor": range(start, start + len(forms)),
            "peptide": [each.sequence for each in forms],
            "proforma": [each.proforma for each in forms],
            "charge": charges,
            "protein_set": [sets[each] for each in proteins],
            "is_decoy": list(map(marks.is_decoy, proteins, flags)),
            "global_q_value": global_q,
            "protein_q_value": protein_q,
        }
        emit(Chunk("precursors", 0, columns))
    rows = [
        (number, at, name, name in marks.targets, name in marks.contaminants, table.descriptions.get(name))
        for proteins, number in sets.items()
        for at, name in enumerate(proteins)
    ]
    names = "protein_set", "position", "accession", "is_decoy", "is_contaminant", "description"
    if rows:
        emit(Chunk("precursor_proteins", 0, dict(zip(names, zip(*rows, strict=True), strict=True))))


def _run_names(source: Source, table: IonTable, stem: str, given: str | None) -> list[str]:
    """Files of one name in different folders are named with their folders."""
    names = [run_name(path or "") or stem for path in table.paths]
    if given and len(names) > 1:
        cause = f"it holds several runs ({listed(names, 4)}), which --run would mix up"
        raise source.error(None, cause, "Ingest it without --run.")
    namesakes: dict[str, set[str]] = {}
    for name, path in zip(names, table.paths, strict=True):
        namesakes.setdefault(name, set()).add(path or "")
    names = [
        name_with_folder(name, path or "", others) if (others := namesakes[name] - {path or ""}) else name
        for name, path in zip(names, table.paths, strict=True)
    ]
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise source.error(None, f'two of its runs are called "{twice[0]}"', "Give them different names in the table.")
    return [given] if given else names


def _design(table: IonTable) -> list[Sample | None]:
    """Programs call an unfractionated run fraction 1."""
    rows = [table.design.get(at) for at in range(len(table.paths))]
    if len({each.fraction for each in rows if each}) < 2:
        rows = [each and each._replace(fraction=None) for each in rows]
    return [each if each and (each.condition or each.replicate or each.fraction is not None) else None for each in rows]
