"""Peptides as SQT and PIN write them: K.M*PEPT[79.97]IDE.R, n[42.01]PEP, [+42]-PEP, M(15.99), C[UNIMOD:4]."""

import re
from collections.abc import Mapping
from itertools import accumulate
from typing import NamedTuple

from mspire_py.formats.source import Source
from mspire_py.model import modifications
from mspire_py.model.masses import HEAVIEST, MONOISOTOPIC, N_TERM
from mspire_py.model.peptidoform import Peptidoform, modified, site_at

_BRACKET = r"\[(?:[^\[\]]|\[[^\[\]]*\])+\]|\((?:[^()]|\([^()]*\))+\)"
_FLANKED = re.compile(r"(?:([A-Z*_?-]?)\.)?(.+?)(?:\.([A-Z*_?-]?))?")
_TOKEN = re.compile(rf"([A-Z]+)|({_BRACKET})|([nc](?=[^A-Z])|-(?!\d))|([+-]\d+\.?\d*)|([^\w\s.()\[\]-]|[\[\]])")
_USUAL = re.compile(r"[A-Z]+(?:\[[^\[\]]+\][A-Z]*)+")
_UNLOCALISED = re.compile(r"(?:\[[+-]\d+\.?\d*\])+\?(?=[A-Zn\[])")
_TRAILING_CHARGE = re.compile(r"(?<=[A-Z\]])\d$")


class Written(NamedTuple):
    sequence: str
    marks: tuple[tuple[int, str], ...]
    """Position and text of each modification: a number, a name or a symbol."""
    previous_residue: str | None
    next_residue: str | None
    unlocalised: tuple[float, ...] = ()


def parse(text: str) -> Written:
    text = text.strip()
    if len(text) > 4 and text[1] == "." == text[-2] and not text[-1].isdigit():
        before, body, after = text[0], text[2:-2], text[-1]
    elif flanked := _FLANKED.fullmatch(text):
        before, body, after = flanked.groups()
    else:
        raise ValueError("a hit has no peptide")
    if body.isalpha() and body.isupper() and body.isascii():
        return Written(body, (), before or None, after or None)
    if "]?" in body and (unplaced := _UNLOCALISED.match(body)):
        shifts = tuple(map(float, re.findall(r"[+-][\d.]+", unplaced[0])))
        return parse(body[unplaced.end() :])._replace(
            previous_residue=before or None, next_residue=after or None, unlocalised=shifts
        )
    if _USUAL.fullmatch(body):
        parts = body.replace("]", "[").split("[")
        marks = tuple(zip(accumulate(map(len, parts[0::2])), parts[1::2], strict=False))
        return Written("".join(parts[0::2]), marks, before or None, after or None)
    sequence, marks = _any_notation(body, text)
    return Written(sequence, marks, before or None, after or None)


def _any_notation(body: str, text: str) -> tuple[str, tuple[tuple[int, str], ...]]:
    body = _TRAILING_CHARGE.sub("", body)  # MSFragger appends it.
    sequence, marks, at_end, position = "", [], False, 0
    while position < len(body):
        token = _TOKEN.match(body, position)
        if not token or (token[1] and at_end):
            raise ValueError(f'"{text[:60]}" is not a peptide')
        letters, bracket, terminus, number, symbol = token.groups()
        if letters:
            sequence += letters
        elif terminus:
            at_end = bool(sequence)
        else:
            marks.append((len(sequence) + at_end, bracket[1:-1] if bracket else number or symbol))
        position = token.end()
    if not sequence:
        raise ValueError(f'"{text[:60]}" is not a peptide')
    return sequence, tuple(marks)


def shift_of(mark: str, site: str, symbols: Mapping[str, float], *, average: bool) -> float | None:
    """The monoisotopic shift that a mark stands for; None if neither it nor the file's symbols tell."""
    try:
        number = float(mark)
    except ValueError:
        if (declared := symbols.get(site + mark, symbols.get(mark))) is not None:
            return modifications.canonical(declared, site, modifications.printed_tolerance(declared), average=average)
        known = modifications.named(mark)
        return known.monoisotopic if known else None
    if not abs(number) < HEAVIEST:
        return None
    tolerance = modifications.printed_tolerance(number)
    shift = modifications.recognise(number, site, tolerance, average=average)
    if mark[0] in "+-":
        return shift or number
    # The Trans-Proteomic Pipeline writes the site's whole mass: M[147], and n[43] for an acetyl, not a carbamyl.
    whole_mass = modifications.recognise(number - MONOISOTOPIC.get(site, 0.0), site, tolerance, average=average)
    return (whole_mass if site == N_TERM and mark.isdigit() else None) or shift or whole_mass or number


def peptidoform(source: Source, written: Written, fixed: Mapping[int, float] | None = None) -> Peptidoform:
    """For a format that spells every modification out, by its mass or its name."""
    shifts, unknown = dict(fixed or {}), []
    for position, mark in written.marks:
        if (shift := shift_of(mark, site_at(written.sequence, position), {}, average=False)) is None:
            unknown.append((position, mark))
            source.warn(f'the modification "{mark}" is not known, and is kept as a label')
        else:
            shifts[position] = shifts.get(position, 0) + shift
    return modified(written.sequence, shifts, written.unlocalised, unknown)
