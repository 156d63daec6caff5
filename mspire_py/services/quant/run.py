"""`mspire quant`: matrices of ions, peptides and protein groups by sample."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from mspire_py.formats import impurity_sheet
from mspire_py.formats.source import Source
from mspire_py.model.analysis import Analysis
from mspire_py.model.arrays import Floats
from mspire_py.model.errors import EstimateWithheldError, MspireError
from mspire_py.model.measured_ions import OWN
from mspire_py.model.run_kinds import DIA, is_isobaric
from mspire_py.model.runs import files_of
from mspire_py.model.thresholds import Thresholds
from mspire_py.model.wording import counted, listed, percent
from mspire_py.quant.levels import level_rows
from mspire_py.quant.reporter_values import Impurities
from mspire_py.services.provenance import steps
from mspire_py.services.provenance.messages import Code, Remarks, remark_on_kinds
from mspire_py.services.provenance.record import Task
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.quant.channels import channel_matrix
from mspire_py.services.quant.heavy import heavy_plexes, settled_scheme
from mspire_py.services.quant.inputs import Sources, load_ions, load_proteins, quant_sources
from mspire_py.services.quant.isobaric import ReporterSettings, isobaric_plexes
from mspire_py.services.quant.labels import check_labels, family_named, family_of, no_channels, possible_kits
from mspire_py.services.quant.loading import normalised
from mspire_py.services.quant.matrix import IonMatrix
from mspire_py.services.quant.peaks import PeakSource, peak_source
from mspire_py.services.quant.protein_groups import Proteins, proteins_to_list
from mspire_py.services.quant.samples import Sample, samples_of, with_imports
from mspire_py.services.quant.swaps import look_for_swaps
from mspire_py.store.bulk import save_rows


@dataclass(frozen=True)
class QuantSettings:
    thresholds: Thresholds = field(default_factory=Thresholds)
    transfers: bool = True
    normalise: bool = True
    min_ratios: int = 1
    ignore_labels: bool = False
    label: str | None = None
    min_purity: float = 0.5
    impurities: Impurities = field(default_factory=dict)
    imported_reporters: bool = False
    """Whether a program's own are used even where the spectra are stored."""

    def __post_init__(self) -> None:
        if self.min_ratios < 1:
            raise MspireError("a protein needs at least one ratio.")
        if not 0 <= self.min_purity <= 1:
            raise MspireError("--min-purity is a share, from 0 to 1.")
        if self.label and self.ignore_labels:
            raise MspireError("give one of --label and --ignore-labels.")
        if self.label:
            family_named(self.label)

    @classmethod
    def kept(cls, analysis: Analysis, _: Scope) -> "QuantSettings":
        given = analysis.parameters
        thresholds = Thresholds.of(given["threshold"], given.get("protein_threshold"), given.get("transfer_threshold"))
        return cls(thresholds, **{each.name: given[each.name] for each in fields(cls)[1:] if each.name in given})

    def parameters(self) -> dict[str, Any]:
        limits = self.thresholds
        return {
            "threshold": limits.psm,
            "protein_threshold": limits.protein,
            "transfer_threshold": limits.transfer,
            **{name: getattr(self, name) for name in [each.name for each in fields(self)[1:]]},
        }


