"""Sample bias validation."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypedDict, Unpack

from pandas import DataFrame

from mspire_py.api.base import Connected, PathLike, plain, several
from mspire_py.services.sbv import compare_methods, compare_searches
from mspire_py.services.sbv.run import SbvSettings, ValidatorChoice, sbv
from mspire_py.services.sbv.tables import sbv_table
from mspire_py.services.sbv.validators import Background


class SbvOptions(TypedDict, total=False):
    """The rarer options of `mspire sbv`."""

    level: str
    plateau: int
    analysis: int
    score: str
    higher_is_better: bool
    top: int
    peptides: PathLike
    entrapment: str
    entrapment_ratio: float
    min_helices: int
    ignore_helix_peptides: bool
    lone: bool
    transfers: bool
    published: bool
    seed: int


class SbvMethods(Connected):
    def sbv(
        self,
        threshold: float = 0.01,
        *,
        residue: str | Sequence[str] = (),
        transmembrane: bool = False,
        min_abundance: float | Mapping[str, float] | None = None,
        protein_list: PathLike | Sequence[PathLike] = (),
        background: Background = "auto",
        curve: bool = False,
        compare: bool = False,
        searches: bool = False,
        **options: Unpack[SbvOptions],
    ) -> DataFrame:
        """Sample bias validation. Other options of `mspire sbv` (level, plateau, entrapment, ...) go by their names."""
        settings: dict[str, Any] = dict(options)
        least: Any = (
            min_abundance
            if isinstance(min_abundance, Mapping)
            else {}
            if min_abundance is None
            else {None: min_abundance}
        )
        lists = [Path(each) for each in several(protein_list or ())]
        rarer = {
            name: settings.pop(name) for name in ("min_helices", "lone", "ignore_helix_peptides") if name in settings
        }
        choice = ValidatorChoice(several(residue), transmembrane, least, lists, background=background, **rarer)
        settings = {
            name: Path(value) if name == "peptides" and value else plain(value) for name, value in settings.items()
        }
        chosen = SbvSettings(choice, threshold, **settings)
        if searches:
            return self._frame(
                compare_searches.search_comparison_table(
                    compare_searches.compare_searches(self._computing(), chosen), curve=curve
                )
            )
        if compare:
            return self._frame(
                compare_methods.comparison_table(compare_methods.compare_estimates(self._computing(), chosen))
            )
        return self._frame(sbv_table(sbv(self._computing(), chosen), curve=curve))
