"""The Python face of every command. Tables come back as DataFrames; notes and warnings go to the "mspire" logger."""

import os
from collections.abc import Sequence
from pathlib import Path

from pandas import DataFrame

from mspire_py.api.align import AlignMethods
from mspire_py.api.analyze import AnalyzeMethods
from mspire_py.api.base import PathLike, several
from mspire_py.api.calibrate import CalibrateMethods
from mspire_py.api.compare import CompareMethods
from mspire_py.api.db import DbMethods
from mspire_py.api.differential import DifferentialMethods
from mspire_py.api.evidence import EvidenceMethods
from mspire_py.api.export import ExportMethods
from mspire_py.api.fasta import FastaMethods
from mspire_py.api.fir import FirMethods
from mspire_py.api.ingest import IngestMethods
from mspire_py.api.ions import IonMethods
from mspire_py.api.match import MatchMethods
from mspire_py.api.quality import QualityMethods
from mspire_py.api.quant import QuantMethods
from mspire_py.api.query import QueryMethods
from mspire_py.api.report import ReportMethods
from mspire_py.api.sbv import SbvMethods
from mspire_py.api.transfer import TransferMethods
from mspire_py.fasta.digestion import Digestion
from mspire_py.services.export import convert as converting
from mspire_py.services.fasta.digest import digest_table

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
    return digest_table(Path(fasta), Digestion(enzyme, missed_cleavages, semi, min_length, max_length)).frame()


class Lab(
    AnalyzeMethods,
    IngestMethods,
    IonMethods,
    FastaMethods,
    QueryMethods,
    EvidenceMethods,
    FirMethods,
    SbvMethods,
    AlignMethods,
    TransferMethods,
    QualityMethods,
    QuantMethods,
    DifferentialMethods,
    CompareMethods,
    MatchMethods,
    CalibrateMethods,
    ExportMethods,
    ReportMethods,
    DbMethods,
):
    """A store, seen through one experiment, or through all if `experiment` is None. It holds no connection open."""
