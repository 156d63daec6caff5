"""Many hits, by column."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from mspire_py.model.arrays import Bools, Floats, Ints
from mspire_py.model.peptide_sort import dense_ranks


class HitColumns(NamedTuple):
    search_id: Ints
    psm: Ints
    spectrum: Ints
    """The same for every hit on one spectrum of a run."""
    rank: Floats
    is_decoy: Bools
    peptide: pa.ChunkedArray
    """Ten million Python strings would take most of a gigabyte."""
    scores: Floats
    """A row for each hit."""

    def take(self, rows: Ints) -> "HitColumns":
        columns: list[Any] = [column.take(rows) if column is self.peptide else column[rows] for column in self]
        return HitColumns(*columns)

    @classmethod
    def joined(cls, parts: Sequence["HitColumns"]) -> "HitColumns":
        if len(parts) == 1:
            return parts[0]
        peptide = pa.chunked_array([chunk for part in parts for chunk in part.peptide.chunks], pa.large_string())
        arrays = {
            name: np.concatenate([getattr(part, name) for part in parts]) for name in cls._fields if name != "peptide"
        }
        return cls(peptide=peptide, **arrays)

    @classmethod
    def of_winners(cls, parts: Iterable["HitColumns"], most: int, scores: int) -> "HitColumns":
        """Joined as they come, so that none is held twice. Spectra and ranks are dropped."""
        # Pages that are never written cost nothing.
        search_id, psm, is_decoy = np.empty(most, np.int32), np.empty(most, np.int32), np.empty(most, bool)
        values, ends, letters, count = np.empty((scores, most)).T, np.zeros(most + 1, np.int32), bytearray(), 0
        for part in parts:
            rows = slice(count, count := count + len(part.psm))
            search_id[rows], psm[rows], is_decoy[rows], values[rows] = (
                part.search_id,
                part.psm,
                part.is_decoy,
                part.scores,
            )
            if len(texts := part.peptide.combine_chunks()):
                own = np.frombuffer(texts.buffers()[1], np.int64, len(texts) + 1, 8 * texts.offset)
                if len(letters) + own[-1] > np.iinfo(ends.dtype).max:
                    ends = ends.astype(np.int64)
                ends[1:][rows] = own[1:] - own[0] + len(letters)
                letters += memoryview(texts.buffers()[2])[own[0] : own[-1]]
        kind = pa.string() if ends.itemsize == 4 else pa.large_string()
        peptide = pa.Array.from_buffers(kind, count, [None, pa.py_buffer(ends), pa.py_buffer(letters)])
        unread = np.broadcast_to(np.int8(0), count), np.broadcast_to(np.float32(0), count)
        return cls(
            search_id[:count], psm[:count], *unread, is_decoy[:count], pa.chunked_array([peptide]), values[:count]
        )

    def peptide_codes(self) -> Ints:
        """Equal for equal sequences, and in their alphabetical order."""
        return dense_ranks(self.peptide)
