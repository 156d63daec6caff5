"""What `mspire fir` does: competition within each experiment, then for proteins or a pool if that is asked for."""

from collections.abc import Sequence

from mspire_py.model.errors import MspireError
from mspire_py.model.table import Table
from mspire_py.services.fir import protein_prophet
from mspire_py.services.fir.proteins import ProteinSettings, protein_fir
from mspire_py.services.fir.psms import FirSettings as FirSettings
from mspire_py.services.fir.psms import fir
from mspire_py.services.fir.tables import summary_table
from mspire_py.services.provenance.scope import Scope


def estimate(
    scope: Scope,
    settings: FirSettings,
    level: str | None = None,
    runs: Sequence[str] = (),
    analysis: int | None = None,
    *,
    afresh: bool = False,
    protxml: bool = False,
) -> Table:
    """`afresh` makes new q-values for PSMs even if the settings are the defaults."""
    if level not in (None, "psm", "peptide", "protein"):
        raise MspireError(f'the level is psm, peptide or protein, not "{level}".')
    several = len(scope.names) > 1
    if protxml or (level in (None, "protein") and not several and protein_prophet.stand_in(scope.store, scope.names)):
        if several:
            raise MspireError("ProteinProphet's probabilities hold within one file, and cannot be pooled. Give one -e.")
        chosen = protein_prophet.ProphetSettings(settings.threshold, settings.decoy_ratio or 1.0)
        return protein_prophet.inference_summary(protein_prophet.inference_fir(scope, chosen))
    if not (several or runs or analysis is not None or level == "protein"):
        return summary_table(fir(scope, settings), level)
    if level == "psm":
        raise MspireError(
            "PSMs get their q-values one whole experiment at a time. Give one -e, and no --run or --analysis."
        )
    # The current q-values are built on, which may be a rescoring's, unless these settings ask for others.
    if afresh or settings != FirSettings(threshold=settings.threshold):
        if analysis is not None:
            raise MspireError(
                "--analysis names q-values that exist, and these other options would make new ones. Choose."
            )
        for each in scope.experiments:
            fir(scope.of(each.name), settings)
    return summary_table(protein_fir(scope, ProteinSettings(settings.threshold, runs=runs), analysis), level)
