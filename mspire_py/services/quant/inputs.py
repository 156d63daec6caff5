"""What quantities are made from: q-values, protein groups and peaks, each fresh and at the thresholds asked for."""

from collections import Counter
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from mspire_py.model import roles
from mspire_py.model.analysis import Analysis
from mspire_py.model.arrays import Floats
from mspire_py.model.errors import EstimateWithheldError
from mspire_py.model.runs import RunFacts
from mspire_py.model.thresholds import Thresholds
from mspire_py.model.wording import listed, percent
from mspire_py.quant.levels import Ion, RunIons, ion_matrices
from mspire_py.services.fir.proteins import groups_suit
from mspire_py.services.fir.tables import accepts_any, looser_threshold
from mspire_py.services.parallel.executors import job_runner
from mspire_py.services.provenance import steps
from mspire_py.services.provenance.lookup import current, renew
from mspire_py.services.provenance.messages import Code, Remarks
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.quant.choose_peaks import renewed_peaks, settled_source
from mspire_py.services.quant.peaks import ImportedPeaks, PeakSource
from mspire_py.services.quant.protein_groups import (
    Proteins,
    grouped_proteins,
    proteins_of_hits,
    proteins_of_imports,
    proteins_of_tables,
)
from mspire_py.services.quant.samples import Sample
from mspire_py.store.engine import Store
from mspire_py.store.identifications import identifications_of
from mspire_py.store.quality import withheld_ions


class Sources(NamedTuple):
    q_values: dict[str, Analysis]
    peaks: dict[str, Analysis]
    quality: dict[str, Analysis]
    """These three are by experiment."""
    groups: Analysis | None
    why_no_groups: str | None


def quant_sources(scope: Scope, limits: Thresholds, intensities: str | None, *, with_peaks: bool = True) -> Sources:
    within = scope.experiments
    if not any(each.searches or each.ion_tables or any(run.has_features for run in each.runs) for each in within):
        raise EstimateWithheldError(
            f"{listed(scope.names)} has neither search results nor feature tables. Add some with mspire ingest."
        )
    imports = {
        each.name: settled_source(each, current(scope.of(each.name), roles.PEAKS), intensities)
        for each in within
        if with_peaks
    }
    peaks = {name: renewed_peaks(scope.of(name), None, limits, source) for name, source in imports.items() if source}
    # A program that judges its own ions leaves the PSMs no part.
    unjoined = {name for name, each in peaks.items() if each and not each.parent_ids(roles.Q_VALUES)}
    searched = [each.name for each in within if each.searches and each.name not in unjoined]
    q_values = {name: renew(scope.of(name), roles.Q_VALUES) for name in searched}
    if q_values and not unjoined and not any(accepts_any(each, limits.psm) for each in q_values.values()):
        raise EstimateWithheldError(
            f"no PSM has a q-value of {percent(limits.psm)} or less, so there is nothing to quantify."
            + looser_threshold(q_values[searched[0]], "--threshold")
        )
    groups, why = None, None
    try:
        if searched and unjoined:
            why = f"the PSMs do not cover {listed(sorted(unjoined))}"
        elif searched:
            suits = partial(groups_suit, threshold=limits.psm)
            groups = renew(
                scope.of(*searched), roles.GROUPS, suits, threshold=limits.protein, peptide_threshold=limits.psm
            )
    except EstimateWithheldError as error:
        why = str(error)
    for name in (name for name in imports if name not in peaks):
        peaks[name] = renewed_peaks(scope.of(name), q_values.get(name), limits, None)
    found = {name: each for name, each in peaks.items() if each}
    quality = {
        name: renew(
            scope.of(name), roles.QUALITY, lambda each: each.settings["threshold"] == limits.psm, threshold=limits.psm
        )
        for name in found
    }
    return Sources(q_values, found, quality, groups, why)


def load_proteins(store: Store, sources: Sources, peaks: Mapping[str, PeakSource], remarks: Remarks) -> Proteins:
    if matched := list({each.id: each for each in sources.peaks.values() if each.kind == steps.MATCH.kind}.values()):
        remarks.note(
            f"intensities are those of the features of {listed(f'analysis {each.id} (match)' for each in matched)}"
        )
    imports = [each.imported for each in peaks.values() if isinstance(each, ImportedPeaks)]
    with store.reading() as connection:
        if sources.groups:
            return grouped_proteins(connection, sources.groups)
        if imports:
            return proteins_of_imports(connection, imports, list(sources.q_values.values()), remarks)
        if sources.q_values and all(each.note(Code.PROGRAMS_OWN_Q_VALUES) for each in sources.q_values.values()):
            return proteins_of_imports(connection, [], list(sources.q_values.values()), remarks)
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
    peaks: Mapping[str, PeakSource],
    samples: list[Sample],
    proteins: Proteins,
    max_q: float,
) -> tuple[list[Ion], Floats]:
    """As `ion_matrices` gives them."""

    imports = (each.imported for each in peaks.values() if isinstance(each, ImportedPeaks))
    by_charge = all(each.has_charges for each in imports)

    def job(run: RunFacts, experiment: str) -> Callable[[], RunIons]:
        ids = (held[experiment].id if experiment in held else None for held in (sources.q_values, sources.quality))
        return partial(_of_run, scope.store, run.id, peaks[experiment], max_q, by_charge, *ids)

    jobs = (job(run, each.experiment.name) for each in samples for run in each.runs)
    fractions = [[run.fraction for run in each.runs] for each in samples]
    with job_runner(scope.store, scope.workers) as runner:
        return ion_matrices(fractions, runner.results(jobs), proteins.of_peptide.get)


def _of_run(
    store: Store,
    run_id: int,
    peaks: PeakSource,
    max_q: float,
    by_charge: bool,
    q_values: int | None,
    quality: int | None,
) -> RunIons:
    with store.reading() as connection:
        hits = identifications_of(connection, run_id, q_values, max_q).confident(max_q)
        found = peaks.of_run(connection, run_id)
        withheld = withheld_ions(connection, quality, run_id) if quality else set()
    counts = Counter(
        (peptide, ion.rpartition("/")[0], int(charge))
        for peptide, ion, charge in zip(hits.peptide, hits.ion, np.nan_to_num(hits.charge), strict=True)
    )
    areas = zip(found.ions, found.area.tolist(), found.is_transferred.tolist(), strict=True)
    ions = RunIons(counts, {ion: (area, moved) for ion, area, moved in areas if ion not in withheld}, withheld)
    return ions if by_charge else ions.without_charges()
