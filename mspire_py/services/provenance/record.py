"""Records one run of a step: its settings, parents, inputs and notes. A stored equal is used in its place."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import orjson

from mspire_py.model.analysis import Analysis, Contents, Parent
from mspire_py.model.version import VERSION
from mspire_py.services.provenance.messages import Remarks, log, say
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.provenance.steps import STEPS, Step
from mspire_py.store import analyses, current, history, holds
from mspire_py.store.current import Slot
from mspire_py.store.engine import Connection


class Task:
    """A step with its settings and parents. A service calls `stored_equal`; failing one, it computes and records."""

    def __init__(
        self,
        scope: Scope,
        step: Step,
        settings: Any,
        parents: Iterable[Analysis | None] = (),
        *,
        partial: bool = False,
        fills: Sequence[str] = (),
    ) -> None:
        """A `partial` result covers only some runs, and so does not become current.

        `fills` are its roles, if not all that the step provides.
        """
        self.scope, self.step, self.remarks = scope, step, Remarks()
        self.roles = () if partial else fills or step.provides
        self.parents = {self._as_parent(each) for each in parents if each}
        options = orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_NON_STR_KEYS
        self.settings = orjson.loads(orjson.dumps(settings, default=str, option=options))

    def _as_parent(self, analysis: Analysis) -> Parent:
        (role,) = set(STEPS[analysis.kind].provides) & set(self.step.needs)
        return Parent(role, analysis.id)

    def _watched(self) -> dict[tuple[str, str], Contents]:
        names = [each.name for each in self.scope.experiments]
        return {(name, each): self.scope.contents(name, each) for name in names for each in self.step.watches}

    def stored_equal(self) -> Analysis | None:
        """An analysis with the same inputs, settings and method. It is made current, and repeats what it said."""
        wanted = [each.name for each in self.scope.experiments], self.settings, self.step.revision, VERSION
        watched = self._watched()
        for found in reversed(self.scope.stored_analyses(self.step.kind)):
            made = found.experiments, found.inputs.get("settings"), found.inputs.get("revision"), found.version
            # It may have had no use for a parent that was offered.
            if (
                made == wanted
                and _fingerprints(found.watched) == _fingerprints(watched)
                and self.parents >= {*found.parents}
            ):
                log.info(f"nothing has changed for {self.step.command}, so analysis {found.id} is used again")
                for note in found.notes:
                    say(note)
                self._make_current_again(found)
                return found
        return None

    def _make_current_again(self, analysis: Analysis) -> None:
        if slots := [slot for slot in self._slots() if self.scope.current_id(slot) != analysis.id]:
            if self.scope.makes_current != "never":
                with self.scope.store.writing() as connection:
                    experiment_ids = holds.take_turn(connection, [slot.experiment_id for slot in slots])
                    if self._make_current(connection, slots, analysis) and self.scope.makes_current == "always":
                        history.record(
                            connection, "make current", experiment_ids, f"analysis {analysis.id} ({analysis.kind})"
                        )
            for slot in slots:
                self.scope.hand_on(slot, analysis)

    @contextmanager
    def record(
        self,
        parameters: dict[str, Any],
        summary: dict[str, Any],
        file_ids: Collection[int],
        *,
        seed: int | None = None,
        used: dict[str, Any] | None = None,
    ) -> Iterator[tuple[Connection, Analysis]]:
        """One transaction, in which the caller stores its rows.

        `parameters` are the settings with every choice filled in. `used` says which of its inputs it chose.
        """
        ids = {each.name: each.id for each in self.scope.experiments}
        inputs = {"experiments": list(ids), "analyses": sorted(each.id for each in self.parents), **(used or {})}
        inputs |= {"settings": self.settings, "revision": self.step.revision}
        values = {"kind": self.step.kind, "parameters": parameters, "inputs": inputs, "summary": summary, "seed": seed}
        watched = {(ids[name], each): contents for (name, each), contents in self._watched().items()}
        with self.scope.store.writing() as connection:
            analysis = analyses.save_analysis(
                connection,
                list(ids.values()),
                values,
                file_ids=set(file_ids),
                parents=self.parents,
                watched=watched,
                notes=self.remarks.notes,
            )
            yield connection, analysis
            self._make_current(connection, self._slots(), analysis)
        for slot in self._slots():
            self.scope.hand_on(slot, analysis)

    def record_summary(
        self, parameters: dict[str, Any], summary: dict[str, Any], file_ids: Collection[int], **more: Any
    ) -> Analysis:
        """For a step that has no rows of its own."""
        with self.record(parameters, summary, file_ids, **more) as (_, analysis):
            return analysis

    def _slots(self) -> list[Slot]:
        return [slot for role in self.roles for slot in self.scope.slots(role)]

    def _make_current(self, connection: Connection, slots: list[Slot], analysis: Analysis) -> bool:
        is_reader = self.scope.makes_current == "if vacant"
        if self.scope.makes_current == "never" or (is_reader and not current.are_current(connection, analysis.parents)):
            return False
        if not is_reader and (pinned := holds.pinned(connection, [slot.experiment_id for slot in slots])):
            log.warning(
                f"{next(iter(pinned.values()))}, so analysis {analysis.id} ({analysis.kind}) is only a trial. "
                f"Queries show it with --analysis {analysis.id}."
            )
            return False
        for slot in slots:
            current.make_current(connection, slot, analysis.id, only_if_vacant=is_reader)
        return True


def _fingerprints(watched: dict[tuple[str, str], Contents]) -> dict[tuple[str, str], set[str]]:
    return {key: set(contents) for key, contents in watched.items()}