def quant(scope: Scope, settings: QuantSettings, intensities: str | None = None) -> Analysis:
    """`intensities` says whose are used from now on. The current peaks keep that choice."""
    limits = settings.thresholds
    runs = [run for each in scope.experiments for run in each.runs]
    family = None if settings.ignore_labels else family_of(scope.experiments, settings.label)
    if is_isobaric(family):
        if bare := [each.name for each in scope.experiments if not each.searches]:
            raise no_channels(
                f"reporter ions are quantified by their PSMs, and {listed(bare)} has none. Ingest the search"
            )
        settings = replace(settings, imported_reporters=intensities.casefold() != OWN) if intensities else settings
    sources = quant_sources(scope, limits, intensities, with_peaks=not is_isobaric(family))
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
    if family:
        matrix = _labelled(scope, sources, peaks, samples, proteins, family, settings, remarks)
    else:
        matrix = _label_free(scope, sources, peaks, samples, proteins, settings, remarks)
    samples, ions, layers, plexes = matrix.samples, matrix.ions, matrix.layers, matrix.plexes
    logs, loadings, is_blank = matrix.normalised
    remark_on_kinds(
        (run for each in scope.experiments if each.name not in imports for run in each.runs), [DIA], remarks
    )

    listing = proteins_to_list(proteins, (ion[0] for ion in ions), limits.protein, remarks)
    names, own = [each.name for each in samples], np.flatnonzero([ion[0] in listing for ion in ions])
    levels = {
        "ion": level_rows(ions, 3, logs, layers, names, 1, plexes),
        "peptide": level_rows(ions, 2, logs, layers, names, 1, plexes),
        "protein": level_rows(
            [ions[at] for at in own], 1, logs[own], layers[:, own], names, settings.min_ratios, plexes
        ),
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
    for described, sample, channel in zip(rows, samples, matrix.summary.pop("channels", ()), strict=False):
        described |= _of_channel(sample, channel)
    look_for_swaps(by_protein, rows, plexes, remarks)
    summary: dict[str, Any] = {"samples": rows, "proteins": total, "has_protein_fir": bool(sources.groups)}
    summary["proteins_with_intensity"] = len(set(by_protein["item"][~np.isnan(by_protein["intensity"])].tolist()))
    summary["has_imported_protein_q"] = not sources.groups and any(q is not None for q in proteins.q_value.values())
    summary["measured_by"] = sorted(
        {imports[name].parameters["program"] if name in imports else OWN for name in sources.peaks}
    )
    summary |= matrix.summary
    if len(summary["measured_by"]) > 1:
        remarks.warn(f"the intensities of {listed(summary['measured_by'])} are pooled, and may not be comparable")
    files = files_of(runs)
    with task.record(settings.parameters(), summary, files) as (connection, analysis):
        for level, columns in levels.items():
            columns["protein_q_value"] = [proteins.q_value.get(name) for name in columns["protein"]]
            save_rows(connection, "quantities", columns, analysis_id=analysis.id, level=level)
    return analysis


def _label_free(
    scope: Scope,
    sources: Sources,
    peaks: Mapping[str, PeakSource],
    samples: list[Sample],
    proteins: Proteins,
    settings: QuantSettings,
    remarks: Remarks,
) -> IonMatrix:
    ions, layers = load_ions(scope, sources, peaks, samples, proteins, settings.thresholds.psm)
    layers[1][:, [not each.has_evidence for each in samples]] = np.nan
    if not settings.transfers and not all(each.has_evidence for each in samples):
        remarks.warn("the table does not say which of its ions were transferred, so none could be left out")
    if not ions:
        raise EstimateWithheldError(
            "no sample has an accepted PSM, feature or imported ion, so there is nothing to quantify."
        )
    runs = [run for each in scope.experiments for run in each.runs]
    check_labels(runs, [ion[1] for ion in ions], remarks if settings.ignore_labels else None)
    return IonMatrix(samples, ions, layers, normalised(layers[0], samples, settings.normalise, remarks))


def _labelled(
    scope: Scope,
    sources: Sources,
    peaks: Mapping[str, PeakSource],
    samples: list[Sample],
    proteins: Proteins,
    family: str,
    settings: QuantSettings,
    remarks: Remarks,
) -> IonMatrix:
    max_q, summary = settings.thresholds.psm, dict[str, Any]()
    named: Callable[[str], str | None]
    if is_isobaric(family):
        kits = possible_kits(scope.experiments, family, settings.label)
        reading = ReporterSettings(max_q, settings.min_purity, settings.impurities, settings.imported_reporters)
        plexes, kit, summary["measured_by"] = isobaric_plexes(scope, sources, samples, kits, reading, remarks)
        summary["label"], named = kit.name, kit.channel_called
    else:
        scheme = settled_scheme(scope, sources, family, settings.label, max_q)
        plexes = heavy_plexes(scope, sources, peaks, samples, scheme, max_q, remarks)
        summary["label"], named = scheme.name, str
    remarks.note(f"the samples are the channels of {summary['label']}")
    matrix = channel_matrix(plexes, scope.experiments, named, proteins.of_peptide.get, settings.normalise, remarks)
    if not matrix.layers[0].any():
        raise no_channels(f"no channel of {summary['label']} that holds a sample has an intensity")
    matrix.summary |= summary | {"is_isobaric": is_isobaric(family)}
    return matrix


def _row(sample: Sample, proteins: dict[str, Any], own: list[int], layers: Floats, loading: float) -> dict[str, Any]:
    area, transferred, _, withheld = layers
    row = {
        "run": sample.name,
        "experiment": sample.experiment.name,
        "runs": len(sample.runs),
        "condition": sample.condition,
        "replicate": sample.replicate,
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


def _of_channel(sample: Sample, channel: str) -> dict[str, Any]:
    assert sample.channel
    return {"plex": sample.plex, "channel": channel, "role": sample.channel.role, "in_sheet": sample.channel.name}


def read_impurities(path: Path | None) -> Impurities:
    return impurity_sheet.read(Source(path)) if path else {}
