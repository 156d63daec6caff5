"""What a query may be narrowed by."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from mspire_py.model.errors import MspireError

Range = tuple[float | None, float | None]
"""Both ends count; None leaves that end open."""
UNBOUNDED: Range = (None, None)


class ScoreCondition(NamedTuple):
    name: str
    operator: str
    value: float

    @classmethod
    def parse(cls, text: str) -> "ScoreCondition":
        parts = re.fullmatch(r"\s*(.+?)\s*(<=|>=|<|>|==?)\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*", text)
        if not parts:
            raise MspireError(f'"{text}" is not a condition on a score. Write one like "xcorr>=2.5", in quotes.')
        return cls(parts[1], parts[2].replace("==", "="), float(parts[3]))


@dataclass(frozen=True)
class ScanFilter:
    runs: Sequence[str] = ()
    scan: int | None = None
    native_id: str | None = None
    ms_level: int | None = None
    charge: int | None = None
    mz: Range = UNBOUNDED
    rt_s: Range = UNBOUNDED


@dataclass(frozen=True)
class HitFilter:
    runs: Sequence[str] = ()
    searches: Sequence[int] = ()
    scan: int | None = None
    peptide: str | None = None
    """Plain letters; * stands for any stretch."""
    protein: str | None = None
    """An accession, or one of its parts between bars; * stands for any stretch."""
    modification: str | None = None
    """A name or a mass shift, perhaps after a residue: Oxidation, 79.97, S:79.97."""
    charge: int | None = None
    max_rank: int | None = None
    scores: Sequence[str] = ()
    """Conditions such as xcorr>=2.5."""
    max_q: float | None = None
    mz: Range = UNBOUNDED
    rt_s: Range = UNBOUNDED
    decoys: bool | None = None
    """True for decoys alone, False for targets alone."""
