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
from mspire_py.services.quant.samples import samples_of
from mspire_py.store.quantities import protein_matrices

_LAYERS = ("intensity", "ions", "spectral_count", "withheld_ions", "transferred_share")
_LEAST_STEADY_SHARE = 0.64


class Matrix(NamedTuple):
    proteins: list[str]
    measured: Measured
    transferred_share: Floats


def described_samples(scope: Scope, quantities: Analysis, remarks: Remarks) -> list[DescribedSample]:
    runs = {each.name: each.runs for each in samples_of(scope.experiments, Remarks(silent=True))}
    designs, found = {each.name: each.design for each in scope.experiments}, []
    left_out: dict[str, list[str]] = {}
    for row in quantities.summary["samples"]:
        reasons = {"no condition": not row["condition"], "no intensities": not row["ions"]}
        reasons["the look of a blank"] = row.get("likely_blank", False)
        if reason := next((name for name, holds in reasons.items() if holds), None):
            left_out.setdefault(reason, []).append(row["run"])
            continue
        values: dict[str, set[str]] = {}
        for run in runs[row["run"]]:
            for name, value in designs[row["experiment"]][run.name].attributes.items():
                values.setdefault(name.lower(), set()).add(value)
        columns = {name: "+".join(sorted(own)) for name, own in values.items()}
        columns |= {"replicate": row["replicate"] or "", "experiment": row["experiment"]}
        found.append(DescribedSample(row["run"], row["condition"], columns))
    if len({each.condition for each in found}) < 2:
        lacks = "".join(f" {listed(names, 3)}: {reason}." for reason, names in left_out.items())
        raise EstimateWithheldError(
            f"finding changes takes intensities in two conditions.{lacks} A sample sheet, ingested with --design, "
            "gives the conditions."
        )
    for reason, names in left_out.items():
        remarks.warn(f"these have {reason}, and are left out of the tests: {listed(names, 6)}")
    return found


def load_matrix(scope: Scope, quantities: Analysis, samples: Sequence[str]) -> Matrix:
    """Less the proteins that have no value in these samples."""
    with scope.store.reading() as connection:
        proteins, layers = protein_matrices(connection, quantities.id, samples, _LAYERS)
    if not (kept := ~np.isnan(layers[0]).all(axis=1)).any():
        raise EstimateWithheldError("no protein has an intensity, so there is nothing to test.")
    intensity, ions, spectra, withheld, transferred = layers[:, kept]
    measured = Measured(np.log2(intensity), np.nan_to_num(ions), (ions > 0) | (spectra > 0), withheld > 0)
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
    return rows


def levelled(measured: Measured, study: Study, steady: Bools | None, remarks: Remarks) -> Floats:
    """What to subtract from each sample."""
    found, peaks = offsets(measured.logs, measured.ions, study.design, steady)
    remedy = "Name some with --steady; for a pull-down, give --no-normalise"
    if steady is not None:
        remarks.note(f"the samples are levelled on {counted(int(steady.sum()), 'steady protein')}")
        if lacking := [
            each.name for each, own in zip(study.samples, measured.logs[steady].T, strict=True) if np.isnan(own).all()
        ]:
            raise EstimateWithheldError(f"no steady protein has a value in {listed(lacking, 4)}. Name more of them.")
    for at, name in enumerate(study.conditions[1:] if steady is None else (), 1):
        pair = f"{name} and {study.conditions[0]}"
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
