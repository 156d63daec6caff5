"""Features: each is one ion's isotope envelope over its elution."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mspire_py.model.arrays import Floats, Ints

MOST_FRAGMENTS = 50


@dataclass(slots=True)
class Feature:
    """As a reader yields it."""

    mz: float
    rt_s: float
    intensity: float | None = None
    feature_id: str | None = None
    charge: int | None = None
    mobility: float | None = None
    width_s: float | None = None
    peptide: str | None = None
    proforma: str | None = None
    proteins: str | None = None
    is_decoy: bool = False
    score: float | None = None
    """Of its identity; higher is better."""
    fragments: str | None = None
    """As `fragment_text` writes them."""
    attributes: dict[str, float | str] = field(default_factory=dict)
    run: str | None = None
    """Where the file names it."""


class Fragments(NamedTuple):
    """The product ions of many features, end to end."""

    offsets: Ints
    mz: Floats
    intensity: Floats

    @classmethod
    def parse(cls, texts: Sequence[str | None]) -> "Fragments":
        counts = [text.count(":") if text else 0 for text in texts]
        values = np.array(" ".join(filter(None, texts)).replace(":", " ").split(), np.float32)
        return cls(np.cumsum([0, *counts]), values[0::2], values[1::2])

    @classmethod
    def joined(cls, parts: Sequence["Fragments"]) -> "Fragments":
        offsets = np.cumsum(np.concatenate([[0], *(np.diff(each.offsets) for each in parts)]))
        return cls(
            offsets, np.concatenate([each.mz for each in parts]), np.concatenate([each.intensity for each in parts])
        )


def fragment_text(mz: Sequence[float], intensity: Sequence[float]) -> str | None:
    """Pairs such as 175.119:2400, with spaces between them."""
    return " ".join(f"{a:.10g}:{b:.7g}" for a, b in zip(mz, intensity, strict=True)) or None


class Features(NamedTuple):
    """By column. An unknown number is NaN, and an unknown charge 0."""

    run: Ints
    mz: Floats
    rt_s: Floats
    intensity: Floats
    charge: Ints
