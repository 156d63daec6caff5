"""Getting files into the store."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from pandas import DataFrame

from mspire_py.api.base import Connected, PathLike, several
from mspire_py.model.errors import BadFileError, MspireError
from mspire_py.services.ingest import annotations
from mspire_py.services.ingest.annotations import AnnotationKind
from mspire_py.services.ingest.run import ingest_and_summarise
from mspire_py.services.ingest.save import OnConflict
from mspire_py.services.ingest.stage import Reading


class IngestMethods(Connected):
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
        dry_run: bool = False,
        mapping: PathLike | None = None,
    ) -> DataFrame:
        """Store files and folders. If any is refused the others still go in, and then BadFileError is raised.

        `dry_run` says what would be stored, and stores nothing. `mapping` is a TOML file that describes a table.
        """
        done = ingest_and_summarise(
            self._store,
            self.experiment,
            [Path(path) for each in paths for path in several(each)],
            Reading(run, decoy_tag, contaminant_tag, Path(mapping) if mapping else None),
            design=Path(design) if design else None,
            on_conflict=conflict_rule(replace, keep_both),
            workers=workers,
            dry_run=dry_run,
        )
        raise_any(done.errors)
        return self._frame(done.table())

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
        return self._frame(
            annotations.annotate(
                self._store,
                self.experiment,
                kind,
                Path(file),
                id_pattern=id_pattern,
                id_column=None if id_column is None else str(id_column),
                value_column=None if value_column is None else str(value_column),
                replace=replace,
            )
        )


def conflict_rule(replace: bool, keep_both: bool) -> OnConflict:
    if replace and keep_both:
        raise MspireError("give replace or keep_both, not both.")
    return "replace" if replace else "keep both" if keep_both else "refuse"


def raise_any(errors: Sequence[BadFileError]) -> None:
    if errors:
        raise BadFileError("\n".join(map(str, errors)))
