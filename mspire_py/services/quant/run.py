"""`mspire quant`: matrices of ions, peptides and protein groups by sample."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np

from mspire_py.model.analysis import Analysis
from mspire_py.model.arrays import Floats
from mspire_py.model.checks import check_threshold
from mspire_py.model.errors import EstimateWithheldError, MspireError
from mspire_py.model.runs import RunFacts
from mspire_py.model.wording import counted, listed, percent
from mspire_py.quant import lfq
from mspire_py.quant.levels import RunIon, ion_matrices, level_rows
from mspire_py.services.fir.proteins import protein_fir
from mspire_py.services.parallel.executors import job_runner
from mspire_py.services.provenance.lookup import (
    MATCH_KIND,
    PROTEIN_KIND,
    QUANT_KIND,
    TRANSFER_KIND,
    current_analysis,
    fresh_q_values,
    newest_covering,
    staleness,
)
from mspire_py.services.provenance.messages import Remarks, log
from mspire_py.services.quant.protein_groups import groups_of_peptides, stated_groups, why_no_groups
from mspire_py.services.quant.samples import Sample, samples_of
from mspire_py.services.transfer.run import TransferSettings, transfer
from mspire_py.store import analyses, catalog, features, transfers
from mspire_py.store.bulk import save_rows
from mspire_py.store.engine import Store
from mspire_py.store.identifications import identifications_of
from mspire_py.store.runs import run_facts


@dataclass(frozen=True)
class QuantSettings:
    threshold: float = 0.01
    """For PSMs, transfers and protein groups alike."""
    transfers: bool = True
    normalise: bool = True
    min_ratios: int = 1

    def __post_init__(self) -> None:
        check_threshold(self.threshold)
        if self.min_ratios < 1:
            raise MspireError("a protein needs at least one ratio.")


def quant(store: Store, experiments: Sequence[str], settings: QuantSettings) -> Analysis:
    remarks = Remarks()
    with store.reading() as connection:
        within = catalog.named_or_only(connection, experiments)
        runs = {each: run_facts(connection, each.id) for each in within}
    names, searched = (
        [each.name for each in within],
        [each for each in within if any(run.has_hits for run in runs[each])],
    )
    if not searched and not any(run.has_features for members in runs.values() for run in members):
        raise EstimateWithheldError(
            f"{listed(names)} has neither search results nor feature tables. Add some with mspire ingest."
        )
    parents, proteins, group_of = {each: fresh_q_values(store, each).id for each in searched}, None, {}
    if pooled := [each.name for each in searched]:
        proteins = current_analysis(
            store, pooled, PROTEIN_KIND, lambda: protein_fir(store, pooled, threshold=settings.threshold)
        )
        with store.reading() as connection:
            if not (group_of := groups_of_peptides(connection, proteins, settings.threshold)):
                raise EstimateWithheldError(why_no_groups(proteins, settings.threshold))
    peaks = {each: found for each in within if (found := _peaks_analysis(store, each.name, runs[each], settings))}
    if matched := [each for each in peaks.values() if each.kind == MATCH_KIND]:
        remarks.note(
            "intensities are those of the features of "
            f"{listed(dict.fromkeys(f'analysis {each.id} (match)' for each in matched))}"
        )
    if not proteins:
        group_of = stated_groups(store, matched, remarks)
    samples = samples_of(runs, remarks)
    with job_runner(store, None) as runner:
        sources = {each: (found.kind, found.id) for each, found in peaks.items()}
        jobs = (
            partial(_of_run, store, run, parents.get(each.experiment), sources.get(each.experiment), settings)
            for each in samples
            for run in each.runs
        )
        ions, (area, transferred, counts) = ion_matrices(
            [[run.fraction for run in each.runs] for each in samples], runner.results(jobs), group_of
        )
    if not ions:
        raise EstimateWithheldError(
            why_no_groups(proteins, settings.threshold) if proteins else "no identified feature has an intensity."
        )
    with np.errstate(divide="ignore"):
        logs = np.where(area > 0, np.log(area), np.nan)
    measured = (area > 0).any(axis=0)
    loadings = lfq.loadings(logs) if settings.normalise and measured.sum() > 1 else np.zeros(len(samples))
    if alone := [
        each.name for each, loading, has in zip(samples, loadings, measured, strict=True) if has and np.isnan(loading)
    ]:
        remarks.warn(
            f"these share fewer than {lfq.LEAST_SHARED} ions with other samples, and are not normalised: "
            f"{listed(alone)}"
        )
    if unmeasured := [each.name for each, has in zip(samples, measured, strict=True) if not has]:
        remarks.note(f"these have no peak areas, only spectral counts: {listed(unmeasured)}")
    logs -= np.nan_to_num(loadings)
    levels = {
        level: level_rows(
            ions,
            size,
            logs,
            (area, transferred, counts),
            [each.name for each in samples],
            settings.min_ratios if size == 1 else 1,
        )
        for level, size in (("ion", 3), ("peptide", 2), ("protein", 1))
    }
    rows = [
        _row(each, levels["protein"], area[:, at], transferred[:, at], loadings[at]) for at, each in enumerate(samples)
    ]
    if blanked := int((np.isnan(levels["protein"]["intensity"]) & (levels["protein"]["ions"] > 0)).sum()):
        remarks.note(
            f"there are peaks but no intensity for {counted(blanked, 'protein value')}, "
            "for want of ions shared with the other samples"
        )
    total = len(set(levels["protein"]["item"].tolist()))
    remarks.note(
        f"{counted(total, 'protein group')}{f' at a FIR of {percent(settings.threshold)}' * bool(proteins)}, "
        f"in {counted(len(samples), 'sample')}"
    )
    files = sorted({file_id for members in runs.values() for run in members for file_id in run.files})
    inputs = {
        "experiments": names,
        "known_files": files,
        "analyses": sorted({each.id for each in (proteins, *peaks.values()) if each}),
        "follows": [TRANSFER_KIND, MATCH_KIND],
    }
    with store.writing() as connection:
        summary = {"samples": rows, "proteins": total, "has_protein_fir": bool(proteins), **remarks.summary()}
        analysis = analyses.save_analysis(
            connection,
            within[0].id if len(within) == 1 else None,
            QUANT_KIND,
            parameters=asdict(settings),
            inputs=inputs,
            summary=summary,
            file_ids=files,
        )
        for level, columns in levels.items():
            save_rows(connection, "quantities", columns, analysis_id=analysis.id, level=level)
    return analysis


def _peaks_analysis(store: Store, experiment: str, runs: list[RunFacts], settings: QuantSettings) -> Analysis | None:
    """The newer of a matching and a transfer.

    Its donors must be just the accepted PSMs: an ion with a looser one is neither sought nor accepted.
    """
    newest = newest_covering(store, [experiment], [TRANSFER_KIND, MATCH_KIND])
    if newest.kind == MATCH_KIND if newest else sum(run.has_features for run in runs) > 1:
        from mspire_py.services.match.run import MatchSettings, match

        with store.reading() as connection:
            if newest and newest.parameters["donor_q"] == settings.threshold and not staleness(connection, newest):
                return newest
        log.info("mspire match has no result that fits the data now, so it runs")
        given: dict[str, Any] = (newest.parameters if newest else {}) | dict.fromkeys(
            ("threshold", "donor_q"), settings.threshold
        )
        return match(store, newest.experiments if newest else [experiment], MatchSettings(**given))
    if not any(run.ms1_count for run in runs) or not any(run.has_hits for run in runs):
        return None
    wanted = TransferSettings(settings.threshold, settings.threshold)
    return current_analysis(
        store,
        [experiment],
        TRANSFER_KIND,
        lambda: transfer(store, experiment, wanted),
        lambda found: found.parameters["donor_q"] == settings.threshold,
    )


def _of_run(
    store: Store, run: RunFacts, q_values: int | None, peaks: tuple[str, int] | None, settings: QuantSettings
) -> tuple[Counter[RunIon], dict[RunIon, tuple[float, bool]]]:
    """Each ion's PSMs, and its area with whether it was transferred."""
    with store.reading() as connection:
        hits = identifications_of(connection, run.id, q_values, settings.threshold).confident(settings.threshold)
        kind, analysis_id = peaks or (TRANSFER_KIND, 0)
        areas = features.areas if kind == MATCH_KIND else transfers.areas
        found = areas(
            connection, analysis_id, run.id, settings.threshold, settings.threshold if settings.transfers else -1
        )
    counts = Counter(
        (peptide, ion.rpartition("/")[0], int(charge))
        for peptide, ion, charge in zip(hits.peptide, hits.ion, np.nan_to_num(hits.charge), strict=True)
    )
    return counts, {
        (peptide, form, charge): (area, bool(moved)) for peptide, form, charge, area, moved in zip(*found, strict=True)
    }


def _row(sample: Sample, proteins: dict[str, Any], area: Floats, transferred: Floats, loading: float) -> dict[str, Any]:
    own = np.array(proteins["sample"]) == sample.name
    row = {
        "run": sample.name,
        "experiment": sample.experiment.name,
        "runs": len(sample.runs),
        "condition": sample.runs[0].condition,
        "replicate": sample.runs[0].replicate,
    }
    return row | {
        "ions": int((area > 0).sum()),
        "transferred_ions": int(((area > 0) & (transferred == area)).sum()),
        "proteins": int((own & ~np.isnan(proteins["intensity"])).sum()),
        "proteins_by_transfer_alone": int((own & (proteins["transferred_share"] == 1)).sum()),
        "proteins_with_spectra": int((own & (proteins["spectral_count"] > 0)).sum()),
        "loading": None if np.isnan(loading) else float(np.exp(loading)),
    }
