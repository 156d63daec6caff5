"""The masses and ProForma of many peptides at once. Each comes out just as from `peptidoform.modified`."""

from collections.abc import Sequence
from itertools import chain, pairwise

import numpy as np

from mspire_py.model.arrays import Bools, Floats, Ints
from mspire_py.model.masses import C_TERM, N_TERM, RESIDUE_MASSES, peptide_mass
from mspire_py.model.peptidoform import spelt

_MASSES = np.array(RESIDUE_MASSES)
_MASSES[[ord(N_TERM), ord(C_TERM)]] = peptide_mass(""), 0


class Peptides:
    """Their sites end to end: for each peptide the N terminus, its residues and the C terminus."""

    def __init__(self, sequences: Sequence[str]) -> None:
        letters = "".join(sequences)
        if not (letters.isascii() and letters.isalpha() and letters.isupper() and all(sequences)):
            raise ValueError("a peptide is not a sequence of capital letters")
        self.text = N_TERM + (C_TERM + N_TERM).join(sequences) + C_TERM
        self.sites = np.frombuffer(self.text.encode(), np.uint8)
        self.starts, self.ends = (np.flatnonzero(self.sites == ord(each)) for each in (N_TERM, C_TERM))

    def have(self, is_site: Bools) -> Bools:
        """Whether each peptide has such a site."""
        return np.logical_or.reduceat(is_site, self.starts)

    def modified(self, places: Ints, shifts: Floats) -> tuple[list[str], Floats]:
        """`places` are among the sites, in rising order."""
        distinct, which = np.unique(shifts, return_inverse=True)
        added, labels = zip(*map(spelt, distinct.tolist()), strict=True) if len(shifts) else ((), ())
        masses = _MASSES[self.sites]
        masses[places] += np.array(added)[which]
        # A terminus has a dash between it and the residues.
        forms = [(each, each and f"{each}-", each and f"-{each}") for each in labels]
        side = (self.sites[places] == ord(N_TERM)) + 2 * (self.sites[places] == ord(C_TERM))
        marks = np.array(forms, object).reshape(-1, 3)[which, side].tolist()
        cuts = [0, *(places + (side < 2)).tolist(), len(self.text)]
        parts = [self.text[start:end] for start, end in pairwise(cuts)]
        text = "".join(chain.from_iterable(zip(parts, [*marks, ""], strict=True)))
        return text[1:-1].split(C_TERM + N_TERM), np.add.reduceat(masses, self.starts)
