"""Chooses each validator's background, and gathers the hits or the digest that it is measured on."""

from functools import cached_property

import numpy as np
import pyarrow.compute as pc

from mspire_py.fasta.digestion import Digestion, digest
from mspire_py.model.arrays import Bools, Ints, places_within
from mspire_py.model.errors import EstimateWithheldError, MspireError
from mspire_py.sbv.backgrounds import Digest, Share, from_digest, from_frequency, from_ranks
from mspire_py.services.sbv.validators import Background, Bias, ProteinAnnotations, has_residue

# The second hit is too often right.
_FIRST_RANK, _LAST_RANK = 3, 10
_MOST_DIGESTED_RESIDUES = 4_000_000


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
        """Target hits at ranks 3 to 10, less those that have the sequence of their spectrum's winner.

        Spectra that a decoy won are passed over, so that it makes no difference whether they are there.
        """
        loaded, hits = self.loaded, self.loaded.hits
        rank = hits.rank
        if np.isnan(rank).any() or rank.max() < _FIRST_RANK:
            rank = places_within(2 * loaded.details.query + hits.is_decoy, loaded.score).astype(float)
        rows = np.flatnonzero((rank >= _FIRST_RANK) & (rank <= _LAST_RANK) & ~hits.is_decoy)
        winner = np.zeros(hits.spectrum.max() + 1, int)
        winner[hits.spectrum[loaded.winners]] = loaded.winners
        rows = rows[~hits.is_decoy[winner[hits.spectrum[rows]]]]
        own, best = (
            pc.replace_substring(hits.peptide.take(each), "I", "L") for each in (rows, winner[hits.spectrum[rows]])
        )
        return np.asarray(rows[pc.not_equal(own, best).to_numpy()])

    def _from_ranks(self, indicator: Bools) -> Share:
        rows = self.low_ranked
        return from_ranks(
            indicator[rows], self.loaded.peptide[rows], each_peptide_once=self.level in ("ion", "peptide")
        )

    @cached_property
    def _lengths(self) -> Ints:
        """Of the worse half of the target winners, which are the likeliest to be false."""
        won = self.loaded.winners[~self.loaded.hits.is_decoy[self.loaded.winners]]
        worse = won[self.loaded.score[won] <= np.median(self.loaded.score[won])]
        return np.asarray(pc.utf8_length(self.loaded.hits.peptide.take(worse)).to_numpy())

    @cached_property
    def _digest(self) -> Digest:
        annotated, lengths = self.annotated, self._lengths
        small = sum(len(each.sequence) for each in annotated.fasta) < _MOST_DIGESTED_RESIDUES
        limits = {"missed_cleavages": int(small), "min_length": int(lengths.min()), "max_length": int(lengths.max())}
        try:
            rules = Digestion(next((each.enzyme for each in self.loaded.ranking.searches), None) or "trypsin", **limits)  # type: ignore[arg-type]
        except MspireError:
            rules = Digestion(**limits)  # type: ignore[arg-type]
        cut = [[each.sequence for each in digest(protein.sequence, rules)] for protein in annotated.fasta]
        return Digest.of(cut, annotated.fasta_rows, lengths)

    def _need_fasta(self, bias: Bias) -> None:
        if not self.annotated.fasta:
            raise EstimateWithheldError("no FASTA of the search is stored")
        if bias.unmodified:
            raise EstimateWithheldError("a FASTA does not tell how often a residue is unmodified")

    def _from_digest(self, bias: Bias) -> Share:
        self._need_fasta(bias)
        found = self._digest
        marked = has_residue(bias, found.sequence) if bias.marks is None else bias.marks[found.protein]
        return from_digest(found, self.annotated.outside_helices(bias, marked, found.sequence, found.protein))

    def _from_frequency(self, bias: Bias) -> Share:
        self._need_fasta(bias)
        sequences = [each.sequence for each in self.annotated.fasta]
        return from_frequency(sequences, bias.residues or "", self._lengths)
