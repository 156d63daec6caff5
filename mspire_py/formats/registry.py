"""The table of formats. A file is known by its content; its suffix only says what it claims to be."""

import re
from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any, Literal, NamedTuple

from mspire_py.formats import (
    andi,
    bioworks,
    dta,
    fasta,
    feature_tables,
    featurexml,
    fragpipe_manifest,
    lmat,
    mgf,
    ms2,
    mzdata,
    mzid,
    mzml,
    mztab,
    mzxml,
    parquet,
    pepxml,
    percolator,
    pin,
    profile_table,
    protxml,
    sample_sheet,
    sdrf,
    sequest_out,
    sequest_params,
    sqt,
    srf,
    table_header,
    thermo_method,
)
from mspire_py.formats.column_mapping import ColumnMapping, built_in
from mspire_py.formats.source import Source
from mspire_py.formats.workbook import ZIP_MARK
from mspire_py.formats.xml_stream import root_name
from mspire_py.model.errors import BadFileError
from mspire_py.model.names import without_compression
from mspire_py.model.records import Record
from mspire_py.model.wording import listed

Holds = Literal[
    "spectra",
    "hits",
    "spectra and hits",
    "ions",
    "features",
    "proteins",
    "inferences",
    "samples",
    "attachments",
    "vendor",
]


class Format(NamedTuple):
    name: str
    holds: Holds
    suffixes: tuple[str, ...]
    recognise: Callable[[Any], bool]
    """Is given the start of the file: as bytes if the format is binary, else as text."""
    read: Callable[[Source], Iterator[Record]]
    binary: bool = False
    needs_suffix: bool = False
    """Its content alone could be something else."""
    mapping: ColumnMapping | None = None
    """Of a table that is known by its columns."""


def mapped(mapping: ColumnMapping) -> Format:
    def read(source: Source) -> Iterator[Record]:
        from mspire_py.formats.mapped_psms import read_psms

        return read_psms(source, mapping)

    return Format(mapping.format, "hits" if mapping.holds == "psms" else "ions", (), bool, read, mapping=mapping)


FASTA = Format("FASTA", "proteins", (".fasta", ".faa", ".fa"), fasta.recognise, fasta.read)
SAMPLE_SHEET = Format("sample sheet", "samples", (), sample_sheet.recognise, sample_sheet.read)
MANIFEST = Format(
    "FragPipe manifest", "samples", (".fp-manifest",), fragpipe_manifest.recognise, fragpipe_manifest.read
)
PERCOLATOR = Format("Percolator output", "hits", (".pout",), percolator.recognise, percolator.read)
MAXQUANT_FEATURES = Format("MaxQuant", "features", (), feature_tables.MAXQUANT.recognise, feature_tables.MAXQUANT.read)
THERMO_RAW = Format("Thermo RAW", "vendor", (".raw",), thermo_method.recognise_raw, thermo_method.read, binary=True)
VENDOR = Format("vendor file", "vendor", (".wiff", ".wiff2"), bool, lambda _: iter(()), binary=True, needs_suffix=True)

