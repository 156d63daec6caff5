"""How files, runs and scans are named."""

import re
from functools import lru_cache

_COMPRESSION = r"(\.(gz|xz|bz2))?"
_FORMATS = (
    *(r"pep\.?xml", "mzml", "mzxml", r"mzdata(\.xml)?", "xml", "sqt", "pin", "mgf", "ms1", "ms2", "cdf", "lmata?"),
    *("raw", "wiff", "d", "tsv", "csv", "txt", "fasta", "faa", "fa", "featurexml", "features?", "xlsx"),
)
# Engines that search separately write run.target.sqt beside run.decoy.sqt.
_SUFFIXES = re.compile(rf"(\.(target|decoy))?(\.({'|'.join(_FORMATS)}))*{_COMPRESSION}$", re.IGNORECASE)
_SCAN_NUMBER = re.compile(r"(?:^|\s)(?:scan|scanId|spectrum)=(\d{1,9})(?!\S)|^S?(\d{1,9})$")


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
