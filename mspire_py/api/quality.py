"""Run quality."""

from collections.abc import Sequence

from pandas import DataFrame

from mspire_py.api.base import Connected, several
from mspire_py.services.quality.run import QualitySettings, quality
from mspire_py.services.quality.tables import lab_quality, quality_table, run_records


class QualityMethods(Connected):
    def quality(self, threshold: float = 0.01) -> DataFrame:
        """Measure how each run went, and store it. Returns a row for each run."""
        return self._frame(
            quality_table(run_records(self._store, [quality(self._computing(), QualitySettings(threshold))]))
        )

    def run_quality(
        self,
        *,
        runs: str | Sequence[str] = (),
        instrument: str | None = None,
        experiments: Sequence[str] = (),
        analysis: int | None = None,
    ) -> DataFrame:
        """The stored figures of each run, by instrument and date. With no experiment, those of the whole store."""
        found = lab_quality(self._reading(experiments), analysis)
        return self._frame(quality_table(run_records(self._store, found, several(runs), instrument)))
