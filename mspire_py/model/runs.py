"""What the steps need to know of a run: its data and its place in the design."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class RunFacts:
    id: int
    name: str
    ms1_count: int
    has_hits: bool
    has_features: bool
    """From a file."""
    condition: str | None
    replicate: str | None
    fraction: int | None
    transfer_group: str | None
    is_blank: bool
    files: dict[int, str] = field(compare=False)
    """Names by id: of its spectra, its searches, its features and its sample sheet."""

    def may_give_to(self, receiver: "RunFacts") -> bool:
        """Whether the design lets identities pass."""
        near = self.fraction is None or receiver.fraction is None or abs(self.fraction - receiver.fraction) <= 1
        return near and not self.is_blank and (receiver.is_blank or self.transfer_group == receiver.transfer_group)
