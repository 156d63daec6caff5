"""Quantities."""

from collections.abc import Sequence
from pathlib import Path

from pandas import DataFrame

from mspire_py.api.base import Connected, PathLike, plain, several
from mspire_py.model import roles
from mspire_py.model.thresholds import Thresholds
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.quant.msstats import msstats_table, msstats_tmt_table
from mspire_py.services.quant.reporter_table import reporter_table
from mspire_py.services.quant.run import QuantSettings, quant, read_impurities
from mspire_py.services.quant.tables import quantity_table, sample_table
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
        label: str | None = None,
        min_purity: float = 0.5,
        impurities: PathLike | None = None,
    ) -> DataFrame:
        """Compute and store quantities. Returns a row for each sample. `experiments` pools those.

        `intensities` is "mspire" for its own peak areas, or "imported", a program or a file for another's.
        `label` names a label that the searches do not show, and `impurities` is the vendor's sheet for reporters.
        """
        settings = QuantSettings(
            Thresholds.of(threshold, protein_threshold, transfer_threshold),
            transfers,
            normalise,
            plain(min_ratios),
            ignore_labels,
            label,
            plain(min_purity),
            read_impurities(Path(impurities) if impurities else None),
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

    def msstats_tmt(self, *, experiments: Sequence[str] = (), analysis: int | None = None) -> DataFrame:
        """The ions' reporter quantities in MSstatsTMT's columns."""
        return self._frame(msstats_tmt_table(self._store, self._result(roles.QUANTITIES, analysis, experiments)))

    def reporters(
        self,
        label: str | None = None,
        *,
        run: str | Sequence[str] = (),
        scan: int | None = None,
        min_purity: float = 0.0,
        protein: str | None = None,
        peptide: str | None = None,
    ) -> DataFrame:
        """A row for each reporter ion of each MS2 scan, as measured, with its precursor's purity and its PSM."""
        scope = Scope.reading(self._store, self.experiment)
        return self._frame(
            reporter_table(scope, label, several(run), plain(scan), min_purity, Sought(protein, peptide))
        )
