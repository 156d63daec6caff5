"""What a query may be narrowed by."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time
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


class _Checked:
    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if name in ("mz", "rt_s"):
                fits = isinstance(value, Sequence) and len(value) == 2 and (None in value or value[0] <= value[1])
                wanted = "a pair: the least and the most"
            elif name == "decoys":
                fits, wanted = isinstance(value, bool), "True for only decoys, or False for only targets"
            elif name == "max_q":
                fits, wanted = isinstance(value, int | float), "a number"
            elif name in ("scan", "charge", "ms_level", "max_rank"):
                fits, wanted = isinstance(value, int | float) and abs(value) < 2**31, "one whole number of a usual size"
            else:
                fits, wanted = (
                    name not in ("peptide", "protein", "modification") or (isinstance(value, str) and value != ""),
                    "one text",
                )
            if value is not None and not fits:
                raise MspireError(f"the filter {name} takes {wanted}, not {value!r}.")


@dataclass(frozen=True)
class ScanFilter(_Checked):
    runs: Sequence[str] = ()
    scan: int | None = None
    native_id: str | None = None
    ms_level: int | None = None
    charge: int | None = None
    mz: Range = UNBOUNDED
    rt_s: Range = UNBOUNDED


@dataclass(frozen=True)
class HitFilter(_Checked):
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
    native_id: str | None = None


@dataclass(frozen=True)
class RunFilter:
    condition: str | None = None
    instrument: str | None = None
    since: str | None = None
    until: str | None = None

    @property
    def period(self) -> tuple[datetime | None, datetime | None]:
        """From the start of the first day to the end of the last, in UTC."""
        try:
            first, last = (
                datetime.combine(date.fromisoformat(day), hour, UTC) if day else None
                for day, hour in ((self.since, time.min), (self.until, time.max))
            )
        except ValueError:
            raise MspireError("a date is written as year-month-day, such as 2024-03-01.") from None
        return first, last
