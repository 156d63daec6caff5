"""Predictions of membrane topology. Each protein's value is its number of membrane-spanning segments."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain

from mspire_py.formats import lists
from mspire_py.formats.source import Source
from mspire_py.formats.xml_stream import elements, root_name
from mspire_py.model.records import Annotation

PLAIN_LIST = "list"


@dataclass
class _Records:
    """A format in which one line opens a protein and later lines give its segments."""

    opening: str
    segments: Callable[[str], int | None]
    """How many a line gives; None for a line that says nothing of the topology."""

    def __call__(self, source: Source) -> Iterator[Annotation]:
        name, count, opened = None, None, 0
        for number, line in chain(source.lines(), [(0, "")]):
            found = re.match(self.opening, line.strip())
            if name and (found or not number):
                if count is None:
                    raise source.error(f"line {opened}", f"{name} has no prediction, so the file is cut short")
                yield Annotation(name, count)
            if found:
                name, count, opened = found[1], None, number
            elif (more := self.segments(line.strip())) is not None:
                count = (count or 0) + more


@dataclass
class _Rows:
    """A format with one line for each protein."""

    row: str
    ignored: str

    def __call__(self, source: Source) -> Iterator[Annotation]:
        started = False
        for number, line in source.lines():
            if found := re.fullmatch(self.row, line.strip()):
                started = True
                yield Annotation(found[1], int(found[2]))
            elif started and line.strip() and not re.match(self.ignored, line.strip()):
                raise source.error(f"line {number}", f'"{line.strip()[:40]}" is not a row of predictions')


def _counting(pattern: str) -> Callable[[str], int | None]:
    return lambda line: int(found[1]) if (found := re.match(pattern, line)) else None


def _three_line(source: Source) -> Iterator[Annotation]:
    lines = [(number, line.strip()) for number, line in source.lines() if line.strip()]
    for at in range(0, len(lines), 3):
        (number, header), *rest = lines[at : at + 3]
        if not header.startswith(">") or len(rest) != 2 or len(rest[0][1]) != len(rest[1][1]):
            raise source.error(f"line {number}", "a record is not a header, a sequence and as many labels")
        yield Annotation(header[1:].split()[0], len(re.findall("M+|B+", rest[1][1])))


def _toppred_xml(source: Source) -> Iterator[Annotation]:
    for _, protein in elements(source, ["toppred"]):
        if (sequence := protein.find("sequence")) is not None:
            yield Annotation(sequence.get("id", ""), len(protein.findall("tmsummary/segment")))


_PHOBIUS_ROW = r"(\S+)\s+(\d+)\s+[0Y]\s+[nioc][-\dnioc/]*"
_TMHMM_ROW = (
    r"(\S+)\s+(?:len=)?\d+\s+(?:ExpAA=)?[\d.]+\s+(?:First60=)?[\d.]+\s+(?:PredHel=)?(\d+)\s+(?:Topology=)?[-\dio]+"
)

# The name, a line that only this format has, and the reader.
_FORMATS: tuple[tuple[str, str, Callable[[Source], Iterator[Annotation]]], ...] = (
    (
        "DeepTMHMM",
        r"#.* Number of predicted TMRs:",
        _Records(r"#\s*(\S+).*\sLength:", _counting(r"#.* predicted TMRs:\s*(\d+)")),
    ),
    ("DeepTMHMM", r">.*\|\s*(GLOB|SP|TM|SP\+TM|BETA|SP\+BETA)\s*$", _three_line),
    (
        "TMHMM",
        r"#.* Number of predicted TMHs:",
        _Records(r"#\s*(\S+).*\sLength:", _counting(r"#.* predicted TMHs:\s*(\d+)")),
    ),
    ("TMHMM", _TMHMM_ROW, _Rows(_TMHMM_ROW, "#")),
    (
        "TMHMM",
        r"%pred ",
        _Records(r">(\S+)", lambda line: len(re.findall(r"\bM \d", line)) if line.startswith("%pred") else None),
    ),
    (
        "Phobius",
        r"FT\s+(DOMAIN|TOPO_DOM|TRANSMEM|SIGNAL)",
        _Records(r"ID\s+(\S+)", lambda line: int("TRANSMEM" in line) if line.startswith("FT") else None),
    ),
    ("Phobius", _PHOBIUS_ROW + r"\s*$", _Rows(_PHOBIUS_ROW, "SEQU?ENCE ID|Phobius|#")),
    (
        "TopPred",
        r"Full window size|Found: \d+ segments",
        _Records(r"Sequence\s*:\s*(\S+)", _counting(r"Found: (\d+) segments")),
    ),
)

_OPENING = re.compile(r"(?:ID\s+|>|Sequence\s*:\s*)(\S+)")
# A line that places segments, their ends in it, and whether it starts with its protein.
_SEGMENTS = (
    (rf"(?:{_TMHMM_ROW}|{_PHOBIUS_ROW})$", r"[io](\d+)-(\d+)(?=[-\dio]*$)", True),
    (r"\S+\s+(TMHMM\S*\s+)?(TMhelix|Beta sheet)\s", r"\s(\d+)\s+(\d+)$", True),
    (r"FT\s+TRANSMEM", r"(\d+)[\s.]+(\d+)", False),
    (r"%pred ", r"\bM (\d+) (\d+)", False),
    (r"\d+\s+\d+\s*-\s*\d+\s+[\d.]+\s+(Certain|Putative)", r"(\d+)\s*-\s*(\d+)", False),
)


def read(source: Source) -> tuple[str, Iterator[Annotation]]:
    """The format's name, and the proteins."""
    if root_name(source.head) == "toppreds":
        return "TopPred", _toppred_xml(source)
    for name, telling, reader in _FORMATS:
        if re.search(rf"^[ \t]*(?:{telling})", source.head, re.MULTILINE):
            return name, reader(source)
    return PLAIN_LIST, lists.read_ids(source)


def helices(source: Source) -> dict[str, list[tuple[int, int]]]:
    """Where each protein's segments lie, if the file says: their first and last residues, from 1."""
    found: dict[str, list[tuple[int, int]]] = {}
    if root_name(source.head) == "toppreds":
        for _, protein in elements(source, ["toppred"]):
            ends = ((each.get("start", ""), each.get("stop", "")) for each in protein.findall("tmsummary/segment"))
            if (sequence := protein.find("sequence")) is not None:
                found[sequence.get("id", "")] = [(int(a), int(b)) for a, b in ends if a.isdigit() and b.isdigit()]
        return found
    name, since_name = "", 0
    for line in (stripped for _, text in source.lines() if (stripped := text.strip())):
        name, since_name = (opened[1], 0) if (opened := _OPENING.match(line)) else (name, since_name + 1)
        if since_name == 2 and re.fullmatch("[SIOMBP]+", line):  # DeepTMHMM's labels, under the sequence.
            found[name] = [(each.start() + 1, each.end()) for each in re.finditer("M+|B+", line)]
        for is_of_line, pattern, names_itself in _SEGMENTS:
            if re.match(is_of_line, line):
                own = found.setdefault(line.split()[0] if names_itself else name, [])
                own += [(int(first), int(last)) for first, last in re.findall(pattern, line)]
                break
    return found
