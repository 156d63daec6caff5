"""How common indicators are among false hits: from ranks 3 to 10, from a digest, or from residue frequency."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mspire_py.fasta.digestion import Digestion, digest
from mspire_py.model.arrays import Bools, Floats, Ints, places_within
from mspire_py.model.errors import EstimateWithheldError, MspireError
from mspire_py.services.sbv.validators import Background, Bias, ProteinAnnotations, has_residue

# The second hit is too often right.
_FIRST_RANK, _LAST_RANK = 3, 10
_LEAST_PEPTIDES = 200
_MOST_DIGESTED_RESIDUES = 4_000_000


class Share(NamedTuple):
    value: float
    peptides: float
    """How many independent peptides it rests on."""
    source: str


class _Digest(NamedTuple):
    """A row for each place of each peptide."""

    sequence: pa.ChunkedArray
    peptide: Ints
    protein: Ints
    weight: Floats
    """For each distinct peptide, so that their lengths are those of the hits."""


class Backgrounds:
    def __init__(self, annotated: ProteinAnnotations, level: str) -> None:
        self.annotated, self.loaded, self.level = annotated, annotated.loaded, level

    def share(self, bias: Bias, indicator: Bools, asked: Background) -> Share:
        """`indicator` covers every hit."""
        ways = {
            "ranks": lambda: self._from_ranks(indicator),
            "digest": lambda: self._from_digest(bias),
            "frequency": lambda: self._from_frequency(bias),
        }
        # Only residues have a frequency, so other validators choose for themselves.
        chosen = ["ranks", "digest"] if asked == "auto" or (asked == "frequency" and not bias.residues) else [asked]
        reasons = []
        for way in chosen:
            try:
                return ways[way]()
            except EstimateWithheldError as error:
                reasons.append(str(error))
        raise EstimateWithheldError(f"there is no background: {', and '.join(reasons)}")

    @cached_property
    def low_ranked(self) -> Ints:
        """Target hits at ranks 3 to 10, less those that have the sequence of their spectrum's winner."""
        loaded, hits = self.loaded, self.loaded.hits
        rank = hits.rank
        if np.isnan(rank).any() or rank.max() < _FIRST_RANK:
            rank = places_within(2 * loaded.details.query + hits.is_decoy, loaded.score).astype(float)
        rows = np.flatnonzero((rank >= _FIRST_RANK) & (rank <= _LAST_RANK) & ~hits.is_decoy)
        winner = np.zeros(hits.spectrum.max() + 1, int)
        winner[hits.spectrum[loaded.winners]] = loaded.winners
        own, best = (
            pc.replace_substring(hits.peptide.take(each), "I", "L") for each in (rows, winner[hits.spectrum[rows]])
        )
        return np.asarray(rows[pc.not_equal(own, best).to_numpy()])

    def _from_ranks(self, indicator: Bools) -> Share:
        rows = self.low_ranked
        firsts = rows[np.unique(self.loaded.peptide[rows], return_index=True)[1]]
        if len(firsts) < _LEAST_PEPTIDES:
            raise EstimateWithheldError(f"ranks 3 to 10 hold {len(firsts)} peptides where {_LEAST_PEPTIDES} are needed")
        return Share(float(indicator[firsts if self.level == "peptide" else rows].mean()), len(firsts), "ranks")

    @cached_property
    def _lengths(self) -> Ints:
        """Of the worse half of the winners, which are the likeliest to be false."""
        won = self.loaded.winners
        worse = won[self.loaded.score[won] <= np.median(self.loaded.score[won])]
        return np.asarray(pc.utf8_length(self.loaded.hits.peptide.take(worse)).to_numpy())

    @cached_property
    def _digest(self) -> _Digest:
        annotated, lengths = self.annotated, self._lengths
        small = sum(len(each.sequence) for each in annotated.fasta) < _MOST_DIGESTED_RESIDUES
        limits = {"missed_cleavages": int(small), "min_length": int(lengths.min()), "max_length": int(lengths.max())}
        try:
            rules = Digestion(self.loaded.ranking.searches[0].enzyme or "trypsin", **limits)  # type: ignore[arg-type]
        except MspireError:
            rules = Digestion(**limits)  # type: ignore[arg-type]
        cut = [[each.sequence for each in digest(protein.sequence, rules)] for protein in annotated.fasta]
        sequence = pa.chunked_array([pa.array([each for peptides in cut for each in peptides], pa.large_string())])
        peptide = pc.rank(sequence, tiebreaker="dense").to_numpy().astype(int) - 1
        length = np.zeros(peptide.max(initial=-1) + 1, int)
        length[peptide] = pc.utf8_length(sequence).to_numpy()
        weight = np.bincount(lengths)[length] / np.bincount(length)[length]
        return _Digest(sequence, peptide, np.repeat(annotated.fasta_rows, [len(each) for each in cut]), weight)

    def _need_fasta(self, bias: Bias) -> None:
        if not self.annotated.fasta:
            raise EstimateWithheldError("no FASTA of the search is stored")
        if bias.unmodified:
            raise EstimateWithheldError("a FASTA does not tell how often a residue is unmodified")

    def _from_digest(self, bias: Bias) -> Share:
        self._need_fasta(bias)
        found = self._digest
        if len(found.weight) < _LEAST_PEPTIDES:
            raise EstimateWithheldError(
                f"the FASTA gives {len(found.weight)} peptides where {_LEAST_PEPTIDES} are needed"
            )
        marked = has_residue(bias, found.sequence) if bias.marks is None else bias.marks[found.protein]
        indicator = np.bincount(found.peptide, ~marked) == 0
        return Share(
            float(np.average(indicator, weights=found.weight)),
            float(found.weight.sum() ** 2 / (found.weight**2).sum()),
            "digest",
        )

    def _from_frequency(self, bias: Bias) -> Share:
        self._need_fasta(bias)
        sequences = [each.sequence for each in self.annotated.fasta]
        frequency = sum(each.count(letter) for each in sequences for letter in set(bias.residues or "")) / sum(
            map(len, sequences)
        )
        return Share(float(np.mean(1 - (1 - frequency) ** self._lengths)), len(self._lengths), "frequency")
