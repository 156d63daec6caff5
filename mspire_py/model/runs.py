"""What the steps need to know of a run: its data and its place in the design."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class RunFacts:
    id: int
    name: str
    ms1_count: int
    has_hits: bool
    condition: str | None
    replicate: str | None
    fraction: int | None
    transfer_group: str | None
    is_blank: bool
    spectra_file: int | None
    feature_files: frozenset[int]
    files: frozenset[int]
    """The ids of those that hold its spectra, searches, features and imported ions."""
    kinds: frozenset[str] = frozenset()
    """Of `run_kinds`; none for a label-free, data-dependent run with a closed search."""
    ion_files: frozenset[int] = frozenset()
    sample_id: int | None = None
    """None if no design describes it."""
    sample: str = ""

    @property
    def has_features(self) -> bool:
        """From a file."""
        return bool(self.feature_files)

    def may_give_to(self, receiver: "RunFacts") -> bool:
        """Whether the design lets identities pass."""
        near = self.fraction is None or receiver.fraction is None or abs(self.fraction - receiver.fraction) <= 1
        return near and not self.is_blank and (receiver.is_blank or self.transfer_group == receiver.transfer_group)


def files_of(runs: Iterable[RunFacts]) -> set[int]:
    return {file_id for run in runs for file_id in run.files}
