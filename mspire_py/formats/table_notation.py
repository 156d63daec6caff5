"""Peptides as other programs' tables write them, with their modifications inside or in a column of their own."""

import re

from mspire_py.formats import maxquant_notation, notation
from mspire_py.formats.column_mapping import ColumnMapping

# FragPipe's 5C(57.0214) and N-term(42.0106); Proteome Discoverer's C5(Carbamidomethyl) and N-Term(Prot)(Acetyl).
_LISTED = re.compile(
    r"\s*(?:(\d{1,5})([A-Z])|([A-Z])(\d{1,5})|([NC])-?term(?:\(prot\))?)\(((?:[^()]|\([^()]*\))+)\)\s*(?:[,;]|$)",
    re.IGNORECASE,
)
_FLANKS = re.compile(r"^\[[^\]]*\]\.|\.\[[^\]]*\]$")
_PRECURSOR_CHARGE = re.compile(r"(?<=_)\.\d+$|/\d+$")
# Its category, its name and its site: Common Variable:Oxidation on M.
_METAMORPHEUS = re.compile(r"(?:[^:]+:)?(.+?)(?: on \S+)?")
_METAMORPHEUS_NAMES = {
    "acetylation": "Acetyl",
    "ammonia loss": "Ammonia-loss",
    "deamidation": "Deamidated",
    "dimethylation": "Dimethyl",
    "hydroxylation": "Oxidation",
    "methylation": "Methyl",
    "phosphorylation": "Phospho",
    "trimethylation": "Trimethyl",
    "water loss": "Dehydrated",
}


class Notation:
    def __init__(self, mapping: ColumnMapping) -> None:
        self.mapping = mapping
        pieces = sorted(filter(None, mapping.replace), key=len, reverse=True)
        self._pieces = re.compile("|".join(map(re.escape, pieces))) if pieces else None

    def parse(self, text: str, listed: str | None) -> notation.Written:
        """`listed` is the cell of modifications, if the table has such a column."""
        if self._pieces:
            text = self._pieces.sub(lambda found: self.mapping.replace[found[0]], text)
        if listed is not None:
            return _with_listed(text, listed)
        if self.mapping.notation == "MetaMorpheus":
            return _metamorpheus(text)
        if text.isalpha() and text.isupper():
            return notation.parse(text)
        return maxquant_notation.parse(_PRECURSOR_CHARGE.sub("", text))


def _with_listed(text: str, listed: str) -> notation.Written:
    sequence = notation.parse(_FLANKS.sub("", text).upper()).sequence
    marks, position = [], 0
    while position < len(listed):
        if not (found := _LISTED.match(listed, position)):
            raise ValueError(f'the modifications "{listed[:60]}" are not a list such as 5C(57.0215) or M3(Oxidation)')
        at, letter = int(found[1] or found[4] or 0), (found[2] or found[3] or "").upper()
        if letter and (not at or sequence[at - 1 : at] != letter):
            raise ValueError(f'the modification "{found[0].strip(" ,;")}" does not fit the peptide {sequence[:60]}')
        # FragPipe's masses are shifts, which a sign says.
        mark = f"+{found[6]}" if re.fullmatch(r"[\d.]+", found[6]) else found[6]
        marks.append((at or (len(sequence) + 1 if found[5].upper() == "C" else 0), mark))
        position = found.end()
    return notation.Written(sequence, tuple(sorted(marks)), None, None)


def _metamorpheus(text: str) -> notation.Written:
    """Of several readings that it cannot tell apart, the first."""
    written = notation.parse(text.partition("|")[0])
    names = ((at, found[1] if (found := _METAMORPHEUS.fullmatch(mark)) else mark) for at, mark in written.marks)
    return written._replace(marks=tuple((at, _METAMORPHEUS_NAMES.get(name.lower(), name)) for at, name in names))
