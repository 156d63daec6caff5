"""The table of formats. A file is known by its content; its suffix only says what it claims to be."""

import re
from collections.abc import Callable, Iterator
from typing import Any, Literal, NamedTuple

from mspire_py.formats import (
    andi,
    fasta,
    feature_tables,
    featurexml,
    lmat,
    mzml,
    mzxml,
    pepxml,
    pin,
    profile_table,
    sample_sheet,
    sqt,
)
from mspire_py.formats.source import Source
from mspire_py.formats.xml_stream import root_name
from mspire_py.model.errors import BadFileError
from mspire_py.model.names import without_compression
from mspire_py.model.records import Record

Holds = Literal["spectra", "hits", "features", "proteins", "samples"]


class Format(NamedTuple):
    name: str
    holds: Holds
    suffixes: tuple[str, ...]
    recognise: Callable[[Any], bool]
    """Is given the start of the file: as bytes if the format is binary, else as text."""
    read: Callable[[Source], Iterator[Record]]
    binary: bool = False


FASTA = Format("FASTA", "proteins", (".fasta", ".faa", ".fa"), fasta.recognise, fasta.read)
SAMPLE_SHEET = Format("sample sheet", "samples", (), sample_sheet.recognise, sample_sheet.read)
FORMATS = (
    Format("mzML", "spectra", (".mzml",), mzml.recognise, mzml.read),
    Format("mzXML", "spectra", (".mzxml",), mzxml.recognise, mzxml.read),
    Format("pepXML", "hits", (".pep.xml", ".pepxml"), pepxml.recognise, pepxml.read),
    Format("SQT", "hits", (".sqt",), sqt.recognise, sqt.read),
    Format("PIN", "hits", (".pin",), pin.recognise, pin.read),
    Format("netCDF", "spectra", (".cdf",), andi.recognise, andi.read, binary=True),
    Format("lmata", "spectra", (".lmata",), lmat.recognise_text, lmat.read_text),
    Format("lmat", "spectra", (".lmat",), lmat.recognise_binary, lmat.read_binary, binary=True),
    Format("featureXML", "features", (".featurexml",), featurexml.recognise, featurexml.read),
    Format("PLGS", "features", (), feature_tables.PLGS.recognise, feature_tables.PLGS.read),
    Format("MaxQuant", "features", (), feature_tables.MAXQUANT.recognise, feature_tables.MAXQUANT.read),
    Format(
        "Dinosaur or biosaur",
        "features",
        (".features.tsv",),
        feature_tables.DINOSAUR.recognise,
        feature_tables.DINOSAUR.read,
    ),
    Format("feature table", "features", (), feature_tables.PLAIN.recognise, feature_tables.PLAIN.read),
    Format("profile table", "spectra", (), profile_table.recognise, profile_table.read),
    FASTA,
    SAMPLE_SHEET,
)
BY_NAME = {each.name: each for each in FORMATS}


def detect(source: Source) -> Format | None:
    return next((each for each in FORMATS if each.recognise(source.head_bytes if each.binary else source.head)), None)


def claimed(file_name: str) -> Format | None:
    name = without_compression(file_name).lower()
    return next((each for each in FORMATS if each.suffixes and name.endswith(each.suffixes)), None)


def unrecognised(source: Source) -> BadFileError:
    """Says what the file is instead, as far as its start shows."""
    head, claim = source.head, claimed(source.path.name)
    if not head.strip():
        return source.error(None, "the file is empty")
    if root := root_name(head):
        found = "a web page" if root.lower() == "html" else f"XML with the root <{root}>"
    elif source.head_bytes.startswith(b"PK\x03\x04"):
        found = "a zip archive or a spreadsheet"
    elif source.head_bytes.startswith(b"\x89HDF"):
        found = "HDF5, as netCDF-4 is (nccopy -k classic converts that)"
    elif re.search(r"[\x00-\x08]", head[:1000]):
        found = "binary data"
    else:
        found = f'text that starts "{" ".join(head.strip().partition(chr(10))[0].split())[:50]}"'
    cause = f"it is {found}, not {claim.name if claim else 'a format that mspire reads'}"
    return source.error("line 1", cause, f"The formats are {', '.join(BY_NAME)}.")
