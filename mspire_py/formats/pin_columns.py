"""The fast path of PIN: a piece of plain rows, read by columns."""

from collections import defaultdict
from functools import partial
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from mspire_py.formats.hit_batches import Stretch, score_column
from mspire_py.formats.infer_modifications import MassModel
from mspire_py.formats.numbers import nones, whole, wholes
from mspire_py.formats.pieces import NotPlainError
from mspire_py.formats.pin_layout import LABELS, Layout, from_id, proteins_in
from mspire_py.formats.spans import Spans, cells_in
from mspire_py.formats.text_hits import hit_table
from mspire_py.model.arrays import Floats, Ints, run_starts
from mspire_py.model.masses import PROTON
from mspire_py.model.names import unescaped

ByPath = dict[str | None, Stretch]


class _Rows(NamedTuple):
    first_cell: Ints
    width: Ints
    scan: Ints
    charge: Floats


def read_plain(layout: Layout, masses: MassModel, piece: bytes) -> ByPath:
    cells, firsts, widths = cells_in(piece)
    if layout.scan is None or widths.min() < layout.peptide + 2 or b"defaultdirection" in piece.lower():
        raise NotPlainError("no scans, or rows that are no hits")
    ids, scans = list(map(str.strip, cells.texts(firsts))), wholes("ScanNr", cells.texts(firsts + layout.scan))
    if None in scans:
        raise NotPlainError("a hit without a scan")
    paths: Any
    paths, _, charges, ranks = zip(*map(from_id, ids, repeat(layout.file_name), scans), strict=True)
    if layout.file is not None:
        paths = cells.of_few(firsts + layout.file, lambda text: unescaped(text.strip()) or None)
    if layout.rank is not None:
        ranks = tuple(cells.of_few(firsts + layout.rank, partial(whole, "rank")))
    charge = np.array(charges, float)
    charge[np.isnan(charge)] = _charges(layout, cells, firsts[np.isnan(charge)])
    by_path = defaultdict(list)
    for row, path in enumerate(paths):
        by_path[path].append(row)
    return {
        path: _stretch(
            layout,
            masses,
            cells,
            _Rows(firsts[rows], widths[rows], np.array(scans)[rows], charge[rows]),
            [ranks[row] for row in rows],
            [ids[row] for row in rows],
        )
        for path, rows in by_path.items()
    }


def _charges(layout: Layout, cells: Spans, firsts: Ints) -> Floats:
    found = np.full(len(firsts), np.nan)
    for at, charge in layout.charge_flags if layout.charge is None else ():
        found[np.isnan(found) & (np.abs(cells.reals(firsts + at)) > 0)] = charge
    if (column := layout.other_charge if layout.charge is None else layout.charge) is not None:
        stated = np.array(cells.of_few(firsts + column, partial(whole, "the charge")), float)
        found = np.where(found > 0, found, stated)
    return np.where(found == 0, np.nan, found)


def _stretch(
    layout: Layout,
    masses: MassModel,
    cells: Spans,
    rows: _Rows,
    ranks: list[int | None],
    ids: list[str],
) -> Stretch:
    firsts, widths, scans, charge = rows

    def numbers(column: int | None) -> Floats:
        return np.full(len(firsts), np.nan) if column is None else cells.reals(firsts + column)

    observed, times = masses.neutrals(numbers(layout.observed), charge), numbers(layout.time)
    mz = (np.where(observed == 0, np.nan, observed) + charge * PROTON) / np.abs(charge)
    rt_s = np.where(times >= 0, times, np.nan) * (layout.seconds or 1)
    is_new = run_starts(scans, *(np.nan_to_num(each, nan=np.inf) for each in (charge, mz, rt_s)))
    unnamed = [None] * int(is_new.sum())
    queries = (
        unnamed,
        scans[is_new].tolist(),
        unnamed,
        nones(charge[is_new], int),
        nones(mz[is_new]),
        nones(rt_s[is_new]),
    )
    flags = cells.of_few(firsts + 1, lambda text: LABELS.get(text.strip().lower()))
    if None in flags:
        raise NotPlainError("an unknown label")
    # Each hit's proteins, with the tabs between them.
    named = Spans(cells.piece, cells.starts[firsts + layout.peptide + 1], cells.ends[firsts + widths - 1])
    proteins = named.of_few(np.arange(len(firsts)), lambda text: proteins_in(text.split("\t")))
    peptides, stated = cells.texts(firsts + layout.peptide), masses.neutrals(numbers(layout.calculated), charge)
    hits = hit_table(
        masses, peptides, stated, np.cumsum(is_new) - 1, rank=ranks, proteins=proteins, flagged_decoy=flags
    )
    scores = [
        score_column(name, np.arange(len(firsts)), cells, firsts + at, None)
        for name, at in zip(layout.feature_names, layout.features, strict=True)
    ]
    return Stretch(queries, hits, scores, ids=ids)
