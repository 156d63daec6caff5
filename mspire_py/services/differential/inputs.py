"""The protein matrix and the sheet, as a differential analysis takes them."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mspire_py.differential.contrasts import Measured
from mspire_py.differential.steady import LEAST_PROTEINS, LEAST_STEADY_SHARE, least_fold, offsets
from mspire_py.model.analysis import Analysis
from mspire_py.model.arrays import Bools, Floats
from mspire_py.model.errors import EstimateWithheldError
from mspire_py.model.records import NOT_APPLICABLE, REFERENCE
from mspire_py.model.runs import RunFacts
from mspire_py.model.wording import counted, listed
from mspire_py.services.differential.study import PLEX, DescribedSample, Study
from mspire_py.services.provenance.messages import Remarks
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.quant.loading import BLANK_NAME
from mspire_py.services.quant.samples import samples_of
from mspire_py.store.quantities import protein_matrices

_LAYERS = ("intensity", "ions", "spectral_count", "withheld_ions", "transferred_share")


class Matrix(NamedTuple):
    proteins: list[str]
    measured: Measured
    transferred_share: Floats


def runs_of(scope: Scope, rows: Sequence[dict[str, Any]]) -> list[list[RunFacts]]:
    """For each of a quantification's samples."""
    # A name may start with that of its experiment, which may have been renamed since.
    known = samples_of(scope.experiments, Remarks(silent=True))
    runs = {(each.experiment.name, each.name.removeprefix(f"{each.experiment.name}/")): each.runs for each in known}
    found = []
    for row in rows:
        name = row.get("plex") or row["run"]
        endings = (name.split("/", cuts)[-1] for cuts in range(name.count("/") + 1))
        found.append(next((runs[key] for each in endings if (key := (row["experiment"], each)) in runs), []))
    return found


def sheet_columns(scope: Scope, rows: Sequence[dict[str, Any]]) -> dict[str, dict[str, str]]:
    """By sample: the sheet's other columns by their names in lower case, with `replicate` and `experiment`."""
    designs, found = {each.name: each.design for each in scope.experiments}, {}
    for row, members in zip(rows, runs_of(scope, rows), strict=True):
        values: dict[str, set[str]] = {}
        described = [each for run in members if (each := designs[row["experiment"]].get(run.name))]
        channels = [own for each in described for own in each.channels if own.name == row.get("in_sheet")]
        for attributes in [each.attributes for each in channels] or [each.attributes for each in described]:
            for name, value in attributes.items():
                if value != NOT_APPLICABLE:
                    values.setdefault(name.lower(), set()).add(value)
        columns = {name: "+".join(sorted(own)) for name, own in values.items()}
        if channels:  # Repeated runs of one mixture are one plex.
            columns[PLEX] = f"{row['experiment']}/{described[0].replicate or row['plex']}"
        found[row["run"]] = columns | {"replicate": row["replicate"] or "", "experiment": row["experiment"]}
    return found


def described_samples(scope: Scope, quantities: Analysis, asked_for: str, remarks: Remarks) -> list[DescribedSample]:
    """`asked_for` has the conditions that the user named."""
    rows = [row for row in quantities.summary["samples"] if row.get("role") != REFERENCE]
    columns, runs, found = sheet_columns(scope, rows), runs_of(scope, rows), []
    with_signal = {row["condition"] for row in rows if not row.get("likely_blank")}
    fractions = {run.fraction for each in runs for run in each}
    left_out: dict[str, list[str]] = {}
    for row, members in zip(rows, runs, strict=True):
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
        is_whole = {run.fraction for run in members} == fractions
        found.append(DescribedSample(row["run"], row["condition"], columns[row["run"]], is_whole, row.get("plex")))
    if len({each.condition for each in found}) < 2:
        lacks = "".join(f" {listed(names, 3)}: {reason}." for reason, names in left_out.items())
        raise EstimateWithheldError(
            f"finding changes takes intensities in two conditions.{lacks} A sample sheet, ingested with --design, "
            "gives the conditions."
        )
    for reason, names in left_out.items():
        remarks.warn(f"these have {reason}, and are left out of the tests: {listed(names, 6)}")
    if faint := sorted({each.condition for each in found} - with_signal):
        remarks.warn(
            f"the samples of {listed(faint)} are all faint. "
            "If this is a pull-down, run mspire differential --no-normalise."
        )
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
    plexes = np.array([each.plex or "" for each in samples])
    for plex in filter(None, np.unique(plexes)):
        # A protein that a plex never identified is not absent from its channels.
        is_unknown[:, plexes == plex] |= np.isnan(intensity[:, plexes == plex]).all(axis=1, keepdims=True)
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


def levelled(
    measured: Measured, study: Study, weights: Floats, steady: Bools | None, remarks: Remarks
) -> tuple[Floats, float]:
    """For a contrast: what to subtract from each sample, and the least fold that its background calls for.

    Its conditions are held against that with the most values.
    """
    seen = study.design.sums(1.0 * ~np.isnan(measured.logs)) > 0
    first, *others = sorted(
        np.flatnonzero(weights).tolist(), key=lambda at: -seen[:, study.design.condition == at].mean()
    )
    found, peaks = offsets(measured.logs, measured.ions, study.design, steady, [first, *others])
    remedy = "Name some with mspire differential --steady, or for a pull-down give it --no-normalise"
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
        elif peak.share < LEAST_STEADY_SHARE:
            remarks.warn(
                f"the data cannot tell well which proteins are steady between {pair}: only about {peak.share:.0%} are "
                "unchanged to within their errors. Either very many change, or the two were prepared or run "
                f"differently. {remedy}"
            )
    return found, least_fold(peaks.values())
