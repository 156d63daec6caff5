"""Quantities."""

from collections.abc import Sequence

from pandas import DataFrame

from mspire_py.api.base import Connected, plain, several
from mspire_py.model.analysis import Analysis
from mspire_py.services.quant.run import QuantSettings, quant
from mspire_py.services.quant.tables import find_quant, msstats_table, quantity_table, sample_table


class QuantMethods(Connected):
    def quant(
        self,
        threshold: float = 0.01,
        *,
        transfers: bool = True,
        normalise: bool = True,
        min_ratios: int = 1,
        experiments: Sequence[str] = (),
    ) -> DataFrame:
        """Compute and store quantities. Returns a row for each sample. `experiments` pools those."""
        settings = QuantSettings(plain(threshold), transfers, normalise, plain(min_ratios))
        return sample_table(quant(self._store, several(experiments) or self._experiments, settings)).frame()

    def quantities(
        self,
        level: str = "protein",
        *,
        wide: bool = False,
        experiments: Sequence[str] = (),
        analysis: int | None = None,
    ) -> DataFrame:
        """A row for each protein, peptide or ion in each sample; if `wide`, a column for each sample."""
        return quantity_table(self._store, self._quant(experiments, analysis), level, wide=wide).frame()

    def msstats(self, *, experiments: Sequence[str] = (), analysis: int | None = None) -> DataFrame:
        """The ions' quantities in MSstats' columns."""
        return msstats_table(self._store, self._quant(experiments, analysis)).frame()

    def _quant(self, experiments: Sequence[str], analysis: int | None) -> Analysis:
        return find_quant(self._store, several(experiments) or self._experiments, plain(analysis))
