"""Which proteins changed."""

from collections.abc import Sequence
from pathlib import Path

from pandas import DataFrame

from mspire_py.api.base import Connected, plain, several
from mspire_py.services.differential.run import DifferentialSettings, differential, named_proteins
from mspire_py.services.differential.tables import change_table, contrast_table, find_differential


class DifferentialMethods(Connected):
    def differential(
        self,
        case: str | Sequence[str] = (),
        control: str | Sequence[str] = (),
        *,
        contrast: str | Sequence[str] = (),
        block: str | Sequence[str] = (),
        subject: str | None = None,
        covariate: str | Sequence[str] = (),
        min_fold: float | None = None,
        threshold: float = 0.05,
        steady: str | Path | Sequence[str] = (),
        normalise: bool | None = None,
        shuffles: int = 10,
        seed: int = 0,
        experiments: Sequence[str] = (),
    ) -> DataFrame:
        """Test each protein between conditions, and store that. Returns a row for each contrast; see `changes`."""
        settings = DifferentialSettings(
            several(case),
            several(control),
            several(contrast),
            several(block),
            several(covariate),
            plain(min_fold),
            plain(threshold),
            named_proteins(several(steady)),
            normalise,
            plain(shuffles),
            plain(seed),
            subject,
        )
        return self._frame(contrast_table(differential(self._computing(experiments), settings)))

    def changes(
        self,
        *,
        max_q: float | None = None,
        experiments: Sequence[str] = (),
        analysis: int | None = None,
        protein: str | None = None,
    ) -> DataFrame:
        """A row for each protein in each contrast, as `mspire query differential` gives."""
        found = find_differential(self._reading(experiments), plain(analysis))
        return self._frame(change_table(self._store, found, plain(max_q)), protein, None, experiments)
