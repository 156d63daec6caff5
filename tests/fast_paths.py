"""Reads a file with and without its fast path, so that the two can be held together."""

from collections import Counter
from dataclasses import asdict
from unittest.mock import patch

import numpy as np

from mspire_py import BadFileError
from mspire_py.formats import pieces, pin, registry, sqt
from mspire_py.formats.source import Source
from mspire_py.model.records import HitBatch, Spectrum


def rows_of(path, helpers=None):
    """All that reading gives, however it is batched; or the refusal."""
    source, rows, searches = Source(path, helpers=helpers), [], {}
    try:
        kind = registry.detect(source)
        for record in registry.records(kind, source) if kind and kind.name in registry.WITH_FAST_PATH else ():
            if isinstance(record, HitBatch):
                _add_batch(searches.setdefault(record.search, ([], [], [], {})), record)
            elif isinstance(record, Spectrum):
                arrays = {name: (each.dtype.str, each.tobytes()) for name, each in record.arrays.items()}
                rows.append(repr(asdict(record) | {"arrays": arrays}))
            else:
                rows.append(record)
    except BadFileError as error:
        return str(error)
    found = [(asdict(search) | {"score_names": sorted(search.score_names)}, own) for search, own in searches.items()]
    return rows, sorted(found, key=lambda each: repr(each[0])), source.warnings, source.notes


def _add_batch(own, batch):
    queries, hits, ids, descriptions = own
    queries += map(repr, batch.queries)
    for row, (hit, values) in enumerate(zip(batch.hits, batch.scores.tolist(), strict=True)):
        scores = {
            name: each for name, each in zip(batch.search.score_names, values, strict=False) if not np.isnan(each)
        }
        hits.append((repr(hit), scores, batch.text_scores.get(row)))
    ids += batch.ids
    descriptions |= batch.descriptions


def both_ways(path, piece_bytes):
    """By the reference, by the fast path, and how many pieces that took and handed back."""
    attempt, counts = pieces._attempt, Counter()

    def counted(fast_path, piece):
        found = attempt(fast_path, piece)
        counts["taken" if found else "handed back"] += 1
        return found

    with (
        patch.object(pieces, "PIECE_BYTES", piece_bytes),
        patch.object(pin, "EXAMPLES", 5),
        patch.object(sqt, "EXAMPLES", 5),
    ):
        with patch.object(pieces, "_attempt", lambda *_: None):
            reference = rows_of(path)
        with patch.object(pieces, "_attempt", counted):
            return reference, rows_of(path), counts
