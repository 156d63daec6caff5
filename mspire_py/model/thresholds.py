"""The error rates at which results are accepted."""

from contextlib import suppress
from dataclasses import dataclass

from mspire_py.model.errors import MspireError


def check_threshold(threshold: float) -> None:
    if isinstance(threshold, str):
        raise MspireError(f'the threshold is a number, not the text "{threshold}". For 1%, give 0.01.')
    if not 0 < threshold <= 1:
        raise MspireError(f"the threshold is a share above 0 and at most 1, not {threshold:g}. For 1%, give 0.01.")


@dataclass(frozen=True)
class Thresholds:
    psm: float = 0.01
    protein: float = 0.01
    transfer: float = 0.01

    def __post_init__(self) -> None:
        for each in (self.psm, self.protein, self.transfer):
            check_threshold(each)

    @classmethod
    def of(cls, threshold: float, protein: float | None = None, transfer: float | None = None) -> "Thresholds":
        """Those of proteins and transfers default to that of PSMs."""
        given = [threshold if each is None else each for each in (threshold, protein, transfer)]
        with suppress(ValueError):  # What is no number is refused with the reason.
            given = list(map(float, given))
        return cls(*given)
