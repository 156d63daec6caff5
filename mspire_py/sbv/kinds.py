"""Sorts hits into kinds by their marks, and states what is known of those kinds among false hits."""

from typing import NamedTuple

import numpy as np

from mspire_py.model.arrays import Ints
from mspire_py.sbv.ramp import Beliefs
from mspire_py.sbv.siblings import CLASS_STARTS, PeptideMap
from mspire_py.sbv.verdicts import Validator

# In log odds. Low-ranked hits and digests only stand in for false top hits, and a guess may be far off.
_MEASURED_DOUBT, _GUESSED_DOUBT = 0.2, 1.2
_LEAST_FALSE_PEPTIDES = 200
# The lone share of a false hit is about 0.2 in a deep search of a small proteome, and 0.95 in a shallow one.
_GUESSED_CLASSES = np.array([0.6, 0.1, 0.1, 0.1, 0.1])
# Scarce proteins have few peptides and weak spectra, so each class drifts, and the less the more siblings it has.
_TREND_OF_CLASS = np.array([1, 0.7, 0.45, 0.2, 0])
_OWN_DRIFT = 0.15


class Kinds(NamedTuple):
    """For one validator, kind 0 is its indicators."""

    of_hit: Ints
    beliefs: Beliefs
    source: str | None
    """Of what is known of the false hits, where the fit decides that. None if it is a guess."""


def kinds_by_mark(validator: Validator) -> Kinds:
    count = validator.background_count
    b = float(np.clip(validator.background, 1e-4, 1 - 1e-4)) if count else 0.3
    variance = _MEASURED_DOUBT**2 + 1 / (count * b * (1 - b)) if count else _GUESSED_DOUBT**2
    beliefs = Beliefs(np.array([[1.0], [0.0]]), np.ones(1), np.log([b, 1 - b]), variance / 2 * np.eye(2))
    return Kinds((~validator.indicator).astype(int), beliefs, "measured" if count else None)


def kinds_by_siblings(peptide: Ints, confident: Ints, peptides: PeptideMap) -> Kinds:
    count = max(int(each.max(initial=0)) for each in (peptide, peptides.member_peptide, peptides.false_peptides)) + 1
    classes, false = peptides.classes(confident, count), np.unique(peptides.false_peptides)
    if len(false) >= _LEAST_FALSE_PEPTIDES:
        seen = np.bincount(classes[false], minlength=len(CLASS_STARTS)) + 0.5
        source, shares, variance = "ranks", seen / seen.sum(), _MEASURED_DOUBT**2 + 1 / seen
    elif (in_database := peptides.classes_in_database(confident, count)) is not None:
        source, shares, variance = "digest", in_database + 1e-3, np.full(len(CLASS_STARTS), 4 * _MEASURED_DOUBT**2)
    else:
        source, shares, variance = None, _GUESSED_CLASSES, np.full(len(CLASS_STARTS), _GUESSED_DOUBT**2 / 1.25)
    marks = np.column_stack([_TREND_OF_CLASS, _TREND_OF_CLASS == 1])
    return Kinds(classes[peptide], Beliefs(marks, np.array([1, _OWN_DRIFT]), np.log(shares), np.diag(variance)), source)
