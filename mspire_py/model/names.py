"""How files, runs and scans are named."""

import re
from collections.abc import Iterable
from functools import lru_cache
from urllib.parse import unquote

_COMPRESSION = r"(\.(gz|xz|bz2))?"
_FORMATS = (
    r"pep\.?xml|prot\.?xml|mzml|mzxml|mzdata|xml|sqt|pin|mgf|ms1|ms2|cdf|lmata?|raw|wiff2?|d|tsv|csv|txt|xlsx|"
    r"fasta|faa|fa|mzid|mztab|pout|srf|meth|params|sage|featurexml|features?|"
    r"wiff\.scan|mzmlb|mzbin|mzparquet|parquet|psmtsv|idxml|zip|tar|7z|zst"
)
# Engines that search separately write run.target.sqt beside run.decoy.sqt.
_SUFFIXES = re.compile(rf"(\.(target|decoy))?(\.psms)?(\.({_FORMATS}))*{_COMPRESSION}$", re.IGNORECASE)
_SCAN_NUMBER = re.compile(r"(?:^|\s)(?:scan|scanId|spectrum)=(\d{1,9})(?!\S)|^S?(\d{1,9})$")
_SCAN_IN_TITLE = re.compile(r"\.(\d{1,9})\.\d+\.\d*(?:\.dta)?(?:\s|$)|\bscans?[=: ]+(\d{1,9})", re.IGNORECASE)
_SEQUEST_NAME = re.compile(r"(.+)\.(\d{1,9})\.\d+\.\w{1,2}\.(?i:dta|out)")

_INSIDE_VENDOR_FOLDER = re.compile(r"(?<=\.d)[/\\]analysis\.\w+$|(?<=\.raw)[/\\]_\w+\.dat$", re.IGNORECASE)
# No encoder escapes a letter, a digit or a control character, so 30%30min is a name and not a URL.
_ESCAPES = re.compile(r"(?:%(?:2[0-9A-C]|3[A-F]|40|5[B-E]|60|7[B-E]|[89A-F][0-9A-F]))+", re.IGNORECASE)
# What FragPipe and the Trans-Proteomic Pipeline add to the name of a run.
_AFFIXES = re.compile(r"^interact-(?=.)|(?<=.)(_(un)?calibrated|_edited|_rank\d+)+$")
REPEATING_IDS = ("frame=", "function=", "cycle=", "merged=")
"""In a native id with one of these, the scan number alone does not name the spectrum."""


def scan_number(native_id: str) -> int | None:
    """The number in a native id, where its vendor's scheme has one."""
    before, _, last = native_id.rpartition(" scan=")
    if before == "controllerType=0 controllerNumber=1" and last.isdecimal() and len(last) < 10:  # The usual, quickly.
        return int(last)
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
    name = base_name(_INSIDE_VENDOR_FOLDER.sub("", path))
    return _SUFFIXES.sub("", name, count=1) or name


@lru_cache(maxsize=4096)
def unescaped(url: str) -> str:
    """liver%201 is liver 1. In 5%FA the escape would not be UTF-8, so it stays."""

    def decoded(found: re.Match[str]) -> str:
        try:
            return unquote(found[0], errors="strict")
        except UnicodeDecodeError:
            return found[0]

    return _ESCAPES.sub(decoded, url)


def without_affixes(run: str) -> str:
    """A1, for A1_uncalibrated or interact-A1_rank2."""
    return _AFFIXES.sub("", run)


@lru_cache(maxsize=16384)
def name_key(run: str) -> str:
    """Equal for the spellings that programs and people give one run."""
    return without_affixes(unescaped(run)).casefold()


def name_within(part: str, whole: str) -> bool:
    """Whether one name stands in another as whole words: A1 is in "A1 (copy)", and not in A10."""
    part, whole = name_key(part), name_key(whole)
    return part in whole and re.search(rf"(?<![^\W_]){re.escape(part)}(?![^\W_])", whole) is not None


def folders_of(path: str) -> list[str]:
    """The innermost first."""
    return [each for each in re.split(r"[/\\]", path.rstrip("/\\"))[-2::-1] if each]


def name_with_folder(run: str, path: str, namesakes: Iterable[str]) -> str:
    """ctrl_F01, for ctrl/F01.mzML beside drug/F01.mzML: the innermost folder that the other paths lack."""
    own, others = folders_of(path), {folder for each in namesakes for folder in folders_of(each)}
    folder = next((each for each in own if each not in others), own[0] if own else None)
    return f"{folder}_{run}" if folder else run


def name_with_file(run: str, path: str) -> str:
    """For namesakes in one folder: ctrl_F01, for the run F01 of ctrl.pep.xml or of ctrl_F01.pep.xml."""
    stem = run_name(path)
    return stem if name_within(run, stem) else f"{stem}_{run}"


def without_rank(file: str) -> str:
    """Equal for MSFragger's files for each rank of one search."""
    return re.sub(r"_rank\d+(?=\.[^/]*$)", "", file)


def scan_in_title(title: str | None) -> int | None:
    """From run.first.last.charge or scan=12. A Sciex title only looks as if it had one."""
    found = _SCAN_IN_TITLE.search(title) if title and not title.startswith("Locus:") else None
    return int(found[1] or found[2]) if found else None


def split_sequest_name(path: str) -> tuple[str, int | None]:
    """The run and the first scan of run.first.last.charge.dta, or .out."""
    name = without_compression(base_name(path))
    found = _SEQUEST_NAME.fullmatch(name)
    return (run_name(found[1]), int(found[2])) if found else (name.rpartition(".")[0] or name, None)
