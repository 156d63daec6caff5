"""The Python face of every command. Tables come back as DataFrames; notes and warnings go to the "mspire" logger."""

import os
from collections.abc import Sequence
from pathlib import Path

from pandas import DataFrame

from mspire_py.api.align import Aligning
from mspire_py.api.base import PathLike, several
from mspire_py.api.export import Exporting
from mspire_py.api.fir import Estimating
from mspire_py.api.ingest import Storing
from mspire_py.api.match import Matching
from mspire_py.api.quant import Quantifying
from mspire_py.api.query import Querying
from mspire_py.fasta.digestion import Digestion
from mspire_py.services.export import convert as converting
from mspire_py.services.fasta import run as sequences

__all__ = ["Lab", "connect", "convert", "digest"]


def connect(db: PathLike | None = None, experiment: str | None = None, *, scheduler: str | None = None) -> "Lab":
    """Open a SQLite file or a postgresql:// URL; by default MSPIRE_DB, else mspire.db. The first write makes it.

    `scheduler` is the address of a Dask cluster that is to do the work.
    """
    return Lab(db or os.environ.get("MSPIRE_DB") or "mspire.db", experiment, scheduler=scheduler)


def convert(
    source: PathLike | Sequence[PathLike],
    out: PathLike,
    *,
    to: str | None = None,
    run: str | None = None,
    decoy_tag: str | None = None,
) -> list[Path]:
    """Turn files into the format that `to` or the suffix of `out` names, with no store to manage.

    Returns what it wrote.
    """
    return converting.convert(
        [Path(each) for each in several(source)], Path(out), to, converting.Reading(run, decoy_tag)
    )


def digest(
    fasta: PathLike,
    enzyme: str = "trypsin",
    *,
    missed_cleavages: int = 2,
    semi: bool = False,
    min_length: int = 7,
    max_length: int = 50,
) -> DataFrame:
    """The peptides of each protein."""
    return sequences.digest(Path(fasta), Digestion(enzyme, missed_cleavages, semi, min_length, max_length)).frame()


class Lab(Storing, Estimating, Querying, Aligning, Quantifying, Matching, Exporting):
    """A store, seen through one experiment, or through all if `experiment` is None. It holds no connection open."""
