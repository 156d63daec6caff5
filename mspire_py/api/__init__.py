"""The Python face of every command. Tables come back as DataFrames; notes and warnings go to the "mspire" logger."""

import os
from collections.abc import Sequence
from pathlib import Path

from pandas import DataFrame

from mspire_py.api.aligning import Aligning
from mspire_py.api.base import PathLike, several
from mspire_py.api.estimating import Estimating
from mspire_py.api.exporting import Exporting
from mspire_py.api.matching import Matching
from mspire_py.api.quantifying import Quantifying
from mspire_py.api.querying import Querying
from mspire_py.api.storing import Storing
from mspire_py.model.errors import BadFileError as BadFileError
from mspire_py.model.filters import UNBOUNDED as UNBOUNDED
from mspire_py.model.filters import HitFilter as HitFilter
from mspire_py.model.filters import Range as Range
from mspire_py.model.filters import ScanFilter as ScanFilter
from mspire_py.sequences.decoys import DecoyMethod as DecoyMethod
from mspire_py.sequences.decoys import DecoyRecipe as DecoyRecipe
from mspire_py.sequences.digestion import Digestion
from mspire_py.services import align as align
from mspire_py.services import alignments as alignments
from mspire_py.services import analyze as analyze
from mspire_py.services import annotate as annotate
from mspire_py.services import comparison as comparison
from mspire_py.services import convert as converting
from mspire_py.services import database as database
from mspire_py.services import estimate as estimate
from mspire_py.services import export_matrix as export_matrix
from mspire_py.services import filtering as filtering
from mspire_py.services import fir as fir
from mspire_py.services import ingest as ingest
from mspire_py.services import judging as judging
from mspire_py.services import plots as plots
from mspire_py.services import q_values as q_values
from mspire_py.services import query as query
from mspire_py.services import remove as remove
from mspire_py.services import rescore as rescore
from mspire_py.services import sbv as sbv
from mspire_py.services import sequences
from mspire_py.services import signal as signal
from mspire_py.services.annotate import AnnotationKind as AnnotationKind
from mspire_py.services.saving import OnConflict as OnConflict
from mspire_py.services.staging import Reading as Reading
from mspire_py.services.validators import Background as Background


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
