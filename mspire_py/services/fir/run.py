"""What `mspire fir` does: competition within each experiment, then for proteins or a pool if that is asked for."""

from collections.abc import Sequence

from mspire_py.model.errors import MspireError
from mspire_py.model.table import Table
from mspire_py.services.fir import protein_prophet
from mspire_py.services.fir.proteins import protein_fir
from mspire_py.services.fir.psms import FirSettings as FirSettings
from mspire_py.services.fir.psms import fir
from mspire_py.services.fir.tables import summary_table
from mspire_py.store.engine import Store


def estimate(
    store: Store,
    experiments: Sequence[str],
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
    experiments = list(dict.fromkeys(experiments))
    if protxml or (
        level in (None, "protein") and len(experiments) < 2 and protein_prophet.stand_in(store, experiments)
    ):
        if len(experiments) > 1:
            raise MspireError("ProteinProphet's probabilities hold within one file, and cannot be pooled. Give one -e.")
        return protein_prophet.inference_fir(
            store, next(iter(experiments), None), settings.threshold, settings.decoy_ratio
        )
    pooled = len(experiments) > 1 or bool(runs) or analysis is not None
    if not pooled and level != "protein":
        return summary_table(fir(store, experiments[0] if experiments else None, settings), level)
    if level == "psm":
        raise MspireError(
            "PSMs get their q-values one whole experiment at a time. Give one -e, and no --run or --analysis."
        )
    # The newest q-values are built on, which may be a rescoring's, unless these settings ask for others.
    if afresh or settings != FirSettings(threshold=settings.threshold):
        if analysis is not None:
            raise MspireError(
                "--analysis names q-values that exist, and these other options would make new ones. Choose."
            )
        for experiment in experiments or [""]:
            fir(store, experiment or None, settings)
    return summary_table(protein_fir(store, experiments, runs, settings.threshold, analysis), level)
