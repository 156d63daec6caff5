"""The flags of `mspire analyze` that choose methods. A step is loaded here only to check a flag that was given."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mspire_py.services.provenance import steps

if TYPE_CHECKING:
    from mspire_py.align.pairwise import Method


@dataclass(frozen=True)
class MethodFlags:
    """None leaves a method as it is."""

    score: str | None = None
    decoy_ratio: float | None = None
    rescore: bool | None = None
    aligner: "Method | None" = None
    use_defaults: bool = False
    """For whatever no other flag sets."""
    ignore_labels: bool = False
    intensities: str | None = None
    label: str | None = None
    min_purity: float | None = None
    impurities: Path | None = None

    def __post_init__(self) -> None:
        if self.decoy_ratio is not None:
            steps.FIR.settings_class(decoy_ratio=self.decoy_ratio)
        if labels := self.of_labels:
            steps.QUANT.settings_class(ignore_labels=self.ignore_labels, **labels)
        if self.aligner:
            steps.ALIGN.settings_class(self.aligner)

    @property
    def of_labels(self) -> dict[str, Any]:
        given: dict[str, Any] = {"label": self.label, "min_purity": self.min_purity}
        if self.impurities:
            from mspire_py.services.quant.run import read_impurities

            given["impurities"] = read_impurities(self.impurities) or None
        return {name: value for name, value in given.items() if value is not None}
