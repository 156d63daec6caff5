"""What the parts of `Lab` share."""

import os
from collections.abc import Sequence
from typing import Any

from pandas import DataFrame

from mspire_py.model.analysis import Analysis
from mspire_py.model.errors import MspireError
from mspire_py.model.table import Table
from mspire_py.services.db import list_and_sql
from mspire_py.services.parallel import executors
from mspire_py.services.provenance.lookup import ensure
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.query.sought import Sought, narrowed

PathLike = str | os.PathLike[str]


class Connected:
    def __init__(self, db: PathLike, experiment: str | None = None, *, scheduler: str | None = None) -> None:
        self._store = executors.ClusterStore(db, scheduler) if scheduler else list_and_sql.Store(db)
        if not isinstance(experiment, str | None):
            raise TypeError("experiment is one name. To pool several, give `experiments` to the method.")
        self.experiment = experiment

    def __repr__(self) -> str:
        return f"Lab({str(self._store)!r}, experiment={self.experiment!r})"

    @property
    def _experiments(self) -> list[str]:
        return [self.experiment] if self.experiment else []

    def _frame(
        self, table: Table, protein: str | None = None, peptide: str | None = None, experiments: Sequence[str] = ()
    ) -> DataFrame:
        return self._answer(narrowed(self._store, table, Sought(protein, peptide), experiments or self._experiments))

    def _answer(self, table: Table) -> DataFrame:
        """The server puts its own in place of this, to read no more rows than it sends."""
        return table.frame()

    def _computing(self, experiments: Sequence[str] = (), workers: int | None = None) -> Scope:
        return Scope.on(self._store, several(experiments) or self._experiments, workers)

    def _reading(self, experiments: Sequence[str] = ()) -> Scope:
        return Scope.reading(self._store, several(experiments) or self._experiments)

    def _result(self, role: str, analysis: int | None, experiments: Sequence[str] = ()) -> Analysis:
        return ensure(self._reading(experiments), role, plain(analysis))


def plain(value: Any) -> Any:
    """A value taken from a DataFrame is a NumPy scalar, which SQLite would compare as bytes."""
    return value.tolist() if hasattr(value, "tolist") else value


def several(value: Any) -> tuple[Any, ...]:
    one = isinstance(value, str) or not hasattr(value, "__iter__")
    found = tuple(map(plain, [value] if one else value))
    if not found and not isinstance(value, tuple):  # The empty tuple is the default, and chooses everything.
        raise MspireError("an empty list chooses nothing. To choose everything, leave the argument out.")
    return found
