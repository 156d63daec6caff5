"""What a matching stores and says: its rows, its summary, and its test on held-out identities."""

from typing import Any

import numpy as np
from scipy.special import bdtrc

from mspire_py.match import identities
from mspire_py.match.axes import MZ, TIME
from mspire_py.match.identities import Carried
from mspire_py.match.run import Matching
from mspire_py.model.arrays import Bools
from mspire_py.model.wording import counted, listed, percent
from mspire_py.services.match.inputs import Loaded, Member
from mspire_py.services.provenance.messages import Remarks

PROBABILITIES = (0.1, 0.5, 0.9, 0.99)
_LEAST_MEASURED = 20
_SURE = 0.9


def summary_of(
    members: list[Member], loaded: Loaded, found: Matching, carried: Carried, threshold: float, remarks: Remarks
) -> dict[str, Any]:
    run, probability, rows = loaded.features.run, found.groups.probability, []
    for number, member in enumerate(members):
        own, q = probability[run == number], carried.q_value[run[carried.feature] == number]
        row: dict[str, Any] = {
            "experiment": member.experiment,
            "run": member.run.name,
            "run_id": member.run.id,
            "source": member.features.file or "detected",
        }
        row |= {
            "features": len(own),
            "matched": int((own >= 0.5).sum()),
            "sure": int((own >= 0.95).sum()),
            "placed_by": found.placed_by[number],
        }
        row |= {"identified": int(((loaded.labels.ion >= 0) & ~loaded.labels.is_decoy)[run == number].sum())}
        rows.append(row | {"found": len(q), "accepted": int((q <= threshold).sum()), "threshold": threshold})
    if unplaced := [row["run"] for row in rows if not row["placed_by"]]:
        remarks.warn(
            f"{listed(unplaced)} could not be aligned with the others, so its times are taken as they are. "
            "Its matches may be chance, and no identities are carried along them."
        )
    families = [[rows[at]["run"] for at in np.flatnonzero(found.family == each)] for each in np.unique(found.family)]
    if len(apart := [f"({listed(each)})" for each in families if len(each) > 1]) > 1:
        remarks.warn(
            f"nothing ties these sets of runs to each other, so no identities pass between them: {listed(apart)}"
        )
    if (probability >= 0.5).sum() < 2 * _LEAST_MEASURED:
        remarks.warn("too few features match to learn their errors well, so the probabilities are rough")
    errors = listed(
        f"{name} {float(f'{value:.2g}'):g}{' ppm' if name == MZ else ' s' if name == TIME else ''}"
        for name, value in found.errors.items()
    )
    remarks.note(
        f"{(probability >= 0.5).sum():,} of {counted(len(run), 'feature')} match with a probability of 0.5 or "
        f"more; median errors: {errors}"
    )
    if len(carried.feature):
        remarks.note(
            f"{counted(int((carried.q_value <= threshold).sum()), 'identity', 'identities')} are carried at a FIR of "
            f"{percent(threshold)} in each run"
        )
    sizes = np.bincount(np.bincount(found.groups.group), minlength=len(members) + 1)[1:]
    histogram = np.histogram(probability[~found.groups.is_anchor], 20, (0, 1))[0]
    return {
        "runs": rows,
        "errors": found.errors,
        "splits": found.splits,
        "group_sizes": sizes.tolist(),
        "probabilities": histogram.tolist(),
    }


def held_out_test(loaded: Loaded, found: Matching, offered: Any, held: Bools, remarks: Remarks) -> dict[str, Any]:
    given, kept = (len(np.unique(each[each >= 0])) for each in (offered, found.seed_group))
    remarks.note(
        f"{counted(kept, 'seed')} from shared identifications, after {given - kept:,} outliers were removed"
        if given
        else "there are no seeds"
    )
    rows = []
    for least in PROBABILITIES if held.any() else ():
        group = np.where(found.groups.probability >= least, found.groups.group, -1 - np.arange(len(held)))
        shared, right, wrong = identities.judge(group[held], loaded.labels.ion[held])
        if shared and right + wrong:
            rows.append(
                {
                    "min_probability": least,
                    "shared": shared,
                    "right": right,
                    "wrong": wrong,
                    "recall": right / shared,
                    "mismatch_rate": wrong / (right + wrong),
                }
            )
    if rows:
        remarks.note(
            f"of {rows[0]['shared']:,} held-out pairs of identities, {percent(rows[0]['recall'])} are matched; "
            f"{percent(rows[0]['mismatch_rate'])} of matches between them disagree"
        )
    sure = next((row for row in rows if row["min_probability"] == _SURE), None)
    if sure and bdtrc(sure["wrong"] - 1, sure["right"] + sure["wrong"], 1 - _SURE) < 0.01:
        remarks.warn(
            f"{percent(sure['mismatch_rate'])} of held-out matches at a probability of {_SURE} or more disagree, so "
            "the probabilities or the identities are worse than they claim. Do not rely on the FIR of those carried."
        )
    return {"seeds": kept, "held_out": rows}


def match_columns(
    members: list[Member], loaded: Loaded, found: Matching, carried: Carried, own: Bools
) -> dict[str, Any]:
    rows = np.flatnonzero(own)
    taken = np.flatnonzero(own[carried.feature])
    places = carried.feature[taken] - rows[0]
    source = np.where((loaded.labels.ion[rows] >= 0) & ~loaded.labels.is_decoy[rows], rows, -1)
    source[places] = carried.donor[taken]
    q_value, probability, donor = (
        np.where(source >= 0, loaded.labels.q_value[rows], np.nan),
        np.full(len(rows), np.nan),
        np.full(len(rows), None),
    )
    q_value[places], probability[places] = carried.q_value[taken], carried.probability[taken]
    donor[places] = [members[each].run.id for each in loaded.features.run[carried.donor[taken]]]
    columns: dict[str, Any] = {
        name: np.where(source >= 0, each[source], np.array(None)).tolist() for name, each in loaded.names.items()
    }
    columns |= {
        "feature": range(len(rows)),
        "match_group": found.groups.group[rows],
        "probability": found.groups.probability[rows],
    }
    columns |= {"is_anchor": found.groups.is_anchor[rows], "aligned_rt_s": found.aligned_rt_s[rows]}
    return columns | {"donor_run_id": donor.tolist(), "donor_probability": probability, "q_value": q_value}
