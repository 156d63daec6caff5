"""The protein matrix and the sheet, as a differential analysis takes them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mspire_py.differential.contrasts import Measured
from mspire_py.differential.steady import LEAST_PROTEINS, offsets
from mspire_py.model.analysis import Analysis
from mspire_py.model.arrays import Bools, Floats
from mspire_py.model.errors import EstimateWithheldError
from mspire_py.model.wording import counted, listed
from mspire_py.services.differential.study import DescribedSample, Study
from mspire_py.services.provenance.messages import Remarks
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.quant.loading import BLANK_NAME
from mspire_py.services.quant.samples import samples_of
from mspire_py.store.quantities import protein_matrices

_LAYERS = ("intensity", "ions", "spectral_count", "withheld_ions", "transferred_share")
_LEAST_STEADY_SHARE = 0.64


class Matrix(NamedTuple):
    proteins: list[str]
    measured: Measured
    transferred_share: Floats


def described_samples(scope: Scope, quantities: Analysis, asked_for: str, remarks: Remarks) -> list[DescribedSample]:
    """`asked_for` has the conditions that the user named."""
    # A name may start with that of its experiment, which may have been renamed since.
    known = samples_of(scope.experiments, Remarks(silent=True))
    runs = {(each.experiment.name, each.name.removeprefix(f"{each.experiment.name}/")): each.runs for each in known}
    designs, found = {each.name: each.design for each in scope.experiments}, []
    with_signal = {row["condition"] for row in quantities.summary["samples"] if not row.get("likely_blank")}
    fractions = {run.fraction for each in known for run in each.runs}
    left_out: dict[str, list[str]] = {}
    for row in quantities.summary["samples"]:
        reasons = {"no condition": not row["condition"], "no intensities": not row["ions"]}
        # The controls of a pull-down are all faint.
        is_control = (
            row["condition"] not in with_signal
            and (row["condition"] in asked_for or not BLANK_NAME.search(row["condition"]))
            if row["condition"]
            else False
        )
        reasons["the look of a blank"] = row.get("likely_blank", False) and not is_control
        if reason := next((name for name, holds in reasons.items() if holds), None):
            left_out.setdefault(reason, []).append(row["run"])
            continue
        values: dict[str, set[str]] = {}
        endings = (row["run"].split("/", cuts)[-1] for cuts in range(row["run"].count("/") + 1))
        members = next(runs[key] for each in endings if (key := (row["experiment"], each)) in runs)
        for run in members:
            for name, value in designs[row["experiment"]][run.name].attributes.items():
                values.setdefault(name.lower(), set()).add(value)
        columns = {name: "+".join(sorted(own)) for name, own in values.items()}
        columns |= {"replicate": row["replicate"] or "", "experiment": row["experiment"]}
        found.append(
            DescribedSample(row["run"], row["condition"], columns, {run.fraction for run in members} == fractions)
        )
    if len({each.condition for each in found}) < 2:
        lacks = "".join(f" {listed(names, 3)}: {reason}." for reason, names in left_out.items())
        raise EstimateWithheldError(
            f"finding changes takes intensities in two conditions.{lacks} A sample sheet, ingested with --design, "
            "gives the conditions."
        )
    for reason, names in left_out.items():
        remarks.warn(f"these have {reason}, and are left out of the tests: {listed(names, 6)}")
    if faint := sorted({each.condition for each in found} - with_signal):
        remarks.warn(f"the samples of {listed(faint)} are all faint. If this is a pull-down, give --no-normalise.")
    if partial := [each.name for each in found if not each.has_every_fraction]:
        remarks.warn(f"{listed(partial, 4)} lack a fraction, so a protein that is missing there is not taken as absent")
    return found


def load_matrix(scope: Scope, quantities: Analysis, samples: Sequence[DescribedSample]) -> Matrix:
    """Less the proteins that have no value in these samples."""
    with scope.store.reading() as connection:
        proteins, layers = protein_matrices(connection, quantities.id, [each.name for each in samples], _LAYERS)
    if not (kept := ~np.isnan(layers[0]).all(axis=1)).any():
        raise EstimateWithheldError("no protein has an intensity, so there is nothing to test.")
    intensity, ions, spectra, withheld, transferred = layers[:, kept]
    is_unknown = (withheld > 0) | ~np.array([each.has_every_fraction for each in samples])
    measured = Measured(np.log2(intensity), np.nan_to_num(ions), (ions > 0) | (spectra > 0), is_unknown)
    return Matrix([name for name, is_kept in zip(proteins, kept, strict=True) if is_kept], measured, transferred)


def steady_rows(proteins: Sequence[str], genes: Sequence[str | None], named: Sequence[str], remarks: Remarks) -> Bools:
    """A name is an accession, a part of one between bars, or a gene."""
    wanted = {each.lower() for each in named}
    keys = [
        {*own.lower().split(";"), *re.split(r"[;|]", f"{own};{gene or own}".lower())}
        for own, gene in zip(proteins, genes, strict=True)
    ]
    rows = np.array([not wanted.isdisjoint(each) for each in keys])
    if not rows.any():
        raise EstimateWithheldError(f"none of the steady proteins is in the matrix, which has {listed(proteins, 3)}.")
    if lacking := wanted.difference(*keys):
        remarks.warn(f"these steady proteins are not in the matrix: {listed(sorted(lacking), 4)}")
    remarks.note(f"the samples are levelled on {counted(int(rows.sum()), 'steady protein')}")
    return rows


def levelled(measured: Measured, study: Study, weights: Floats, steady: Bools | None, remarks: Remarks) -> Floats:
    """What to subtract from each sample, for a contrast. Its conditions are held against that with the most values."""
    seen = study.design.sums(1.0 * ~np.isnan(measured.logs)) > 0
    first, *others = sorted(
        np.flatnonzero(weights).tolist(), key=lambda at: -seen[:, study.design.condition == at].mean()
    )
    found, peaks = offsets(measured.logs, measured.ions, study.design, steady, [first, *others])
    remedy = "Name some with --steady; for a pull-down, give --no-normalise"
    if steady is not None and (is_lacking := np.isnan(measured.logs[steady]).all(axis=0)).any():
        lacking = listed((study.samples[at].name for at in np.flatnonzero(is_lacking)), 4)
        raise EstimateWithheldError(f"no steady protein has a value in {lacking}. Name more of them.")
    for at in others if steady is None else ():
        pair = " and ".join(study.conditions[each] for each in sorted((at, first)))
        if (peak := peaks.get(at)) is None:
            remarks.warn(f"{pair} share under {LEAST_PROTEINS} proteins, too few to tell which are steady. {remedy}")
        elif peak.rival is not None:
            remarks.warn(
                f"the data cannot tell which proteins are steady between {pair}: there are two groups, a log2 fold "
                f"of {abs(peak.rival - peak.centre):.2g} apart, and every fold may be off by that. {remedy}"
            )
        elif peak.share < _LEAST_STEADY_SHARE:
            remarks.warn(
                f"the data cannot tell well which proteins are steady between {pair}: only about {peak.share:.0%} are "
                "level within their errors. Either very many change, or the two were prepared or run differently; "
                f"then a higher --min-fold is safer. {remedy}"
            )
    return found
