"""What sample bias validation is asked to judge, and by which validators."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np

from mspire_py.model.errors import MspireError
from mspire_py.model.thresholds import check_threshold
from mspire_py.services.sbv.validators import ValidatorChoice


@dataclass(frozen=True)
class SbvSettings:
    validators: ValidatorChoice = field(default_factory=ValidatorChoice)
    threshold: float = 0.01
    level: Literal["psm", "ion", "peptide"] = "psm"
    plateau: int | None = None
    analysis: int | None = None
    score: str | None = None
    """Rank by this, whatever analyses there are."""
    higher_is_better: bool | None = None
    top: int | None = None
    peptides: Path | None = None
    entrapment: str | None = None
    entrapment_ratio: float | None = None
    seed: int = 0
    transfers: bool = False
    """Judge transfers by their donors' peptides. `analysis` is then a transfer analysis."""
    published: bool = False
    """By a plateau, as in the dissertation. Giving the plateau's size implies it."""

    def __post_init__(self) -> None:
        check_threshold(self.threshold)
        if self.level not in ("psm", "ion", "peptide"):
            raise MspireError(f'the level is psm, ion or peptide, not "{self.level}".')
        if (self.top is not None and self.top < 1) or (self.plateau is not None and self.plateau < 2):
            raise MspireError("--top must be at least 1, and --plateau at least 2.")
        if self.higher_is_better is not None and not self.score:
            raise MspireError("a direction belongs to a score. Give --score too.")
        if self.entrapment_ratio is not None and not (self.entrapment and 0 < self.entrapment_ratio < np.inf):
            raise MspireError("--entrapment-ratio must be a number above 0, and needs --entrapment.")
        if self.transfers and (self.score or self.level != "psm"):
            raise MspireError("transfers have their own ranking and level, so give neither --score nor --level.")
        if (self.top and self.peptides) or (self.score and self.analysis):
            raise MspireError("give one of --top and --peptides, and one of --score and --analysis.")
        if self.validators.lone and self.is_published:
            raise MspireError(
                "the published method has no lone peptides. Leave out --lone, or --published and --plateau."
            )

    @property
    def is_published(self) -> bool:
        return self.published or self.plateau is not None

    @property
    def reads_files(self) -> bool:
        """Lists that are not in the store may have changed unseen."""
        return bool(self.peptides or self.validators.protein_lists)

    def parameters(self) -> dict[str, Any]:
        chosen = asdict(self.validators) | {"protein_lists": [str(each) for each in self.validators.protein_lists]}
        chosen["min_abundance"] = {name or "*": value for name, value in self.validators.min_abundance.items()}
        return asdict(self) | {
            "validators": chosen,
            "peptides": self.peptides and str(self.peptides),
            "published": self.is_published,
        }
