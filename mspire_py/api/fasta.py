"""Decoy databases."""

from pathlib import Path

from pandas import DataFrame

from mspire_py.api.base import Connected, PathLike
from mspire_py.fasta.decoys import DecoyMethod, DecoyRecipe
from mspire_py.services.fasta.decoys import decoys


class FastaMethods(Connected):
    def decoys(
        self,
        fasta: PathLike,
        out: PathLike,
        *,
        method: DecoyMethod | None = None,
        keep_sites: bool = False,
        enzyme: str = "trypsin",
        ratio: float = 1.0,
        separate: bool = False,
        seed: int = 0,
        decoy_tag: str = "DECOY_",
        replace: bool = False,
    ) -> DataFrame:
        """Write a decoy database and store it. Returns its counts, and its overlap with the targets."""
        recipe = DecoyRecipe(
            method or ("shuffle" if ratio > 1 else "reverse"), keep_sites, enzyme, ratio, seed, decoy_tag
        )
        return self._frame(
            decoys(self._store, self.experiment, Path(fasta), Path(out), recipe, separate=separate, replace=replace)
        )
