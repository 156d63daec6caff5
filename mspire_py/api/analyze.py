"""From files to a report."""

from collections.abc import Iterable
from pathlib import Path

from mspire_py.api.base import Connected, PathLike, several
from mspire_py.api.ingest import conflict_rule, raise_any
from mspire_py.services.analyze.run import analyze
from mspire_py.services.fir import psms
from mspire_py.services.ingest.stage import Reading


class AnalyzeMethods(Connected):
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
            on_conflict=conflict_rule(replace, keep_both),
            workers=workers,
            rescoring=rescore,
        )
        raise_any(done.errors)
        return done.report
