"""From files to a report."""

from collections.abc import Iterable
from pathlib import Path

from mspire_py.align.pairwise import Method
from mspire_py.api.base import Connected, PathLike, plain, several
from mspire_py.api.ingest import conflict_rule, raise_any
from mspire_py.model.thresholds import Thresholds
from mspire_py.services.analyze.flags import MethodFlags
from mspire_py.services.analyze.run import analyze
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
        protein_threshold: float | None = None,
        transfer_threshold: float | None = None,
        rescore: bool | None = None,
        aligner: Method | None = None,
        default_methods: bool = False,
        replace: bool = False,
        keep_both: bool = False,
        workers: int | None = None,
        ignore_labels: bool = False,
        label: str | None = None,
        min_purity: float | None = None,
        impurities: PathLike | None = None,
        mapping: PathLike | None = None,
        intensities: str | None = None,
    ) -> Path:
        """Ingest, run every step that the data allows, and write a report with its tables.

        A method that is not given stays as in the experiment's current results, unless `default_methods` is set.
        Returns the report's path.
        """
        done = analyze(
            self._store,
            self.experiment,
            [Path(path) for each in paths for path in several(each)],
            Path(out),
            Reading(run, decoy_tag, contaminant_tag, Path(mapping) if mapping else None),
            Thresholds.of(threshold, protein_threshold, transfer_threshold),
            MethodFlags(
                score,
                plain(decoy_ratio),
                rescore,
                aligner,
                default_methods,
                ignore_labels,
                intensities,
                label,
                plain(min_purity),
                Path(impurities) if impurities else None,
            ),
            design=Path(design) if design else None,
            on_conflict=conflict_rule(replace, keep_both),
            workers=workers,
        )
        raise_any(done.errors)
        return done.report
