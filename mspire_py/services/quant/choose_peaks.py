"""Chooses whose intensities are quantified: ours from the spectra or from features, or another program's."""

from dataclasses import replace
from typing import Any

from mspire_py.model import roles
from mspire_py.model.analysis import Analysis
from mspire_py.model.errors import EstimateWithheldError
from mspire_py.model.measured_ions import OWN
from mspire_py.model.run_kinds import DIA
from mspire_py.model.thresholds import Thresholds
from mspire_py.services.fir.tables import accepts_any
from mspire_py.services.ions.run import ImportSettings
from mspire_py.services.provenance import steps
from mspire_py.services.provenance.lookup import current, kept_settings, renew
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.provenance.staleness import staleness
from mspire_py.store.experiment_data import ExperimentData


def settled_source(data: ExperimentData, held: Analysis | None, asked: str | None) -> ImportSettings | None:
    """The import that gives the peaks, or None if they are our own. `held` gives them now."""
    if asked:
        return None if asked.casefold() == OWN else ImportSettings(asked)
    if not data.ion_tables or (held and held.kind != steps.IMPORT.kind):
        return None
    if held and held.parameters["source"]:
        return ImportSettings(held.parameters["source"])
    can_measure = all(run.ms1_count and run.has_hits and DIA not in run.kinds for run in data.runs if run.ion_files)
    return None if can_measure else ImportSettings()


def renewed_peaks(
    scope: Scope, q_values: Analysis | None, limits: Thresholds, source: ImportSettings | None
) -> Analysis | None:
    """Our own are from a transfer or a matching, whichever is current.

    Its donors must be just the accepted PSMs: an ion with a looser one is neither sought nor accepted.
    """
    runs, held = scope.experiment.runs, current(scope, roles.PEAKS)
    was_imported = bool(held and held.kind == steps.IMPORT.kind)
    if source:
        source = replace(source, donor_q=limits.psm)
        is_fresh = held and was_imported and kept_settings(scope, held) == source and not staleness(scope, held)
        return held if is_fresh else steps.IMPORT.run(scope, source)
    can_transfer = q_values and accepts_any(q_values, limits.psm) and any(run.ms1_count for run in runs)
    wanted: dict[str, Any] = {"threshold": limits.transfer, "donor_q": limits.psm}
    if held.kind == steps.MATCH.kind if held and not was_imported else sum(run.has_features for run in runs) > 1:
        step = steps.MATCH
    elif can_transfer:
        step, wanted = steps.TRANSFER, wanted | {"needs_decoys": False}
    elif scope.experiment.ion_tables:
        raise EstimateWithheldError(
            "mspire's own intensities take spectra with accepted PSMs, or the features of two runs. "
            "Ingest those, or pass --intensities imported."
        )
    else:
        return None
    if not was_imported:
        return renew(scope, roles.PEAKS, lambda found: found.parameters["donor_q"] == limits.psm, step, **wanted)
    earlier = current(scope, step.provides[0])
    if earlier and earlier.parameters["donor_q"] == limits.psm:
        return step.run(scope, kept_settings(scope, earlier))
    return step.run(scope, replace(kept_settings(scope, earlier) if earlier else step.settings_class(), **wanted))
