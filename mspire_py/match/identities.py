"""What identifications do for a matching, and gain from it: seeds, a held-out test, and identities carried along."""

from typing import NamedTuple

import numpy as np

from mspire_py.fir.competition import fdr_to_q_values
from mspire_py.match.grouping import Groups
from mspire_py.model.arrays import Bools, Floats, Ints, pairs_within, places_within

_STRETCH_MZ, _STRETCHES = 7.0, 20
_LEAST_TO_HOLD_OUT = 100


class Labels(NamedTuple):
    """A row for each feature."""

    ion: Ints
    """-1 if it has no confident identity. No run has one ion twice."""
    is_decoy: Bools
    q_value: Floats


class HeldOut(NamedTuple):
    """Counted over all pairs of runs."""

    shared: int
    right: int
    wrong: int


class Carried(NamedTuple):
    feature: Ints
    donor: Ints
    probability: Floats
    q_value: Floats


def seeds_and_held_out(labels: Labels, mz: Floats, share: float) -> tuple[Ints, Bools]:
    """Whole stretches of m/z are held out, so that a feature's rivals are too. Of few identities, all are seeds."""
    named = np.flatnonzero((labels.ion >= 0) & ~labels.is_decoy)
    ion, seed_group, held = labels.ion[named], np.full(len(mz), -1), np.zeros(len(mz), bool)
    count = np.bincount(ion)
    if (count > 1).sum() >= _LEAST_TO_HOLD_OUT or share == 1:
        stretch = (np.bincount(ion, mz[named])[ion] / count[ion] // _STRETCH_MZ).astype(int)
        held[named] = stretch * 9 % _STRETCHES < round(share * _STRETCHES)
    seed_group[named] = np.where(held[named] | (count[ion] < 2), -1, ion)
    return seed_group, held


def _pairs_in(*keys: Ints) -> int:
    counts = np.unique(np.array(keys), axis=1, return_counts=True)[1]
    return int((counts * (counts - 1) // 2).sum())


def judge(group: Ints, ion: Ints) -> HeldOut:
    """The paper's recall is right over shared. Our mismatch rate is wrong over right and wrong."""
    right = _pairs_in(group, ion)
    return HeldOut(_pairs_in(ion), right, _pairs_in(group) - right)


def carry(groups: Groups, run: Ints, labels: Labels, may_give: Bools, decoy_ratio: float) -> Carried:
    """Each unnamed feature takes its group's identity, unless the group has two or its run has that ion already.

    In each run, the error is the expected number of wrong matches, and of decoy identities that are carried alike.
    `may_give` is by donor's and receiver's run.
    """
    named, unnamed = np.flatnonzero(labels.ion >= 0), np.flatnonzero(labels.ion < 0)
    named = named[np.argsort(groups.group[named], kind="stable")]
    kinds = np.bincount(
        np.unique([groups.group[named], labels.ion[named]], axis=1)[0], minlength=groups.group.max() + 1
    )
    unnamed = unnamed[kinds[groups.group[unnamed]] == 1]
    own, other = pairs_within(
        groups.group[named].astype(float), groups.group[unnamed] - 0.5, groups.group[unnamed] + 0.5
    )
    feature, donor = unnamed[own], named[other]
    key = labels.ion[donor] * len(may_give) + run[feature]
    kept = may_give[run[donor], run[feature]] & ~np.isin(key, labels.ion[named] * len(may_give) + run[named])
    feature, donor, key = feature[kept], donor[kept], key[kept]
    probability = groups.together(feature, donor)
    best = places_within(key, probability) == 1
    feature, donor, probability = feature[best], donor[best], probability[best]
    q_value, is_decoy = np.empty(len(feature)), labels.is_decoy[donor]
    # False identities are seldom seen twice, so identities that several runs agree on rank first.
    support = np.bincount(groups.group[named], minlength=len(kinds))[groups.group[feature]] > 1
    sureness = probability * (1 - _donor_risk(labels.q_value[donor], support, is_decoy, decoy_ratio))
    for each in np.unique(run[feature]):
        rows = np.flatnonzero(run[feature] == each)
        rows = rows[np.argsort(-sureness[rows], kind="stable")]
        last = np.searchsorted(-sureness[rows], -sureness[rows], side="right") - 1
        errors = np.cumsum(np.where(is_decoy[rows], probability[rows] / decoy_ratio, 1 - probability[rows]))
        errors += labels.is_decoy.any() / decoy_ratio
        q_value[rows] = fdr_to_q_values(sureness[rows], (errors / np.maximum(np.cumsum(~is_decoy[rows]), 1))[last])
    return Carried(*(each[~is_decoy] for each in (feature, donor, probability, q_value)))


def _donor_risk(q_value: Floats, support: Bools, is_decoy: Bools, decoy_ratio: float) -> Floats:
    """The share of false donors in each of a few broad classes, too few to fit the decoys' noise."""
    q_value = np.nan_to_num(q_value)
    kind = np.where(
        support, 0, 1 + np.searchsorted(np.quantile(q_value[~support], [0.4, 0.7]) if (~support).any() else [], q_value)
    )
    decoys, targets = (np.bincount(kind, each, 4) for each in (is_decoy, ~is_decoy))
    return np.asarray(np.maximum.accumulate(np.minimum(decoys / decoy_ratio / (targets + 1), 0.99))[kind])
