"""Gathers the peptides of a list of hits with their proteins, from which the lone ones are told."""

import numpy as np
import pyarrow.compute as pc

from mspire_py.model.arrays import Ints
from mspire_py.sbv.siblings import PeptideMap
from mspire_py.sbv.verdicts import RankedHits
from mspire_py.services.sbv.validators import ProteinAnnotations


def peptide_map(annotated: ProteinAnnotations, rows: Ints, false_rows: Ints) -> tuple[RankedHits, PeptideMap]:
    """Everything is numbered by these hits alone, so that no other hit, such as a decoy, has a say."""
    index, both = annotated.loaded.proteins, np.r_[rows, false_rows]
    coded = (
        pc.replace_substring(annotated.loaded.hits.peptide.take(both), "I", "L").combine_chunks().dictionary_encode()
    )
    peptide, sequences = coded.indices.to_numpy().astype(int), np.array(coded.dictionary.to_pylist(), "S")

    own, own_set = np.divmod(np.unique(peptide * index.set_count + index.set_of_hit[both]), index.set_count)
    sizes, by_set = (
        np.bincount(index.member_set, minlength=index.set_count),
        np.argsort(index.member_set, kind="stable"),
    )
    pair = np.repeat(np.arange(len(own)), sizes[own_set])
    place = np.arange(len(pair)) - np.searchsorted(pair, pair)
    protein = index.member_protein[by_set[(np.cumsum(sizes) - sizes)[own_set[pair]] + place]]
    count = len(annotated.accessions)
    by_name = np.argsort(np.argsort(np.array(annotated.accessions, object)))
    members = np.divmod(np.unique(own[pair] * count + by_name[protein]), count)

    first = np.full(len(sequences), count)
    np.minimum.at(first, *members)
    lengths = np.zeros(count)
    lengths[by_name[annotated.fasta_rows]] = [len(each.sequence) for each in annotated.fasta]
    hits = RankedHits(peptide[: len(rows)], np.unique(first[peptide[: len(rows)]], return_inverse=True)[1])
    return hits, PeptideMap(sequences, *members, peptide[len(rows) :], lengths if annotated.fasta else None)
