"""Quantities."""

from collections.abc import Sequence

from pandas import DataFrame

from mspire_py.api.base import Connected, plain
from mspire_py.model import roles
from mspire_py.model.thresholds import Thresholds
from mspire_py.services.quant.run import QuantSettings, quant
from mspire_py.services.quant.tables import msstats_table, quantity_table, sample_table
from mspire_py.services.query.sought import Sought


class QuantMethods(Connected):
    def quant(
        self,
        threshold: float = 0.01,
        *,
        protein_threshold: float | None = None,
        transfer_threshold: float | None = None,
        transfers: bool = True,
        normalise: bool = True,
        min_ratios: int = 1,
        ignore_labels: bool = False,
        experiments: Sequence[str] = (),
        intensities: str | None = None,
    ) -> DataFrame:
        """Compute and store quantities. Returns a row for each sample. `experiments` pools those.

        `intensities` is "mspire" for its own peak areas, or "imported", a program or a file for another's.
        """
        settings = QuantSettings(
            Thresholds.of(threshold, protein_threshold, transfer_threshold),
            transfers,
            normalise,
            plain(min_ratios),
            ignore_labels,
        )
        return self._frame(sample_table(quant(self._computing(experiments), settings, intensities)))

    def quantities(
        self,
        level: str = "protein",
        *,
        wide: bool = False,
        experiments: Sequence[str] = (),
        analysis: int | None = None,
        protein: str | None = None,
        peptide: str | None = None,
    ) -> DataFrame:
        """A row for each protein, peptide or ion in each sample; if `wide`, a column for each sample."""
        return self._frame(
            quantity_table(
                self._store,
                self._result(roles.QUANTITIES, analysis, experiments),
                level,
                wide=wide,
                sought=Sought(protein, peptide),
            )
        )

    def msstats(self, *, experiments: Sequence[str] = (), analysis: int | None = None) -> DataFrame:
        """The ions' quantities in MSstats' columns."""
        return self._frame(msstats_table(self._store, self._result(roles.QUANTITIES, analysis, experiments)))
