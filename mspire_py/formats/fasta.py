"""Protein FASTA."""

import re
from collections.abc import Iterable, Iterator

from mspire_py.formats import limits
from mspire_py.formats.protein_names import tagged
from mspire_py.formats.source import Source
from mspire_py.model.records import Protein

_LINE_WIDTH = 60
_ANNOTATION = re.compile(r"\((?:[^()]|\([^()]*\))*\)|\[[^\]]*\]")
_NOT_RESIDUES = re.compile(r"[^A-Z*]")
_NUCLEOTIDES = re.compile(r"[ACGTUN]*")


def recognise(head: str) -> bool:
    # The second line keeps a quotation in Markdown or mail from passing for a header.
    return (
        re.match(r'(?:\s*[#;].*\n)*\s*"?>.*\n(?:\s*[>;].*\n)*\s*[A-Za-z*(]\S*(?: [A-Z]+)*\s*?(?:\n|$)', head)
        is not None
    )


def read(source: Source) -> Iterator[Protein]:
    seen: set[str] = set()
    letters, all_nucleotides = 0, True
    for line, header, text in _entries(source):
        accession, _, description = " ".join(header.replace("\x01", " ").split()).partition(" ")
        if not accession:
            raise source.error(f"line {line}", "a header has no name", "Give each protein one, right after the >.")
        accession, sequence = tagged(accession, description), _sequence(source, text, line)
        if accession in seen:
            source.warn("two proteins have the same name; both are kept", f"line {line}, {accession}")
        if not sequence:
            source.warn("a protein has no sequence", f"line {line}, {accession}")
        seen.add(accession)
        letters += len(sequence)
        all_nucleotides = all_nucleotides and _NUCLEOTIDES.fullmatch(sequence) is not None
        yield Protein(accession, description.strip() or None, sequence)
    if all_nucleotides and letters >= 100:
        raise source.error(None, "it holds nucleotide sequences, not proteins", "Give the protein FASTA.")


def _entries(source: Source) -> Iterator[tuple[int, str, str]]:
    """The line number, header and joined sequence lines of each."""
    start, header, length = 0, "", 0
    parts: list[str] = []
    for number, raw in source.lines():
        line = raw.strip()
        if line.startswith('">'):
            source.warn("a header is in quotation marks, as a spreadsheet leaves it", f"line {number}")
            line = line.strip('"')
        if line.startswith(">"):
            if start:
                yield start, header, "".join(parts)
            start, header, parts, length = number, line[1:].strip(), [], 0
        elif ">" in line and not line.startswith(("#", ";")):
            cause = "a > stands inside a sequence, as when files are joined without a line end"
            raise source.error(f"line {number}", cause, "Start each header on its own line.")
        elif line and not line.startswith(("#", ";")):
            parts.append(line)
            if (length := length + len(line)) > limits.RESIDUES:
                cause = f"a sequence is longer than {limits.RESIDUES:,} residues, which is the limit"
                raise source.error(f"line {start or 1}", cause, "Is it a genome?")
    if start:
        yield start, header, "".join(parts)


def _sequence(source: Source, text: str, line: int) -> str:
    """Capital letters, with * for a stop inside the sequence."""
    sequence = text.upper()
    if not sequence.isalpha() or not sequence.isascii():
        sequence = "".join(sequence.split())
        cleaned = _NOT_RESIDUES.sub("", _ANNOTATION.sub("", sequence))
        if cleaned != sequence:
            source.warn("a sequence has characters that are not residues; they are dropped", f"line {line}")
        sequence = cleaned.rstrip("*")
    return sequence


def write(proteins: Iterable[Protein]) -> Iterator[str]:
    for accession, description, sequence in proteins:
        lines = [sequence[start : start + _LINE_WIDTH] for start in range(0, len(sequence), _LINE_WIDTH)]
        yield "\n".join([f">{accession} {description or ''}".rstrip(), *lines, ""])
