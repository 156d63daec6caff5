"""Gathers a search's hits into batches, turning the text of their scores into columns."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mspire_py.formats.numbers import real
from mspire_py.formats.source import Source
from mspire_py.formats.spans import Spans
from mspire_py.model.arrays import Floats, Ints
from mspire_py.model.records import Hit, HitBatch, HitTable, Query, Search
from mspire_py.model.scores import known_score

BATCH_HITS = 10_000
TextScores = dict[int, dict[str, str]]


class ScoreColumn(NamedTuple):
    name: str
    rows: Sequence[int] | Ints
    values: Floats


@dataclass(slots=True)
class Stretch:
    """Hits of one search that a fast path has read. Its queries count from 0, and come by column."""

    queries: Sequence[Sequence[Any]]
    hits: HitTable
    scores: list[ScoreColumn]
    text_scores: TextScores = field(default_factory=dict)
    descriptions: dict[str, str] = field(default_factory=dict)
    ids: list[str] = field(default_factory=list)


class BadScoreError(ValueError):
    def __init__(self, message: str, row: int) -> None:
        super().__init__(message)
        self.row = row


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
        columns = [
            ScoreColumn(name, rows, self._numbers(name, rows, texts[offset :: len(names)]))
            for names, (rows, texts) in self._layouts.items()
            for offset, name in enumerate(names)
        ]
        scores = _laid_out(self.search, columns, len(self.hits))
        batch = HitBatch(self.search, self.queries, self.hits, scores, self.text_scores, self.descriptions, self.ids)
        self._start_batch()
        return batch

    def take_with(self, found: Stretch, *, continues_query: bool = False) -> Iterator[HitBatch]:
        """The hits gathered so far, and then those that a fast path has read."""
        if self.queries or self.hits:
            yield self.take()
        queries = list(map(Query, *found.queries))[continues_query:]
        found.hits.query += self.query_count - continues_query
        self.query_count += len(queries)
        scores = _laid_out(self.search, found.scores, len(found.hits))
        yield HitBatch(self.search, queries, found.hits, scores, found.text_scores, found.descriptions, found.ids)

    def _numbers(self, name: str, rows: list[int], texts: list[str]) -> Floats:
        try:
            return score_values(name, rows, texts, self.text_scores if self.text_allowed else None)
        except BadScoreError as error:
            raise self.source.error(f"line {self._lines[error.row]}", str(error)) from None


def score_values(name: str, rows: Sequence[int], texts: Sequence[Any], text_scores: TextScores | None) -> Floats:
    """Where a score of unknown meaning may be text, that goes into `text_scores`."""

    def number(row: int, text: str) -> float:
        try:
            return float(text.replace("+-", "-"))  # Early PeptideProphet wrote +-0.0.
        except ValueError:
            pass
        try:
            return np.nan if (value := real(name, text)) is None else value
        except ValueError as error:
            if text_scores is None or known_score(name):
                raise BadScoreError(str(error), row) from None
        text_scores.setdefault(row, {})[name] = text
        return np.nan

    try:
        return np.fromiter(map(float, texts), float, len(texts))
    except ValueError:
        return np.fromiter(map(number, rows, texts), float, len(texts))


def _laid_out(search: Search, columns: list[ScoreColumn], count: int) -> Floats:
    """A search gains a score when it first has a value of it."""
    known = search.score_names
    for name, _, values in columns:
        if name not in known and not np.isnan(values).all():
            known.append(name)
    scores = np.full((count, len(known)), np.nan)
    for name, rows, values in columns:
        if name in known:
            scores[rows if len(rows) < count else slice(None), known.index(name)] = values
    return scores


def score_column(name: str, rows: Ints, spans: Spans, which: Ints, text_scores: TextScores | None) -> ScoreColumn:
    """For a fast path."""
    found = spans.numbers(which)
    return ScoreColumn(
        name, rows, score_values(name, rows.tolist(), spans.texts(which), text_scores) if found is None else found
    )
