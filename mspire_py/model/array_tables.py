"""Named tuples of equal-length arrays, treated as tables."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from mspire_py.model.arrays import Bools, Ints

_Columns = TypeVar("_Columns", bound=tuple[Any, ...])


def take(table: _Columns, rows: Ints | Bools) -> _Columns:
    """A column may itself be such a table."""
    return type(table)(*(take(each, rows) if isinstance(each, tuple) else each[rows] for each in table))


def joined(tables: Sequence[_Columns]) -> _Columns:
    columns = zip(*tables, strict=True)
    return type(tables[0])(*(joined(each) if isinstance(each[0], tuple) else np.concatenate(each) for each in columns))
