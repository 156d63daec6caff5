"""PSMs from a table that a mapping describes."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mspire_py.formats.column_mapping import ColumnMapping
from mspire_py.formats.columnar import Block
from mspire_py.formats.mapped_table import MappedTable, first_rows, scan_of
from mspire_py.formats.numbers import MISSING, nones
from mspire_py.formats.source import Source
from mspire_py.model.arrays import Floats
from mspire_py.model.masses import PROTON
from mspire_py.model.names import run_name
from mspire_py.model.records import Hit, HitBatch, Query, Search
from mspire_py.model.run_kinds import labels_in_columns
from mspire_py.model.scores import REPORTERS, Declared, known_score, reporter_score

# In daltons.
_SAME_MASS, _WIDEST_WINDOW = 0.1, 100


class _Searches:
    """Each path is a search, since ctrl/F01.mzML and drug/F01.mzML give one name."""

    def __init__(self, table: MappedTable) -> None:
        self.table, self.by_path = table, dict[str | None, Search]()
        self.last: dict[Search, tuple[int, Query | None]] = {}
        """The number of its latest query, and that query."""

    def of(self, path: str | None) -> Search:
        if path not in self.by_path:
            table = self.table
            search = Search(run_name(path or "") or None, table.mapping.program, location=path)
            search.parameters, search.labels = _declared(table), labels_in_columns(table.layout.names)
            if headings := list(table.columns.reporters.values()):
                search.parameters[REPORTERS] = headings
            self.by_path[path] = search
        return self.by_path[path]


def _declared(table: MappedTable) -> dict[str, Any]:
    mapping, name_of = table.mapping, table.columns.name_of
    ranking = ("score", mapping.higher_is_better), ("probability", True), ("error_probability", False)
    score, is_higher = next(((name, higher) for role, higher in ranking if (name := name_of(role))), (None, True))
    claims = name_of("q_value"), name_of("probability"), name_of("error_probability")
    return Declared(score, is_higher, *claims, mapping.is_filtered).as_parameters()


def read_psms(source: Source, mapping: ColumnMapping) -> Iterator[HitBatch]:
    table = MappedTable(source, mapping)
    searches = _Searches(table)
    for block in table.blocks():
        yield from _batches(table, searches, block)
    if not searches.by_path:
        # FragPipe gives each run's table one name, and a folder of its own.
        search = searches.of(source.path.resolve().parent.name if run_name(source.path.name) == "psm" else None)
        yield HitBatch(search, [], [], np.empty((0, 0)))


def _batches(table: MappedTable, searches: _Searches, block: Block) -> Iterator[HitBatch]:
    columns = table.columns
    codes, _ = table.identity_keys(block)
    identities = table.identities(block.only(np.isin(np.arange(len(block)), first_rows(codes))))
    names, scores, text_scores = _scores(table, block)
    ranks, masses = table.wholes(block, columns["rank"]), table.numbers(block, columns["mass"])
    behind = scores[:, names.index("delta_best")] if "delta_best" in names else np.ones(len(block))
    queries = _queries(table, block, np.where((ranks > 1) & (behind == 0), masses, np.nan))
    before, after, ids = (block.texts(columns[role]).to_pylist() for role in ("previous_residue", "next_residue", "id"))
    rows = list(zip(queries, nones(ranks, int), codes.tolist(), nones(masses), before, after, strict=True))
    runs, paths = table.paths(block)
    for code, path in enumerate(paths):
        search, own = searches.of(path), np.flatnonzero(runs == code).tolist()
        hits: list[Hit] = []
        batch = HitBatch(search, [], hits, _in_order_of(search, names, scores[own]), ids=[ids[row] for row in own])
        number, last = searches.last.get(search, (-1, None))
        for query, rank, identity, mass, previous, following in map(rows.__getitem__, own):
            if query != last:
                batch.queries.append(last := query)
                number += 1
            form, proteins, flag = identities[identity]
            hits.append(Hit(number, rank, form, mass, previous[:1] or None, following[:1] or None, proteins, flag))
        searches.last[search] = number, last
        batch.text_scores = {at: text_scores[row] for at, row in enumerate(own) if row in text_scores}
        if not code:
            batch.descriptions, batch.contaminants = table.descriptions, table.contaminants
        yield batch


def _in_order_of(search: Search, names: list[str], scores: Floats) -> Floats:
    """A search gains a score when it first has a value of it."""
    has_values = [not np.isnan(column).all() for column in scores.T]
    search.score_names += [
        name for name, has in zip(names, has_values, strict=True) if has and name not in search.score_names
    ]
    return np.ascontiguousarray(scores[:, [names.index(name) for name in search.score_names]])


def _scores(table: MappedTable, block: Block) -> tuple[list[str], Floats, dict[int, dict[str, str]]]:
    """Their names, their values, and by row those of unknown meaning that are text."""
    every = {table.layout.names[at]: at for at in (*table.columns.scores, *table.columns.other_scores)}
    every |= {reporter_score(number): at for number, at in enumerate(table.columns.reporters)}
    values, texts = np.empty((len(block), len(every))), dict[int, dict[str, str]]()
    for position, (name, at) in enumerate(every.items()):
        is_strict = at in table.columns.scores or known_score(name) is not None
        values[:, position] = found = table.numbers(block, at, strict=is_strict)
        if not is_strict and np.isnan(found).any():
            cells = block.texts(at).to_pylist()
            for row in np.flatnonzero(np.isnan(found) & ~block.is_among(at, MISSING)).tolist():
                texts.setdefault(row, {})[name] = cells[row]
    return list(every), values, texts


def _queries(table: MappedTable, block: Block, chimeric_mass: Floats) -> list[Query]:
    """Sage's chimeric search finds each rank as the best for what the earlier ones left, so none trails a better hit.

    It repeats the first one's precursor, for which `chimeric_mass`, such a peptide's own, then stands.
    """
    columns, charges = table.columns, table.charges(block)
    mz, mass = (table.numbers(block, columns[role]) for role in ("precursor_mz", "precursor_mass"))
    apart = np.abs(chimeric_mass - mass)
    mass = np.where((apart > _SAME_MASS) & (apart < _WIDEST_WINDOW), chimeric_mass, mass)
    error = np.nan_to_num(table.numbers(block, columns["mass_error_ppm"])).clip(-1e5, 1e5)
    mz = np.where(np.isnan(mz), mass / charges + PROTON, mz).clip(0, 1e9) * (1 + error * 1e-6)
    titles, native_ids = (block.texts(columns[role]).to_pylist() for role in ("spectrum", "native_id"))
    stated, times = nones(table.wholes(block, columns["scan"]), int), nones(table.seconds(block, columns["time"]))
    rows = zip(titles, stated, native_ids, nones(charges, int), nones(mz), times, strict=True)
    return [
        Query(
            title or None, scan_of(title, native_id) if scan is None else scan, native_id or None, z, at or None, rt_s
        )
        for title, scan, native_id, z, at, rt_s in rows
    ]
