"""The store as a whole."""

from collections.abc import Sequence
from datetime import date

from pandas import DataFrame

from mspire_py.api.base import Connected, PathLike, several
from mspire_py.model.query_filters import RunFilter
from mspire_py.services.db import list_and_sql, maintenance, remove


class DbMethods(Connected):
    def list(
        self,
        what: str,
        *,
        condition: str | None = None,
        instrument: str | None = None,
        since: str | date | None = None,
        until: str | date | None = None,
    ) -> DataFrame:
        """Experiments, runs, samples, searches, databases, annotations, files or analyses. Filters are for runs."""
        return list_and_sql.listing(
            self._store,
            what,
            self._experiments,
            RunFilter(condition, instrument, *(str(day)[:10] if day else None for day in (since, until))),
        ).frame()

    def sql(self, statement: str) -> DataFrame:
        """One read-only statement, over every experiment."""
        return list_and_sql.sql(self._store, statement).frame()

    def check(self) -> DataFrame:
        """Verify counts, references and peaks. Look at the column `passed`."""
        return maintenance.check(self._store).frame()

    def copy(self, target: PathLike, *, experiments: Sequence[str] = ()) -> DataFrame:
        """Copy experiments, with their results, to another store. Returns how much was new there."""
        return maintenance.copy(
            self._store, list_and_sql.Store(target), several(experiments) or self._experiments
        ).frame()

    def grant(self, user: str, role: str) -> None:
        """Make a PostgreSQL user a "reader" or a "writer", or give "none"."""
        maintenance.grant(self._store, user, role)

    def upgrade(self) -> None:
        """Bring the store up to this version's schema. A SQLite file is backed up first."""
        maintenance.upgrade(self._store)

    def remove(self, what: str, name: str | int) -> None:
        """Delete an experiment, run, search, database, file or analysis, with all that rests on it."""
        remove.remove(self._store, self.experiment, what, str(name))
