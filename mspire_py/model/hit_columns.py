"""Many hits, by column."""

from collections.abc import Sequence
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

    def peptide_codes(self) -> Ints:
        """Equal for equal sequences, and in their alphabetical order."""
        return dense_ranks(self.peptide)
