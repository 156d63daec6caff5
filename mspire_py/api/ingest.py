"""Getting data in and out of the store."""

from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path

from pandas import DataFrame

from mspire_py.api.base import Connected, PathLike, several
from mspire_py.fasta.decoys import DecoyMethod, DecoyRecipe
from mspire_py.model.errors import BadFileError, MspireError
from mspire_py.model.query_filters import RunFilter
from mspire_py.services.analyze.run import analyze
from mspire_py.services.db import list_and_sql, maintenance, remove
from mspire_py.services.fasta.run import decoys
from mspire_py.services.fir import psms
from mspire_py.services.ingest import annotations
from mspire_py.services.ingest.annotations import AnnotationKind
from mspire_py.services.ingest.run import ingest
from mspire_py.services.ingest.save import OnConflict
from mspire_py.services.ingest.stage import Reading


class Storing(Connected):
    def ingest(
        self,
        *paths: PathLike | Iterable[PathLike],
        design: PathLike | None = None,
        run: str | None = None,
        decoy_tag: str | None = None,
        contaminant_tag: str | None = None,
        replace: bool = False,
        keep_both: bool = False,
        workers: int | None = None,
    ) -> DataFrame:
        """Store files and folders. If any is refused the others still go in, and then BadFileError is raised."""
        done = ingest(
            self._store,
            self.experiment,
            [Path(path) for each in paths for path in several(each)],
            Reading(run, decoy_tag, contaminant_tag),
            design=Path(design) if design else None,
            on_conflict=_on_conflict(replace, keep_both),
            workers=workers,
        )
        _raise_any(done.errors)
        return done.table().frame()

    def analyze(
        self,
        *paths: PathLike | Iterable[PathLike],
        out: PathLike,
        design: PathLike | None = None,
        run: str | None = None,
        decoy_tag: str | None = None,
        contaminant_tag: str | None = None,
        score: str | None = None,
        threshold: float = 0.01,
        decoy_ratio: float | None = None,
        rescore: bool = False,
        replace: bool = False,
        keep_both: bool = False,
        workers: int | None = None,
    ) -> Path:
        """Ingest, run every step that the data allows, and write a report with its tables.

        Returns the report's path.
        """
        done = analyze(
            self._store,
            self.experiment,
            [Path(path) for each in paths for path in several(each)],
            Path(out),
            Reading(run, decoy_tag, contaminant_tag),
            psms.FirSettings(score, None, decoy_ratio, (), threshold),
            design=Path(design) if design else None,
            on_conflict=_on_conflict(replace, keep_both),
            workers=workers,
            rescoring=rescore,
        )
        _raise_any(done.errors)
        return done.report

    def decoys(
        self,
        fasta: PathLike,
        out: PathLike,
        *,
        method: DecoyMethod | None = None,
        keep_sites: bool = False,
        enzyme: str = "trypsin",
        ratio: float = 1.0,
        separate: bool = False,
        seed: int = 0,
        decoy_tag: str = "DECOY_",
        replace: bool = False,
    ) -> DataFrame:
        """Write a decoy database and store it. Returns its counts, and its overlap with the targets."""
        recipe = DecoyRecipe(
            method or ("shuffle" if ratio > 1 else "reverse"), keep_sites, enzyme, ratio, seed, decoy_tag
        )
        return decoys(
            self._store, self.experiment, Path(fasta), Path(out), recipe, separate=separate, replace=replace
        ).frame()

    def annotate(
        self,
        kind: AnnotationKind,
        file: PathLike,
        *,
        id_pattern: str | None = None,
        id_column: str | int | None = None,
        value_column: str | int | None = None,
        replace: bool = False,
    ) -> DataFrame:
        """Store abundances or membrane topology. Returns how well their ids join."""
        return annotations.annotate(
            self._store,
            self.experiment,
            kind,
            Path(file),
            id_pattern=id_pattern,
            id_column=None if id_column is None else str(id_column),
            value_column=None if value_column is None else str(value_column),
            replace=replace,
        ).frame()

    def list(
        self,
        what: str,
        *,
        condition: str | None = None,
        instrument: str | None = None,
        since: str | date | None = None,
        until: str | date | None = None,
    ) -> DataFrame:
        """The experiments, runs, searches, databases, annotations, files or analyses. The filters are for runs."""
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


def _on_conflict(replace: bool, keep_both: bool) -> OnConflict:
    if replace and keep_both:
        raise MspireError("give replace or keep_both, not both.")
    return "replace" if replace else "keep both" if keep_both else "refuse"


def _raise_any(errors: Sequence[BadFileError]) -> None:
    if errors:
        raise BadFileError("\n".join(map(str, errors)))
