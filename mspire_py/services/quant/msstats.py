"""The ions' quantities, as MSstats and MSstatsTMT take them."""

from collections.abc import Iterator, Sequence
from typing import Any

from mspire_py.formats.table_writer import write_for_program as write_for_program
from mspire_py.model import roles
from mspire_py.model.analysis import Analysis
from mspire_py.model.errors import MspireError
from mspire_py.model.records import REFERENCE
from mspire_py.model.table import Table
from mspire_py.model.wording import listed
from mspire_py.services.differential.inputs import sheet_columns
from mspire_py.services.differential.study import subject_column
from mspire_py.services.provenance.lookup import current
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.quant.tables import by_item
from mspire_py.store.engine import Store

_MSSTATS = {
    "ProteinName": str,
    "PeptideSequence": str,
    "PrecursorCharge": int,
    "FragmentIon": str,
    "ProductCharge": str,
    "IsotopeLabelType": str,
}
_MSSTATS |= {"Condition": str, "BioReplicate": str, "Run": str, "Intensity": float, "Evidence": str}


_MSSTATS_TMT = {"ProteinName": str, "PeptideSequence": str, "Charge": int, "PSM": str, "Mixture": str}
_MSSTATS_TMT |= {
    "TechRepMixture": int,
    "Run": str,
    "Channel": str,
    "Condition": str,
    "BioReplicate": str,
    "Intensity": float,
}


def msstats_table(store: Store, analysis: Analysis) -> Table:
    """A row for every ion of a quantified protein in every sample, as MSstats wants for label-free data."""
    if analysis.summary.get("is_isobaric"):
        raise MspireError("these are reporter ions, which go to MSstatsTMT. Run mspire export msstatstmt.")
    samples = [each for each in _described(analysis) if each.get("role") != REFERENCE]
    subjects = _subjects(store, analysis, samples)
    rows = (
        (
            *key,
            "NA",
            "NA",
            "L",
            each["condition"],
            subjects[each["run"]],
            each["run"],
            *found.get(each["run"], (None, None))[:2],
        )
        for key, found in _ions(store, analysis)
        for each in samples
    )
    return Table(list(_MSSTATS.items()), rows)


def msstats_tmt_table(store: Store, analysis: Analysis) -> Table:
    """A row for every ion in every channel of the plexes that have it. A plex's fractions are one run."""
    if not analysis.summary.get("is_isobaric"):
        raise MspireError("MSstatsTMT takes reporter ions, and these are none. Run mspire export msstats.")
    samples = _described(analysis)
    subjects, plexes = _subjects(store, analysis, samples), dict[str, list[dict[str, Any]]]()
    for each in samples:
        plexes.setdefault(each["plex"], []).append(each)
    # Plexes with the same subjects in the same channels are repeated runs of one mixture.
    mixtures: dict[tuple[Any, ...], list[str]] = {}
    design: dict[str, list[tuple[Any, ...]]] = {}
    for plex, own in plexes.items():
        held = [
            (
                each["channel"],
                *(("Norm",) * 2 if each["role"] == REFERENCE else (each["condition"], subjects[each["run"]])),
            )
            for each in own
        ]
        (runs := mixtures.setdefault(tuple(held), [])).append(plex)
        design[plex] = [(runs[0], len(runs), plex, *each) for each in held]
    rows = (
        (*key, f"{key[1]}_{key[2]}", *described, found.get(each["run"], (None,))[0])
        for key, found in _ions(store, analysis)
        for plex, own in plexes.items()
        if any(each["run"] in found for each in own)
        for each, described in zip(own, design[plex], strict=True)
    )
    return Table(list(_MSSTATS_TMT.items()), rows)


def _described(analysis: Analysis) -> list[dict[str, Any]]:
    if not (samples := [each for each in analysis.summary["samples"] if each["ions"]]):
        raise MspireError("MSstats needs peak areas, and there are only spectral counts. Ingest the spectra.")
    if bare := [each["run"] for each in samples if not each["condition"] and each.get("role") != REFERENCE]:
        raise MspireError(
            f"MSstats needs a condition for {listed(bare)}. Ingest a sample sheet, and run mspire quant again."
        )
    return samples


def _subjects(store: Store, analysis: Analysis, samples: list[dict[str, Any]]) -> dict[str, str]:
    """By sample. MSstats takes one BioReplicate in two conditions for a pair, so only named subjects are shared."""
    scope = Scope.reading(store, analysis.experiments)
    columns = sheet_columns(scope, samples)
    subject, is_numbered = subject_column(list(columns.values()))
    if is_numbered and (tested := current(scope, roles.DIFFERENTIAL)):
        is_numbered = subject not in tested.parameters["blocks"]
    names = {run: own.get(subject) or run for run, own in columns.items()}
    return {
        each["run"]: f"{each['condition']}_{names[each['run']]}" if is_numbered else names[each["run"]]
        for each in samples
    }


def _ions(store: Store, analysis: Analysis) -> Iterator[tuple[Sequence[Any], dict[str, Sequence[Any]]]]:
    proteins = {each.key[0] for each in by_item(store, analysis, "protein")}
    for key, found, _ in by_item(store, analysis, "ion"):
        if key[0] in proteins and any(values[0] for values in found.values()):
            yield key, found
