"""What quantities are made from: q-values, protein groups and peaks, each fresh and at the thresholds asked for."""

from collections import Counter
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mspire_py.model import roles
from mspire_py.model.analysis import Analysis
from mspire_py.model.arrays import Floats
from mspire_py.model.errors import EstimateWithheldError
from mspire_py.model.runs import RunFacts
from mspire_py.model.thresholds import Thresholds
from mspire_py.model.wording import listed, percent
from mspire_py.quant.levels import Ion, RunIon, ion_matrices
from mspire_py.services.fir.proteins import groups_suit
from mspire_py.services.fir.tables import accepts_any, looser_threshold
from mspire_py.services.parallel.executors import job_runner
from mspire_py.services.provenance import steps
from mspire_py.services.provenance.lookup import current, renew
from mspire_py.services.provenance.messages import Remarks
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.quant.protein_groups import Proteins, grouped_proteins, proteins_of_hits, proteins_of_tables
from mspire_py.services.quant.samples import Sample
from mspire_py.store import features, transfers
from mspire_py.store.engine import Store
from mspire_py.store.identifications import identifications_of


class Sources(NamedTuple):
    q_values: dict[str, Analysis]
    peaks: dict[str, Analysis]
    """These two are by experiment."""
    groups: Analysis | None
    why_no_groups: str | None


def quant_sources(scope: Scope, limits: Thresholds) -> Sources:
    within = scope.experiments
    searched = [each.name for each in within if each.searches]
    if not searched and not any(run.has_features for each in within for run in each.runs):
        raise EstimateWithheldError(
            f"{listed(scope.names)} has neither search results nor feature tables. Add some with mspire ingest."
        )
    q_values = {name: renew(scope.of(name), roles.Q_VALUES) for name in searched}
    if q_values and not any(accepts_any(each, limits.psm) for each in q_values.values()):
        raise EstimateWithheldError(
            f"no PSM has a q-value of {percent(limits.psm)} or less, so there is nothing to quantify."
            + looser_threshold(q_values[searched[0]], "--threshold")
        )
    groups, why = None, None
    try:
        if searched:
            suits = partial(groups_suit, threshold=limits.psm)
            groups = renew(
                scope.of(*searched), roles.GROUPS, suits, threshold=limits.protein, peptide_threshold=limits.psm
            )
    except EstimateWithheldError as error:
        why = str(error)
    peaks = {each.name: _peaks(scope.of(each.name), q_values.get(each.name), limits) for each in within}
    return Sources(q_values, {name: found for name, found in peaks.items() if found}, groups, why)


def _peaks(scope: Scope, q_values: Analysis | None, limits: Thresholds) -> Analysis | None:
    """From a transfer or a matching, whichever is current.

    Its donors must be just the accepted PSMs: an ion with a looser one is neither sought nor accepted.
    """
    runs, held = scope.experiment.runs, current(scope, roles.PEAKS)
    wanted: dict[str, Any] = {"threshold": limits.transfer, "donor_q": limits.psm}
    if held.kind == steps.MATCH.kind if held else sum(run.has_features for run in runs) > 1:
        step = steps.MATCH
    elif q_values and accepts_any(q_values, limits.psm) and any(run.ms1_count for run in runs):
        step, wanted = steps.TRANSFER, wanted | {"needs_decoys": False}
    else:
        return None
    return renew(scope, roles.PEAKS, lambda found: found.parameters["donor_q"] == limits.psm, step, **wanted)


def load_proteins(store: Store, sources: Sources, remarks: Remarks) -> Proteins:
    if matched := list({each.id: each for each in sources.peaks.values() if each.kind == steps.MATCH.kind}.values()):
        remarks.note(
            f"intensities are those of the features of {listed(f'analysis {each.id} (match)' for each in matched)}"
        )
    with store.reading() as connection:
        if sources.groups:
            return grouped_proteins(connection, sources.groups)
        if sources.q_values:
            remarks.warn(
                f"proteins are as the searches name them, and have no FIR of their own: {sources.why_no_groups}"
            )
            return proteins_of_hits(connection, list(sources.q_values.values()))
        stated = proteins_of_tables(connection, matched)
    remarks.warn(
        "proteins are as the feature tables name them, and have no FIR of their own. "
        "A peptide with none stands for itself."
    )
    return stated


def load_ions(
    scope: Scope,
    sources: Sources,
    samples: list[Sample],
    proteins: Proteins,
    limits: Thresholds,
    *,
    with_transfers: bool,
) -> tuple[list[Ion], Floats]:
    """As `ion_matrices` gives them."""
    q_values = {name: each.id for name, each in sources.q_values.items()}
    peaks = {name: (each.kind, each.id) for name, each in sources.peaks.items()}
    most = limits.psm, limits.transfer if with_transfers else -1
    jobs = (
        partial(_of_run, scope.store, run, q_values.get(each.experiment.name), peaks.get(each.experiment.name), *most)
        for each in samples
        for run in each.runs
    )
    fractions = [[run.fraction for run in each.runs] for each in samples]
    with job_runner(scope.store, scope.workers) as runner:
        return ion_matrices(fractions, runner.results(jobs), proteins.of_peptide.get)


def _of_run(
    store: Store,
    run: RunFacts,
    q_values: int | None,
    peaks: tuple[str, int] | None,
    max_q: float,
    max_transfer_q: float,
) -> tuple[Counter[RunIon], dict[RunIon, tuple[float, bool]]]:
    """Each ion's PSMs, and its area with whether it was transferred."""
    with store.reading() as connection:
        hits = identifications_of(connection, run.id, q_values, max_q).confident(max_q)
        kind, analysis_id = peaks or (steps.TRANSFER.kind, 0)
        areas = features.areas if kind == steps.MATCH.kind else transfers.areas
        found = areas(connection, analysis_id, run.id, max_q, max_transfer_q)
    counts = Counter(
        (peptide, ion.rpartition("/")[0], int(charge))
        for peptide, ion, charge in zip(hits.peptide, hits.ion, np.nan_to_num(hits.charge), strict=True)
    )
    return counts, {
        (peptide, form, charge): (area, bool(moved)) for peptide, form, charge, area, moved in zip(*found, strict=True)
    }
