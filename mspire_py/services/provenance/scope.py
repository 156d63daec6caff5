"""What one command sees of the store.

An experiment's files, design and current results are read once. From then on the command sees those, and what it
computes itself. So each step hands its results to the next, whatever colleagues do meanwhile.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from mspire_py.model.analysis import Analysis, Contents
from mspire_py.services.provenance.watched import INPUTS
from mspire_py.store import analyses, catalog, current, holds
from mspire_py.store.current import Slot
from mspire_py.store.engine import Store
from mspire_py.store.experiment_data import ExperimentData, experiment_data


@dataclass
class Scope:
    store: Store
    names: Sequence[str] = ()
    """The experiments. With none, the store's only one."""
    workers: int | None = None
    makes_current: Literal["always", "if vacant", "never"] = "always"
    """When a result that is computed here becomes current for everyone."""
    only_files: Collection[str] | None = None
    """The names of the files that are seen of the named experiments, if not all are."""
    _is_everything: bool = False
    _data: dict[str, ExperimentData] = field(default_factory=dict, repr=False)
    _holders: dict[Slot, list[int]] = field(default_factory=dict, repr=False)
    _analyses: dict[int, Analysis] = field(default_factory=dict, repr=False)
    _contents: dict[tuple[str, str], Contents] = field(default_factory=dict, repr=False)

    @classmethod
    def on(cls, store: Store, names: str | Sequence[str] | None, workers: int | None = None) -> "Scope":
        """For a command that computes."""
        return cls(store, [names] if isinstance(names, str) and names else list(dict.fromkeys(names or ())), workers)

    @classmethod
    def reading(cls, store: Store, names: str | Sequence[str] | None) -> "Scope":
        """For a command that reads. It may compute what is missing, and never displaces what is current."""
        return replace(cls.on(store, names), makes_current="if vacant")

    def of(self, *names: str) -> "Scope":
        """Other experiments, as the same command sees them."""
        if self.only_files is not None:
            self._load(self.names)
        return replace(self, names=names, only_files=None)

    def or_all(self) -> "Scope":
        """Every experiment, if none was named."""
        if self.names:
            return self
        with self.store.reading() as connection:
            return replace(
                self, names=[each.name for each in catalog.find_experiments(connection)], _is_everything=True
            )

    def aside(self) -> "Scope":
        """For a result that is wanted once, and must not stand in for the current one even in this command."""
        self._load(self.names)
        seen: dict[str, Any] = {name: dict(held) for name, held in vars(self).items() if isinstance(held, dict)}
        return replace(self, makes_current="never", **seen)

    @property
    def experiments(self) -> list[ExperimentData]:
        if not self.names and not self._is_everything:
            with self.store.reading() as connection:
                self.names = [catalog.one_experiment(connection, None).name]
        self._load(self.names)
        return sorted((self._data[name] for name in self.names), key=lambda each: each.id)

    @property
    def experiment(self) -> ExperimentData:
        """For a step that takes one at a time."""
        (only,) = self.experiments
        return only

    def _load(self, names: Sequence[str]) -> None:
        if missing := [name for name in names if name not in self._data]:
            with self.store.reading() as connection:
                found = catalog.find_experiments(connection, missing)
                self._data.update({each.name: experiment_data(connection, each, self.only_files) for each in found})
                self._holders.update(current.holders(connection, [each.id for each in found]))

    @property
    def is_pinned(self) -> bool:
        with self.store.reading() as connection:
            return bool(holds.pinned(connection, [each.id for each in self.experiments]))

    def may_write(self) -> bool:
        with self.store.reading() as connection:
            is_locked = holds.locked_by_others(connection, [each.id for each in self.experiments])
        return not is_locked and self.store.may_write()

    def slots(self, role: str) -> list[Slot]:
        return current.slots_of([each.id for each in self.experiments], role)

    def holders(self, slot: Slot) -> list[int]:
        """The analyses that have held it, in turn."""
        return self._holders.get(slot, [])

    def current_id(self, slot: Slot) -> int | None:
        return next(reversed(self.holders(slot)), None)

    def hand_on(self, slot: Slot, analysis: Analysis) -> None:
        """From now on, this command takes it as current."""
        self._holders[slot] = [*(each for each in self.holders(slot) if each != analysis.id), analysis.id]
        self._analyses[analysis.id] = analysis

    def analysis(self, analysis_id: int) -> Analysis:
        if analysis_id not in self._analyses:
            with self.store.reading() as connection:
                self._analyses[analysis_id] = analyses.analysis_by_id(connection, analysis_id)
        return self._analyses[analysis_id]

    def stored_analyses(self, kind: str | None = None) -> list[Analysis]:
        """All that involve any of the experiments, oldest first."""
        ids = [each.id for each in self.experiments]
        with self.store.reading() as connection:
            found = analyses.analyses_of(connection, ids, kind)
        self._analyses.update({each.id: each for each in found})
        return found

    def contents(self, experiment: str, watched: str) -> Contents:
        """What a watched input holds. Of a role, only whether it is filled."""
        own = self.of(experiment)
        if watched not in INPUTS:
            return {watched: f"the {watched}"} if own.current_id(own.slots(watched)[0]) else {}
        if (experiment, watched) not in self._contents:
            self._contents[experiment, watched] = INPUTS[watched](own.experiment)
        return self._contents[experiment, watched]
