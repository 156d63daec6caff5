"""The inputs that steps watch.

A fingerprint is made of content and never of ids, so that it holds in a copy of the store. Stored analyses hold
these texts: a change to one makes them all stale, unless a migration rewrites them.
"""

import json
from collections.abc import Callable, Iterable
from typing import Any

from mspire_py.model.analysis import Contents
from mspire_py.model.runs import RunFacts
from mspire_py.store.catalog import StoredSearch
from mspire_py.store.experiment_data import ExperimentData


def _fingerprint(*parts: Any) -> str:
    return json.dumps(parts, sort_keys=True)


def _files(data: ExperimentData, items: Iterable[tuple[Any, ...]]) -> Contents:
    """Each item is a file's id, and whatever else decides how it was read."""
    return {_fingerprint(data.files[key].content_sha256[:16], *rest): data.files[key].name for key, *rest in items}


def search_contents(data: ExperimentData, searches: Iterable[StoredSearch]) -> Contents:
    return _files(data, ((each.source_file_id, each.run, each.decoy_count) for each in searches))


def _spectra(data: ExperimentData, runs: Iterable[RunFacts]) -> Contents:
    return _files(data, ((run.spectra_file, run.name) for run in runs if run.spectra_file))


def _references(data: ExperimentData) -> Contents:
    annotated = _files(data, ((each.source_file_id, each.kind, each.settings) for each in data.annotations))
    return _files(data, ((each.source_file_id, each.decoy_ratio) for each in data.databases)) | annotated


def _decoy_ratios(data: ExperimentData) -> Contents:
    """A ratio of 1 is assumed anyway."""
    databases = [*data.databases, *filter(None, map(data.database_of, data.searches))]
    return {_fingerprint(each.decoy_ratio): each.name for each in databases if each.decoy_ratio not in (None, 1)}


def _design(what: str, *columns: str) -> Callable[[ExperimentData], Contents]:
    """A run of which the sheet says nothing in these columns has no item."""

    def contents(data: ExperimentData) -> Contents:
        rows = {run.name: [getattr(run, name) for name in columns] for run in data.runs}
        return {
            _fingerprint(name, *values): f"the {what} of {name}"
            for name, values in rows.items()
            if any(each is not None and each is not False for each in values)
        }

    return contents


DESIGN: dict[str, Callable[[ExperimentData], Contents]] = {
    "blanks": _design("role", "is_blank"),
    "fractions": _design("fraction", "fraction"),
    "transfer groups": _design("transfer group", "transfer_group"),
    "samples": lambda data: (
        _design("condition or replicate", "condition", "replicate")(data)
        | {
            _fingerprint(run, *each[:-1]): f"the channels of {run}"
            for run, row in data.design.items()
            for each in row.channels
        }
    ),
    "sheet columns": lambda data: {
        _fingerprint(run, *sorted(row.attributes.items()), *(each.attributes for each in row.channels)): (
            f"the other columns of {run} in the sheet"
        )
        for run, row in data.design.items()
        if row.attributes or row.channels
    },
}
INPUTS: dict[str, Callable[[ExperimentData], Contents]] = {
    "searches": lambda data: search_contents(data, data.searches),
    "spectra": lambda data: _spectra(data, data.runs),
    # Hits that are linked to one scan compete for it.
    "searched spectra": lambda data: _spectra(data, (run for run in data.runs if run.has_hits)),
    "feature tables": lambda data: _files(data, ((key, run.name) for run in data.runs for key in run.feature_files)),
    "ion tables": lambda data: _files(data, ((key, run.name) for run in data.runs for key in run.ion_files)),
    "protXML": lambda data: _files(data, ((key,) for key in data.protxml_files)),
    "references": _references,
    "decoy ratios": _decoy_ratios,
    **DESIGN,
}
