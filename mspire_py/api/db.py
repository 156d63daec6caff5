"""The store as a whole."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from pandas import DataFrame

from mspire_py.api.base import Connected, PathLike, plain, several
from mspire_py.model.query_filters import RunFilter
from mspire_py.services.db import list_and_sql, maintenance, prune, remove, sharing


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
        """What `mspire list` gives, such as "runs", "analyses" or "removed". The filters are for runs."""
        return self._frame(
            list_and_sql.listing(
                self._store,
                what,
                self._experiments,
                RunFilter(condition, instrument, *(str(day)[:10] if day else None for day in (since, until))),
            )
        )

    def sql(self, statement: str, parameters: Mapping[str, Any] | None = None, **named: Any) -> DataFrame:
        """One read-only statement, over every experiment. `:name` in it stands for the parameter of that name."""
        values = {name: plain(each) for name, each in {**(parameters or {}), **named}.items()}
        return self._frame(list_and_sql.sql(self._store, statement, parameters=values))

    def check(self, *, accept: bool = False) -> DataFrame:
        """Look for rows that are lost or garbled. Look at the column `passed`."""
        return self._frame(maintenance.check(self._store, accept=accept))

    def copy(
        self,
        target: PathLike,
        *,
        experiments: Sequence[str] = (),
        rename: Mapping[str, str] | None = None,
        merge: bool = False,
    ) -> DataFrame:
        """Copy experiments, with their results, to another store. Returns how much was new there."""
        return self._frame(
            maintenance.copy(
                self._store, list_and_sql.Store(target), several(experiments) or self._experiments, rename, merge=merge
            )
        )

    def grant(self, user: str, role: str) -> None:
        """Make a PostgreSQL user a "reader" or a "writer", or give "none"."""
        maintenance.grant(self._store, user, role)

    def upgrade(self) -> None:
        """Bring the store up to this version's schema. A SQLite file is backed up first."""
        maintenance.upgrade(self._store)

    def remove(self, what: str, name: str | int) -> None:
        """Delete an experiment, run, search, database, file or analysis, with all that rests on it."""
        remove.remove(self._store, self.experiment, what, str(name))

    def restore(self, what: str, name: str | int, *, new_name: str | None = None) -> None:
        """Undo `remove`, or a replacement. An experiment may get a new name."""
        remove.restore(self._store, self.experiment, what, str(name), new_name)

    def prune(self, older_than: float = 30) -> None:
        """Delete for good what was removed or superseded that many days ago or more."""
        prune.prune(self._store, self._experiments, older_than)

    def rename(self, old: str, new: str) -> None:
        """Give an experiment another name."""
        sharing.rename(self._store, old, new)

    def pin(self, name: str | None = None, *, lift: bool = False) -> None:
        """Fix the experiment's files and current results. Later analyses are trials."""
        sharing.pin(self._store, self.experiment, name, lift=lift)

    def lock(self, *, lift: bool = False, force: bool = False) -> None:
        """Keep everyone else from changing the experiment."""
        sharing.lock(self._store, self.experiment, lift=lift, force=force)

    def history(self) -> DataFrame:
        """Who did what, and when; the newest first."""
        return self._frame(sharing.history_table(self._store, self._experiments))
