"""The record of one computation."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Analysis:
    id: int
    experiment: str | None
    """None if it spans several."""
    kind: str
    parameters: dict[str, Any]
    inputs: dict[str, Any]
    summary: dict[str, Any]
    seed: int | None
    version: str
    created_by: str
    created_at: str

    @property
    def experiments(self) -> list[str]:
        return [self.experiment] if self.experiment else list(self.inputs["experiments"])

    @property
    def label(self) -> str:
        return f"{self.id} ({self.kind}, by {self.created_by})"
