"""Gathers a search's hits into batches, turning the text of their scores into columns."""

from collections.abc import Iterable

import numpy as np

from mspire_py.formats.numbers import real
from mspire_py.formats.source import Source
from mspire_py.model.arrays import Floats
from mspire_py.model.records import Hit, HitBatch, Query, Search
from mspire_py.model.scores import known_score

BATCH_HITS = 10_000


class HitCollector:
    def __init__(self, source: Source, search: Search, *, text_allowed: bool = False) -> None:
        """`text_allowed`: whether a score of unknown meaning may be text, as in pepXML."""
        self.source = source
        self.search = search
        self.text_allowed = text_allowed
        self.query_count = 0
        self._start_batch()

    def _start_batch(self) -> None:
        self.queries: list[Query] = []
        self.hits: list[Hit] = []
        self.descriptions: dict[str, str] = {}
        self.text_scores: dict[int, dict[str, str]] = {}
        self.ids: list[str] = []
        self._lines: list[int | None] = []
        # Hits with the same score names are converted together.
        self._layouts: dict[tuple[str, ...], tuple[list[int], list[str]]] = {}

    @property
    def full(self) -> bool:
        return max(len(self.hits), len(self.queries)) >= BATCH_HITS

    def add_query(self, query: Query) -> int:
        self.queries.append(query)
        self.query_count += 1
        return self.query_count - 1

    def add_hit(self, hit: Hit, names: tuple[str, ...], values: Iterable[str], line: int | None) -> None:
        rows, texts = self._layouts.get(names) or self._layouts.setdefault(names, ([], []))
        rows.append(len(self.hits))
        texts += values
        self.hits.append(hit)
        self._lines.append(line)

    def take(self) -> HitBatch:
        columns: list[tuple[int, list[int], Floats]] = []
        known = self.search.score_names
        for names, (rows, texts) in self._layouts.items():
            for offset, name in enumerate(names):
                values = self._numbers(name, rows, texts[offset :: len(names)])
                if name not in known and not np.isnan(values).all():
                    known.append(name)
                if name in known:
                    columns.append((known.index(name), rows, values))
        scores = np.full((len(self.hits), len(known)), np.nan)
        for position, rows, values in columns:
            scores[rows if len(rows) < len(scores) else slice(None), position] = values
        batch = HitBatch(self.search, self.queries, self.hits, scores, self.text_scores, self.descriptions, self.ids)
        self._start_batch()
        return batch

    def _numbers(self, name: str, rows: list[int], texts: list[str]) -> Floats:
        try:
            return np.fromiter(map(float, texts), float, len(texts))
        except ValueError:
            return np.array([self._number(name, row, text) for row, text in zip(rows, texts, strict=True)])

    def _number(self, name: str, row: int, text: str) -> float:
        try:
            return float(text.replace("+-", "-"))  # Early PeptideProphet wrote +-0.0.
        except ValueError:
            pass
        try:
            return np.nan if (value := real(name, text)) is None else value
        except ValueError as error:
            if not self.text_allowed or known_score(name):
                raise self.source.error(f"line {self._lines[row]}", str(error)) from None
        self.text_scores.setdefault(row, {})[name] = text
        return np.nan
