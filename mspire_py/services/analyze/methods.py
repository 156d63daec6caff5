"""Settles the methods of `mspire analyze`: from its flags, else from the experiment's current results."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

from mspire_py.model import roles
from mspire_py.model.analysis import Analysis
from mspire_py.model.measured_ions import OWN
from mspire_py.model.run_kinds import is_isobaric
from mspire_py.model.wording import listed
from mspire_py.services.analyze.flags import MethodFlags
from mspire_py.services.ions.choose_tables import tables_called
from mspire_py.services.provenance import steps
from mspire_py.services.provenance.lookup import current, former, kept_settings
from mspire_py.services.provenance.messages import tell
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.provenance.steps import Step
from mspire_py.services.quant.choose_peaks import settled_source

_KEPT_ROLES = (
    roles.Q_VALUES,
    roles.WARPS,
    roles.TRANSFERS,
    roles.MATCHES,
    roles.CALIBRATIONS,
    roles.QUANTITIES,
    roles.DIFFERENTIAL,
)
# Thresholds come only from flags and defaults.
_NOT_METHODS = ("threshold", "thresholds", "donor_q", "needs_decoys")


def current_results(scope: Scope) -> dict[str, Analysis]:
    """Or the records of those that went with their data."""
    return {role: held for role in (*_KEPT_ROLES, roles.PEAKS) if (held := former(scope, role) or current(scope, role))}


class Methods:
    def __init__(self, scope: Scope, earlier: Mapping[str, Analysis], flags: MethodFlags) -> None:
        self.earlier = {} if flags.use_defaults else earlier
        self._kept = {role: _methods_of(scope, each) for role, each in self.earlier.items() if role in _KEPT_ROLES}
        self._flagged: dict[str, dict[str, Any]] = {role: {} for role in _KEPT_ROLES}
        was_rescored = roles.Q_VALUES in self.earlier and self.earlier[roles.Q_VALUES].kind == steps.RESCORE.kind
        self.q_value_step = steps.RESCORE if (was_rescored if flags.rescore is None else flags.rescore) else steps.FIR
        if flags.decoy_ratio is not None:
            self._flag(roles.Q_VALUES, decoy_ratio=flags.decoy_ratio)
        if flags.score:
            self._flag(roles.Q_VALUES, "higher_is_better", score=flags.score)
        ranks_by_itself = self._kept.get(roles.Q_VALUES, {}).get("method", "").startswith(("probability", "imported"))
        if self.q_value_step is steps.RESCORE or (flags.score and ranks_by_itself):
            self._flag(roles.Q_VALUES, "method")
        if self.q_value_step is steps.FIR:
            self._flag(roles.Q_VALUES, "seed")
        if flags.ignore_labels:
            self._flag(roles.QUANTITIES, "label", ignore_labels=True)
        self._flag(roles.QUANTITIES, *(["ignore_labels"] if flags.label else []), **flags.of_labels)
        if flags.intensities and any(is_isobaric(kind) for run in scope.experiment.runs for kind in run.kinds):
            self._flag(roles.QUANTITIES, imported_reporters=flags.intensities.casefold() != OWN)
        if flags.aligner:
            self._flag(roles.WARPS, *([] if flags.aligner == "obiwarp" else ["obi"]), method=flags.aligner)
        self.imported = settled_source(scope.experiment, self.earlier.get(roles.PEAKS), flags.intensities)
        """None if our own peak areas are quantified."""
        if self.imported:
            tables_called(scope.experiment, self.imported.source)
        self._say_what_is_kept(keeps_rescoring=was_rescored and flags.rescore is None)

    def _flag(self, role: str, *forgotten: str, **given: Any) -> None:
        self._flagged[role] |= given
        for name in (*forgotten, *given):
            self._kept.get(role, {}).pop(name, None)

    def settings(self, step: Step, **thresholds: Any) -> Any:
        role = step.provides[0]
        return step.settings_class(**self._kept.get(role, {}), **self._flagged.get(role, {}), **thresholds)

    @property
    def source_of_peaks(self) -> Step | None:
        return steps.STEPS[self.earlier[roles.PEAKS].kind] if roles.PEAKS in self.earlier else None

    def keeps(self, role: str) -> bool:
        return role in self.earlier and not self._flagged[role]

    def _say_what_is_kept(self, *, keeps_rescoring: bool) -> None:
        phrases = ["rescoring"] if keeps_rescoring else []
        for role, kept in self._kept.items():
            phrases += [f"{_described(name, value)} for the {role}" for name, value in kept.items()]
        if phrases:
            tell(
                f"keeping the methods of the current results: {'; '.join(phrases)}. --default-methods would keep none."
            )


def _methods_of(scope: Scope, analysis: Analysis) -> dict[str, Any]:
    """Its settings that differ from the defaults."""
    kept = kept_settings(scope, analysis)
    usual = type(kept)()
    values = {each.name: getattr(kept, each.name) for each in fields(kept) if each.name not in _NOT_METHODS}
    return {name: value for name, value in values.items() if value != getattr(usual, name) and value != []}


def _described(name: str, value: Any) -> str:
    words = name.replace("_", " ")
    if is_dataclass(value) or isinstance(value, dict):
        return f"the {'OBI-Warp options' if name == 'obi' else words}"
    if isinstance(value, bool):
        return f"{words} {'on' if value else 'off'}"
    return f"{words} {listed(value) if isinstance(value, list) else value}"
