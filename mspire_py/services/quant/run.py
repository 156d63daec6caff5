"""`mspire quant`: matrices of ions, peptides and protein groups by sample."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mspire_py.model.analysis import Analysis
from mspire_py.model.arrays import Floats
from mspire_py.model.errors import EstimateWithheldError, MspireError
from mspire_py.model.measured_ions import OWN
from mspire_py.model.run_kinds import DIA
from mspire_py.model.runs import files_of
from mspire_py.model.thresholds import Thresholds
from mspire_py.model.wording import counted, listed, percent
from mspire_py.quant.levels import level_rows
from mspire_py.quant.likeness import misplaced_samples
from mspire_py.services.provenance import steps
from mspire_py.services.provenance.messages import Code, Remarks, remark_on_kinds
from mspire_py.services.provenance.record import Task
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.quant.inputs import load_ions, load_proteins, quant_sources
from mspire_py.services.quant.labels import check_labels
from mspire_py.services.quant.loading import normalised
from mspire_py.services.quant.peaks import peak_source
from mspire_py.services.quant.protein_groups import proteins_to_list
from mspire_py.services.quant.samples import Sample, samples_of, with_imports
from mspire_py.store.bulk import save_rows


@dataclass(frozen=True)
class QuantSettings:
    thresholds: Thresholds = field(default_factory=Thresholds)
    transfers: bool = True
    normalise: bool = True
    min_ratios: int = 1
    ignore_labels: bool = False

    def __post_init__(self) -> None:
        if self.min_ratios < 1:
            raise MspireError("a protein needs at least one ratio.")

    @classmethod
    def kept(cls, analysis: Analysis, _: Scope) -> "QuantSettings":
        given = analysis.parameters
        thresholds = Thresholds.of(given["threshold"], given.get("protein_threshold"), given.get("transfer_threshold"))
        return cls(
            thresholds, given["transfers"], given["normalise"], given["min_ratios"], given.get("ignore_labels", False)
        )

    def parameters(self) -> dict[str, Any]:
        limits = self.thresholds
        return {
            "threshold": limits.psm,
            "protein_threshold": limits.protein,
            "transfer_threshold": limits.transfer,
            **{name: getattr(self, name) for name in ("transfers", "normalise", "min_ratios", "ignore_labels")},
        }


def quant(scope: Scope, settings: QuantSettings, intensities: str | None = None) -> Analysis:
    """`intensities` says whose are used from now on. The current peaks keep that choice."""
    limits = settings.thresholds
    runs = [run for each in scope.experiments for run in each.runs]
    if not settings.ignore_labels:
        check_labels(runs, ())
    sources = quant_sources(scope, limits, intensities)
    parents = [*sources.q_values.values(), sources.groups, *sources.peaks.values(), *sources.quality.values()]
    task = Task(scope, steps.QUANT, settings, parents)
    if stored := task.stored_equal():
        return stored
    remarks = task.remarks
    most = limits.psm, limits.transfer if settings.transfers else None
    peaks = {each.name: peak_source(scope, sources.peaks.get(each.name), *most) for each in scope.experiments}
    imports = {name: each for name, each in sources.peaks.items() if each.kind == steps.IMPORT.kind}
    proteins = load_proteins(scope.store, sources, peaks, remarks)
    samples = with_imports(samples_of(scope.experiments, remarks), imports, remarks)
    ions, layers = load_ions(scope, sources, peaks, samples, proteins, limits.psm)
    layers[1][:, [not each.has_evidence for each in samples]] = np.nan
    if not settings.transfers and not all(each.has_evidence for each in samples):
        remarks.warn("the table does not say which of its ions were transferred, so none could be left out")
    if not ions:
        raise EstimateWithheldError(
            "no sample has an accepted PSM, feature or imported ion, so there is nothing to quantify."
        )
    check_labels(runs, [ion[1] for ion in ions], remarks if settings.ignore_labels else None)
    remark_on_kinds(
        (run for each in scope.experiments if each.name not in imports for run in each.runs), [DIA], remarks
    )
    logs, loadings, is_blank = normalised(layers[0], samples, settings.normalise, remarks)

    listing = proteins_to_list(proteins, (ion[0] for ion in ions), limits.protein, remarks)
    names, own = [each.name for each in samples], np.flatnonzero([ion[0] in listing for ion in ions])
    levels = {
        "ion": level_rows(ions, 3, logs, layers, names, 1),
        "peptide": level_rows(ions, 2, logs, layers, names, 1),
        "protein": level_rows([ions[at] for at in own], 1, logs[own], layers[:, own], names, settings.min_ratios),
    }
    by_protein = levels["protein"]
    if blanked := int((np.isnan(by_protein["intensity"]) & (by_protein["ions"] > 0)).sum()):
        remarks.note(
            f"there are peaks but no intensity for {counted(blanked, 'protein value')}, "
            "because those samples share no ions of the protein with the others"
        )
    total = len(set(by_protein["item"].tolist()))
    is_controlled = bool(sources.groups) and all(each.code != Code.PROTEINS_NOT_CONTROLLED for each in remarks.notes)
    surety = f" at a FIR of {percent(limits.protein)}" if is_controlled else ""
    remarks.note(f"{counted(total, 'protein group')}{surety}, in {counted(len(samples), 'sample')}")

    own_rows = defaultdict(list)
    for row, name in enumerate(by_protein["sample"]):
        own_rows[name].append(row)
    rows = [
        _row(each, by_protein, own_rows[each.name], layers[:, :, at], loadings[at])
        | {"likely_blank": bool(is_blank[at])}
        for at, each in enumerate(samples)
    ]
    _look_for_swaps(by_protein, rows, remarks)
    summary: dict[str, Any] = {"samples": rows, "proteins": total, "has_protein_fir": bool(sources.groups)}
    summary["has_imported_protein_q"] = not sources.groups and any(q is not None for q in proteins.q_value.values())
    summary["measured_by"] = sorted(
        {imports[name].parameters["program"] if name in imports else OWN for name in sources.peaks}
    )
    if len(summary["measured_by"]) > 1:
        remarks.warn(f"the intensities of {listed(summary['measured_by'])} are pooled, and may not be comparable")
    files = files_of(runs)
    with task.record(settings.parameters(), summary, files) as (connection, analysis):
        for level, columns in levels.items():
            columns["protein_q_value"] = [proteins.q_value.get(name) for name in columns["protein"]]
            save_rows(connection, "quantities", columns, analysis_id=analysis.id, level=level)
    return analysis


def _row(sample: Sample, proteins: dict[str, Any], own: list[int], layers: Floats, loading: float) -> dict[str, Any]:
    area, transferred, _, withheld = layers
    row = {
        "run": sample.name,
        "experiment": sample.experiment.name,
        "runs": len(sample.runs),
        "condition": sample.runs[0].condition,
        "replicate": sample.runs[0].replicate,
    }
    return row | {
        "ions": int((area > 0).sum()),
        "transferred_ions": int(((area > 0) & (transferred == area)).sum()) if sample.has_evidence else None,
        "withheld_ions": int(withheld.sum()),
        "proteins": int((~np.isnan(proteins["intensity"][own])).sum()),
        "proteins_by_transfer_alone": int((proteins["transferred_share"][own] == 1).sum())
        if sample.has_evidence
        else None,
        "proteins_with_spectra": int((proteins["spectral_count"][own] > 0).sum()),
        "loading": None if np.isnan(loading) else float(np.exp(loading)),
    }


def _look_for_swaps(proteins: dict[str, Any], samples: list[dict[str, Any]], remarks: Remarks) -> None:
    """A sample's row gains `sits_with`."""
    column = {row["run"]: at for at, row in enumerate(samples)}
    logs = np.full((int(proteins["item"].max(initial=0)) + 1, len(samples)), np.nan)
    logs[proteins["item"].astype(int), [column[name] for name in proteins["sample"]]] = np.log(proteins["intensity"])
    for at, like in misplaced_samples(logs, [None if row["likely_blank"] else row["condition"] for row in samples]):
        own, other = samples[at], samples[like]
        own["sits_with"] = (
            f"it is more like {other['run']}, of condition {other['condition']}, than like any replicate of its own "
            f"condition {own['condition']}. Check the sample sheet for a swap; a strong batch or donor effect looks "
            "the same"
        )
        remarks.warn(f"{own['run']} may be swapped: {own['sits_with']}", Code.POSSIBLE_SWAP)
