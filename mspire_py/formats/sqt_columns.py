"""The fast path of SQT: a piece of plain S, M and L lines, read by columns."""

from functools import partial

import numpy as np

from mspire_py.formats.hit_batches import Stretch, TextScores, score_column
from mspire_py.formats.infer_modifications import MassModel
from mspire_py.formats.numbers import nones, whole, wholes
from mspire_py.formats.pieces import NotPlainError
from mspire_py.formats.spans import Spans, cells_in
from mspire_py.formats.text_hits import hit_table
from mspire_py.model.arrays import Ints
from mspire_py.model.masses import HEAVIEST, PROTON

SPECTRUM_FIELDS, MATCH_FIELDS = 7, 10
# The fields of an M line that are scores. The tenth and eleventh are its peptide and a flag.
_SCORES = (2, 4, 5, 6, 7, 8)


def locus(fields: list[str]) -> tuple[str, str]:
    """The accession and the description on an L line."""
    # Bioworks puts a number before the name; other engines put a position after it.
    if len(fields) > 2 and fields[1].strip().isdigit() and not fields[2].strip().isdigit():
        fields = fields[1:]
    if len(fields) < 2 or not fields[1].strip():
        raise ValueError("an L line names no protein")
    accession, _, description = fields[1].strip().partition(" ")
    return accession, description


def read_plain(masses: MassModel, score_names: tuple[str, ...], precursor_is_mz: bool, piece: bytes) -> Stretch:
    cells, firsts, widths = cells_in(piece)
    kinds = np.array(cells.of_few(firsts, lambda text: {"S": 0, "M": 1, "L": 2}.get(text, -1)))
    spectra, matches, loci = (firsts[kinds == each] for each in range(3))
    lasts = firsts + widths - 1
    is_in_order = kinds[0] == 0 and kinds.min() == 0 and (np.diff(kinds) < 2).all() and len(matches)
    if not is_in_order or widths[kinds == 0].min() < SPECTRUM_FIELDS or widths.min() < 2:
        raise NotPlainError("other lines, or short ones")
    width = int(widths[kinds == 1].min())
    if not MATCH_FIELDS <= width <= MATCH_FIELDS + 1 or width != widths[kinds == 1].max():
        raise NotPlainError("M lines of another length")
    lines = Spans(cells.piece, cells.starts[firsts], cells.ends[lasts])
    if "," in "".join(cells.texts(matches + 9)) or not all(map(str.strip, cells.texts(spectra + 6))):
        raise NotPlainError("a comma in a peptide, or no precursor")
    charge = np.array(cells.of_few(spectra + 3, lambda text: whole("the charge", text) or None), float)
    precursor = cells.reals(spectra + 6)
    precursor = np.where((precursor == 0) | np.isnan(charge), np.nan, precursor)
    mz = precursor if precursor_is_mz else (precursor - PROTON + charge * PROTON) / np.abs(charge)
    unnamed = [None] * len(spectra)
    queries = unnamed, wholes("the scan", cells.texts(spectra + 1)), unnamed, nones(charge, int), nones(mz), unnamed

    query, stated = np.searchsorted(spectra, matches) - 1, cells.reals(matches + 3)
    if ((stated < 0) | (stated >= HEAVIEST)).any():
        raise NotPlainError("an impossible mass")
    proteins, descriptions = _proteins(lines, np.flatnonzero(kinds == 2), np.searchsorted(loci, matches))
    hits = hit_table(
        masses,
        cells.texts(matches + 9),
        masses.neutrals(stated, charge[query]),
        query,
        rank=cells.of_few(matches + 1, partial(whole, "the rank")),
        proteins=proteins,
        flagged_decoy=[None] * len(matches),
    )
    texts: TextScores = {}
    rows = np.arange(len(matches))
    scores = [
        score_column(name, rows, cells, matches + at, texts) for name, at in zip(score_names, _SCORES, strict=True)
    ]
    if texts:
        raise NotPlainError("a score that is no number")
    return Stretch(queries, hits, scores, descriptions=descriptions)


def _proteins(lines: Spans, which: Ints, first_of_hit: Ints) -> tuple[list[tuple[str, ...]], dict[str, str]]:
    found = lines.of_few(which, lambda line: locus(line.rstrip().split("\t")))
    proteins, descriptions = [], {}
    for first, end in zip(first_of_hit.tolist(), [*first_of_hit[1:].tolist(), len(found)], strict=True):
        own: dict[str, str] = {}
        for accession, description in found[first:end]:
            if accession not in own:
                own[accession] = description
                if description:
                    descriptions[accession] = description
        proteins.append(tuple(own))
    return proteins, descriptions