FORMATS = (
    Format("mzML", "spectra", (".mzml",), mzml.recognise, mzml.read),
    Format("mzXML", "spectra", (".mzxml",), mzxml.recognise, mzxml.read),
    Format("mzData", "spectra", (".mzdata", ".mzdata.xml"), mzdata.recognise, mzdata.read),
    Format("pepXML", "hits", (".pep.xml", ".pepxml"), pepxml.recognise, pepxml.read),
    Format("mzIdentML", "hits", (".mzid",), mzid.recognise, mzid.read),
    Format("Bioworks XML", "hits", (), bioworks.recognise, bioworks.read),
    Format("protXML", "inferences", (".prot.xml", ".protxml"), protxml.recognise, protxml.read),
    Format("featureXML", "features", (".featurexml",), featurexml.recognise, featurexml.read),
    Format("SRF", "spectra and hits", (".srf",), srf.recognise, srf.read_hits, binary=True),
    THERMO_RAW,
    VENDOR,
    Format(
        "Thermo method",
        "attachments",
        (".meth",),
        thermo_method.recognise_method,
        thermo_method.read,
        binary=True,
        needs_suffix=True,
    ),
    Format("netCDF", "spectra", (".cdf",), andi.recognise, andi.read, binary=True),
    Format("SQT", "hits", (".sqt",), sqt.recognise, sqt.read),
    Format("MS1", "spectra", (".ms1",), ms2.recognise_ms1, ms2.read),
    Format("MS2", "spectra", (".ms2",), ms2.recognise_ms2, ms2.read),
    Format("MGF", "spectra", (".mgf",), mgf.recognise, mgf.read),
    Format("dta", "spectra", (".dta",), dta.recognise, dta.read, needs_suffix=True),
    Format("SEQUEST out", "hits", (), sequest_out.recognise, sequest_out.read),
    Format("sequest.params", "attachments", (), sequest_params.recognise, sequest_params.read),
    Format("mzTab", "hits", (".mztab",), mztab.recognise, mztab.read),
    PERCOLATOR,
    Format("PIN", "hits", (".pin",), pin.recognise, pin.read),
    *map(mapped, built_in().values()),
    Format("lmata", "spectra", (".lmata",), lmat.recognise_text, lmat.read_text),
    Format("lmat", "spectra", (".lmat",), lmat.recognise_binary, lmat.read_binary, binary=True),
    Format("PLGS", "features", (), feature_tables.PLGS.recognise, feature_tables.PLGS.read),
    MAXQUANT_FEATURES,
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
    Format("SDRF", "samples", (".sdrf.tsv",), sdrf.recognise, sdrf.read),
    MANIFEST,
    SAMPLE_SHEET,
)
PEAK_LISTS = frozenset(("MGF", "MS1", "MS2", "dta"))
WITH_FAST_PATH = frozenset(("mzML", "pepXML", "PIN", "SQT"))
"""Pieces of one such file can be read on several cores."""
BY_NAME = {each.name: each for each in FORMATS}
# Tables find their own header.
_MAY_HAVE_TITLE = [BY_NAME[name] for name in ("FASTA", "SQT", "MS1", "MS2")]


def detect(source: Source, mapping: ColumnMapping | None = None) -> Format | None:
    """A user's mapping comes before the known formats."""
    claim = claimed(source.path.name)
    possible = (each for each in FORMATS if not each.needs_suffix or claim is each)
    found = next((each for each in chain([mapped(mapping)] if mapping else [], possible) if _fits(each, source)), None)
    return found or (claim if claim and claim in _MAY_HAVE_TITLE and source.skip_title(claim.recognise) else None)


def _fits(kind: Format, source: Source) -> bool:
    if kind.mapping:
        return table_header.header_of(source, kind.mapping) is not None
    return not parquet.is_parquet(source) and kind.recognise(source.head_bytes if kind.binary else source.head)


def is_expected(source: Source) -> bool:
    """Whether its name says that it is of a known format, so that it must not be passed over."""
    named = [each for each in built_in().values() if table_header.is_named_for(source, each)]
    try:
        return bool(claimed(source.path.name) or (named and table_header.near_miss(source, named)))
    except BadFileError:
        return True


def records(kind: Format, source: Source) -> Iterator[Any]:
    if kind in _MAY_HAVE_TITLE and not kind.recognise(source.head):
        source.skip_title(kind.recognise)
    return kind.read(source)


def claimed(file_name: str) -> Format | None:
    name = without_compression(file_name).lower()
    return next((each for each in FORMATS if each.suffixes and name.endswith(each.suffixes)), None)


def unrecognised(source: Source) -> BadFileError:
    """Says what the file is instead, as far as its start shows."""
    head, claim = source.head, claimed(source.path.name)
    if not head.strip():
        return source.error(None, "the file is empty")
    if not claim and (near := table_header.near_miss(source, built_in().values())):
        return near
    if parquet.is_parquet(source):
        found = f"Parquet with the columns {listed(parquet.column_names(source), 6)}"
    elif root := root_name(head):
        found = "a web page" if root.lower() == "html" else f"XML with the root <{root}>"
    elif source.head_bytes.startswith(ZIP_MARK):
        found = "a zip archive (unpack it), or a spreadsheet that is not xlsx"
    elif thermo_method.recognise_method(source.head_bytes):
        found = "an old Office file (save a spreadsheet as xlsx)"
    elif source.head_bytes.startswith(b"\x89HDF"):
        found = "HDF5, as netCDF-4 is (nccopy -k classic converts that)"
    elif re.search(r"[\x00-\x08]", head[:1000]):
        found = "binary data"
    else:
        found = f'text that starts "{" ".join(head.strip().partition(chr(10))[0].split())[:50]}"'
    cause = f"it is {found}, not {claim.name if claim else 'a format that mspire reads'}"
    return source.error("line 1", cause, "Check the file; docs/formats.md lists what is read.")
