"""Peptides as SQT and PIN write them: K.M*PEPT[79.97]IDE.R, n[42.01]PEP, [+42]-PEP, M(15.99), C[UNIMOD:4]."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from mspire_py.model import modifications
from mspire_py.model.masses import MONOISOTOPIC, N_TERM
from mspire_py.model.peptidoform import site_at

_BRACKET = r"\[(?:[^\[\]]|\[[^\[\]]*\])+\]|\((?:[^()]|\([^()]*\))+\)"
_FLANKED = re.compile(r"(?:([A-Z*_?-]?)\.)?(.+?)(?:\.([A-Z*_?-]?))?")
_TOKEN = re.compile(rf"([A-Z]+)|({_BRACKET})|([nc](?=[^A-Z])|-(?!\d))|([+-]\d+\.?\d*)|([^\w\s.()\[\]-]|[\[\]])")
_TRAILING_CHARGE = re.compile(r"(?<=[A-Z\]])\d$")


class Written(NamedTuple):
    sequence: str
    marks: tuple[tuple[int, str], ...]
    """Position and text of each modification: a number, a name or a symbol."""
    previous_residue: str | None
    next_residue: str | None


def parse(text: str) -> Written:
    flanked = _FLANKED.fullmatch(text.strip())
    if not flanked:
        raise ValueError("a hit has no peptide")
    before, body, after = flanked.groups()
    if body.isalpha() and body.isupper() and body.isascii():
        return Written(body, (), before or None, after or None)
    body = _TRAILING_CHARGE.sub("", body)  # MSFragger appends it.
    sequence, marks, at_end, position = "", [], False, 0
    while position < len(body):
        token = _TOKEN.match(body, position)
        if not token or (token[1] and at_end):
            raise ValueError(f'"{text.strip()[:60]}" is not a peptide')
        letters, bracket, terminus, number, symbol = token.groups()
        if letters:
            sequence += letters
        elif terminus:
            at_end = bool(sequence)
        else:
            marks.append((len(sequence) + at_end, bracket[1:-1] if bracket else number or symbol))
        position = token.end()
    if not sequence:
        raise ValueError(f'"{text.strip()[:60]}" is not a peptide')
    return Written(sequence, tuple(marks), before or None, after or None)


def shift_of(mark: str, sequence: str, position: int, symbols: Mapping[str, float], *, average: bool) -> float | None:
    """The monoisotopic shift that a mark stands for; None if neither it nor the file's symbols tell."""
    site = site_at(sequence, position)
    try:
        number = float(mark)
    except ValueError:
        if (declared := symbols.get(site + mark, symbols.get(mark))) is not None:
            return modifications.canonical(declared, site, modifications.printed_tolerance(declared), average=average)
        known = modifications.named(mark)
        return known.monoisotopic if known else None
    tolerance = modifications.printed_tolerance(number)
    shift = modifications.recognise(number, site, tolerance, average=average)
    if mark[0] in "+-":
        return shift or number
    # The Trans-Proteomic Pipeline writes the site's whole mass: M[147], and n[43] for an acetyl, not a carbamyl.
    whole_mass = modifications.recognise(number - MONOISOTOPIC.get(site, 0.0), site, tolerance, average=average)
    return (whole_mass if site == N_TERM and mark.isdigit() else None) or shift or whole_mass or number
