"""The record of one computation."""

from dataclasses import dataclass
from typing import Any, NamedTuple

Contents = dict[str, str]
"""What an input held: the fingerprint of each item, with the name that a person knows it by."""


class Note(NamedTuple):
    text: str
    is_warning: bool
    code: str | None
    """What programs know it by, since its wording may change."""


class Parent(NamedTuple):
    """An analysis that another was built on, and the role in which it was used."""

    role: str
    id: int


@dataclass(frozen=True)
class Analysis:
    id: int
    experiments: list[str]
    kind: str
    parameters: dict[str, Any]
    inputs: dict[str, Any]
    summary: dict[str, Any]
    seed: int | None
    version: str
    created_by: str
    created_at: str
    parents: list[Parent]
    watched: dict[tuple[str, str], Contents]
    """By experiment and input, as they were when it was made."""
    notes: list[Note]

    @property
    def experiment(self) -> str | None:
        """None if it spans several."""
        return self.experiments[0] if len(self.experiments) == 1 else None

    @property
    def label(self) -> str:
        return f"{self.id} ({self.kind}, by {self.created_by})"

    @property
    def settings(self) -> dict[str, Any]:
        """As they were asked for. A store before revision 0006 kept only what they came to."""
        return dict(self.inputs.get("settings", self.parameters))

    def parent_ids(self, role: str) -> list[int]:
        return [each.id for each in self.parents if each.role == role]

    def note(self, code: str) -> Note | None:
        return next((each for each in self.notes if each.code == code), None)
