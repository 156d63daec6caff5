"""Ions by sample, from which peptides and proteins are then made in one way, whatever measured them."""

from dataclasses import dataclass, field
from typing import Any

from mspire_py.model.arrays import Floats
from mspire_py.quant.levels import Ion
from mspire_py.quant.plexes import Plexes
from mspire_py.services.quant.loading import Normalised
from mspire_py.services.quant.samples import Sample


@dataclass
class IonMatrix:
    samples: list[Sample]
    ions: list[Ion]
    layers: Floats
    """As `ion_matrices` gives them."""
    normalised: Normalised
    plexes: Plexes | None = None
    summary: dict[str, Any] = field(default_factory=dict)
