"""Random proteins, and the peptides that a search of them would consider."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from mspire_py.fasta.decoys import DecoyRecipe, make_decoys
from mspire_py.fasta.digestion import Digestion, digest
from mspire_py.model.arrays import Bools, Floats, Ints
from mspire_py.model.peptidoform import Peptidoform, modified
from mspire_py.model.records import Protein

RESIDUES = "ACDEFGHIKLMNPQRSTVWY"
# Roughly as in yeast, in percent.
_FREQUENCIES = np.array(
    [5.5, 1.3, 5.8, 6.5, 4.5, 5.0, 2.2, 6.6, 7.3, 9.6, 2.1, 6.1, 4.4, 3.9, 4.4, 9.0, 5.9, 5.6, 1.0, 3.4]
)
OXIDATION = 15.994915
Label = Literal["TMT", "TMTpro", "iTRAQ", "SILAC", "dimethyl"] | None
# For each form that a peptide comes in, the shift at each kind of site.
FORMS: dict[Label, list[dict[str, float]]] = {
    "TMT": [dict.fromkeys("nK", 229.162932)],
    "TMTpro": [dict.fromkeys("nK", 304.207146)],
    "iTRAQ": [dict.fromkeys("nK", 144.102063)],
    "SILAC": [{}, {"K": 8.014199, "R": 10.008269}],
    "dimethyl": [dict.fromkeys("nK", 28.0313), dict.fromkeys("nK", 32.056407)],
}
_OXIDISED_SHARE = 0.3
_MEMBRANE_SHARE = 0.2
_DIGESTION = Digestion(missed_cleavages=0, min_length=7, max_length=30)


class Candidate(NamedTuple):
    peptidoform: Peptidoform
    proteins: tuple[str, ...]
    previous_residue: str
    next_residue: str


@dataclass
class Proteome:
    proteins: list[Protein]
    """Targets, then decoys."""
    abundance: Floats
    """Of each target, in parts per million."""
    is_membrane: Bools
    candidates: list[Candidate]
    """Every peptide of either kind, by rising mass."""
    mass: Floats
    is_decoy: Bools
    protein: Ints
    """The first protein of each candidate."""


def simulate_proteome(count: int, decoy_ratio: float, rng: np.random.Generator, label: Label = None) -> Proteome:
    lengths = np.clip(rng.lognormal(5.8, 0.5, count), 60, 2000).astype(int)
    letters = np.frombuffer(RESIDUES.encode(), np.uint8)
    sequences = (
        "M" + rng.choice(letters, length, p=_FREQUENCIES / _FREQUENCIES.sum()).tobytes().decode() for length in lengths
    )
    is_membrane = rng.random(count) < _MEMBRANE_SHARE
    sequences = (
        _with_helix(each, rng) if wanted else each for each, wanted in zip(sequences, is_membrane, strict=True)
    )
    targets = [Protein(f"SIM{number:05}", "Simulated protein", each) for number, each in enumerate(sequences, 1)]
    abundance = rng.lognormal(0, 2.0, count)
    recipe = DecoyRecipe("shuffle", keep_sites=True, ratio=decoy_ratio, seed=int(rng.integers(2**31)))
    proteins = targets + list(make_decoys(targets, recipe))

    found: dict[str, tuple[int, Candidate]] = {}
    for index, (accession, _, sequence) in enumerate(proteins):
        flanked = f"-{sequence}-"
        for peptide, start, _, _ in digest(sequence, _DIGESTION):
            if peptide in found:
                first, known = found[peptide]
                found[peptide] = first, known._replace(proteins=tuple(dict.fromkeys([*known.proteins, accession])))
                continue
            shifts = {peptide.index("M") + 1: OXIDATION} if "M" in peptide and rng.random() < _OXIDISED_SHARE else {}
            found[peptide] = (
                index,
                Candidate(modified(peptide, shifts), (accession,), flanked[start], flanked[start + len(peptide) + 1]),
            )
    forms = [(index, each) for index, candidate in found.values() for each in _labelled(candidate, label)]
    ordered = sorted(forms, key=lambda pair: pair[1].peptidoform.mass)
    protein, candidates = np.array([index for index, _ in ordered]), [candidate for _, candidate in ordered]
    mass = np.array([candidate.peptidoform.mass for candidate in candidates])
    return Proteome(
        proteins, 1e6 * abundance / abundance.sum(), is_membrane, candidates, mass, protein >= count, protein
    )


def _labelled(candidate: Candidate, label: Label) -> list[Candidate]:
    """A tag is on every peptide. With SILAC or dimethyl each has a heavy form beside its light one."""
    if label is None:
        return [candidate]
    sequence, proforma, _ = candidate.peptidoform
    shifts = {sequence.index("M") + 1: OXIDATION} if "[" in proforma else {}
    sites = list(enumerate("n" + sequence))
    forms = (modified(sequence, shifts | {at: own[site] for at, site in sites if site in own}) for own in FORMS[label])
    return [candidate._replace(peptidoform=each) for each in dict.fromkeys(forms)]


def _with_helix(sequence: str, rng: np.random.Generator) -> str:
    return sequence[:40] + "".join(rng.choice(list("LLIVFA"), 21)) + sequence[40:]
