"""The record of one computation."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Analysis:
    id: int
    experiment: str
    kind: str
    parameters: dict[str, Any]
    inputs: dict[str, Any]
    summary: dict[str, Any]
    seed: int | None
    version: str
    created_by: str
    created_at: str
