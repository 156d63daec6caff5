"""A result that streams. The command line prints it without loading pandas; Python users get a DataFrame."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

_DTYPES: dict[type, Any] = {int: "Int64", float: "float64", bool: "boolean", str: "string"}


@dataclass
class Table:
    columns: list[tuple[str, type]]
    """Name and type of each; `object` where only the values can tell."""
    rows: Iterable[Sequence[Any]]
    """May be an iterator, which is good for one pass."""

    @classmethod
    def of(cls, columns: Mapping[str, type], records: Iterable[Mapping[str, Any]]) -> Table:
        return cls(list(columns.items()), [tuple(record.get(name) for name in columns) for record in records])

    @classmethod
    def stacked(cls, tables: Sequence[Table]) -> Table:
        """Joined by the names of their columns, in the order of the widest."""
        if len(tables) == 1:
            return tables[0]
        widest_first = sorted(tables, key=lambda each: -len(each.columns))
        columns = {name: kind for each in widest_first for name, kind in each.columns}
        records = (dict(zip(each.names, row, strict=True)) for each in tables for row in each.rows)
        return cls(list(columns.items()), (tuple(map(record.get, columns)) for record in records))

    @property
    def names(self) -> list[str]:
        return [name for name, _ in self.columns]

    def records(self) -> list[dict[str, Any]]:
        names = self.names
        return [dict(zip(names, row, strict=True)) for row in self.rows]

    def frame(self) -> pd.DataFrame:
        import pandas as pd

        values = list(zip(*self.rows, strict=True)) or [()] * len(self.columns)
        series = []
        for (name, kind), column in zip(self.columns, values, strict=True):
            # NumPy's own types where nothing is missing, since more libraries take them.
            whole = kind in (int, bool) and None not in column
            series.append(pd.Series(column, name=name, dtype=kind if whole else _DTYPES.get(kind)))
        return pd.concat(series, axis=1) if series else pd.DataFrame()
