"""How files, runs and scans are named."""

import re
from functools import lru_cache

_COMPRESSION = r"(\.(gz|xz|bz2))?"
_FORMATS = (
    r"pep\.?xml|prot\.?xml|mzml|mzxml|mzdata|xml|sqt|pin|mgf|ms1|ms2|cdf|lmata?|raw|wiff2?|d|tsv|csv|txt|xlsx|"
    r"fasta|faa|fa|mzid|mztab|pout|srf|meth|params|sage|featurexml|features?"
)
# Engines that search separately write run.target.sqt beside run.decoy.sqt.
_SUFFIXES = re.compile(rf"(\.(target|decoy))?(\.psms)?(\.({_FORMATS}))*{_COMPRESSION}$", re.IGNORECASE)
_SCAN_NUMBER = re.compile(r"(?:^|\s)(?:scan|scanId|spectrum)=(\d{1,9})(?!\S)|^S?(\d{1,9})$")
_SCAN_IN_TITLE = re.compile(r"\.(\d{1,9})\.\d+\.\d*(?:\.dta)?(?:\s|$)|\bscans?[=: ]+(\d{1,9})", re.IGNORECASE)
_SEQUEST_NAME = re.compile(r"(.+)\.(\d{1,9})\.\d+\.\w{1,2}\.(?i:dta|out)")


def scan_number(native_id: str) -> int | None:
    """The number in a native id, where its vendor's scheme has one."""
    number = _SCAN_NUMBER.search(native_id)
    return int(number[1] or number[2]) if number else None


def base_name(path: str) -> str:
    """The last part of a path from any operating system."""
    return re.split(r"[/\\]", path.strip().rstrip("/\\"))[-1]


def without_compression(name: str) -> str:
    return re.sub(_COMPRESSION + "$", "", name, flags=re.IGNORECASE)


@lru_cache(maxsize=4096)
def run_name(path: str) -> str:
    """A file's stem, less its format and compression suffixes."""
    name = base_name(path)
    return _SUFFIXES.sub("", name, count=1) or name


def scan_in_title(title: str | None) -> int | None:
    """From run.first.last.charge or scan=12. A Sciex title only looks as if it had one."""
    found = _SCAN_IN_TITLE.search(title) if title and not title.startswith("Locus:") else None
    return int(found[1] or found[2]) if found else None


def split_sequest_name(path: str) -> tuple[str, int | None]:
    """The run and the first scan of run.first.last.charge.dta, or .out."""
    name = without_compression(base_name(path))
    found = _SEQUEST_NAME.fullmatch(name)
    return (run_name(found[1]), int(found[2])) if found else (name.rpartition(".")[0] or name, None)
