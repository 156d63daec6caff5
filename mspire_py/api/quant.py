"""Transfers, quantities and differences."""

from collections.abc import Sequence

from pandas import DataFrame

from mspire_py.api.base import Connected, plain, several
from mspire_py.model.analysis import Analysis
from mspire_py.services.compare.run import CompareSettings, compare, difference_table, find_comparison
from mspire_py.services.quant.run import QuantSettings, quant
from mspire_py.services.quant.tables import (
    find_quant,
    msstats_table,
    quantity_table,
    sample_table,
    transfer_summary,
    transfers_of,
)
from mspire_py.services.transfer import run_ms2
from mspire_py.services.transfer.run import TransferSettings, transfer


class Quantifying(Connected):
    def transfer(
        self,
        threshold: float = 0.01,
        *,
        donor_q: float = 0.01,
        spectra: bool = False,
        seed: int = 0,
        workers: int | None = None,
    ) -> DataFrame:
        """Seek each identified ion in the runs that lack it, or name MS/MS `spectra`. Returns a row for each run."""
        given = self._store, self.experiment, TransferSettings(plain(threshold), plain(donor_q), plain(seed))
        return transfer_summary(run_ms2.transfer_spectra(*given) if spectra else transfer(*given, workers)).frame()

    def transfers(
        self,
        *,
        run: str | Sequence[str] = (),
        max_q: float | None = None,
        spectra: bool = False,
        analysis: int | None = None,
    ) -> DataFrame:
        """A row for each transfer, at every q-value unless `max_q` is given."""
        given = several(run), plain(max_q), plain(analysis)
        return transfers_of(self._store, self.experiment, *given, spectra=spectra).frame()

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

    def compare(self, case: str | Sequence[str], control: str | Sequence[str], *, min_fold: float = 5.0) -> DataFrame:
        """Find and store the features that one group of runs holds and the other lacks."""
        settings = CompareSettings(several(case), several(control), plain(min_fold))
        return difference_table(self._store, compare(self._store, self.experiment, settings)).frame()

    def differences(self, *, analysis: int | None = None) -> DataFrame:
        """The features of a stored comparison."""
        return difference_table(self._store, find_comparison(self._store, self.experiment, plain(analysis))).frame()

    def _quant(self, experiments: Sequence[str], analysis: int | None) -> Analysis:
        return find_quant(self._store, several(experiments) or self._experiments, plain(analysis))
