"""A peptide with its modifications, written as ProForma with mass shifts."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from math import nan
from typing import NamedTuple

from mspire_py.model.masses import C_TERM, HEAVIEST, MONOISOTOPIC, N_TERM, WATER, peptide_mass, summable

DIGITS = 4
_NOT_RESIDUES = re.compile(r"\[[^\]]*\]|[^A-Z]")


class Peptidoform(NamedTuple):
    sequence: str
    proforma: str
    mass: float
    """Neutral and monoisotopic; NaN where a residue or a modification has no known mass."""


def site_at(sequence: str, position: int) -> str:
    """Residues count from 1; the termini are at 0 and at the length plus 1."""
    return N_TERM if position == 0 else sequence[position - 1] if position <= len(sequence) else C_TERM


def plain(sequence: str) -> Peptidoform:
    return Peptidoform(sequence, sequence, peptide_mass(sequence))


@lru_cache(maxsize=1024)
def spelt(shift: float) -> tuple[float, str]:
    """What a shift adds to a peptide's mass, and to its ProForma."""
    rounded = round(shift, DIGITS)
    return summable(rounded) if abs(rounded) < HEAVIEST else rounded, f"[{rounded:+.{DIGITS}f}]" if rounded else ""


def modified(
    sequence: str,
    shifts: Mapping[int, float],
    unlocalised: Sequence[float] = (),
    unknown: Sequence[tuple[int, str]] = (),
) -> Peptidoform:
    """The one spelling of a peptidoform: a site's shifts are summed and given to four decimals.

    `unknown` holds the position and label of each modification whose mass nothing reveals.
    """
    parts = ["", *sequence, ""]
    mass = peptide_mass(sequence)
    if mass != mass:
        # In ProForma an X weighs nothing, so a shift on it states its whole mass.
        stated = (0.0 if letter == "X" and at in shifts else nan for at, letter in enumerate(sequence, 1))
        mass = WATER + sum(map(MONOISOTOPIC.get, sequence, stated))
    for position, shift in shifts.items():
        rounded, text = spelt(shift)
        parts[position] += text
        mass += rounded
    for position, label in unknown:
        parts[position] += f"[{label}]" if label.upper().startswith(("UNIMOD:", "INFO:")) else f"[INFO:{label}]"
        mass = nan
    if parts[0]:
        parts[0] += "-"
    if parts[-1]:
        parts[-1] = "-" + parts[-1]
    return with_unlocalised(Peptidoform(sequence, "".join(parts), mass), unlocalised)


def with_unlocalised(form: Peptidoform, shifts: Sequence[float]) -> Peptidoform:
    if not shifts:
        return form
    earlier, _, placed = form.proforma.rpartition("]?")
    every = [*shifts, *map(float, earlier[1:].split("][") if earlier else ())]
    marks = "".join(f"[{shift:+.{DIGITS}f}]" for shift in sorted(every))
    return Peptidoform(form.sequence, f"{marks}?{placed}", form.mass + sum(round(shift, DIGITS) for shift in shifts))


def residues_of(proforma: str) -> str:
    return _NOT_RESIDUES.sub("", proforma)
