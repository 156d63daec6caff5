"""The store as a whole: opening it, listing it, plain SQL, and upgrades."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from mspire_py.model.analysis import Analysis
from mspire_py.model.errors import MspireError
from mspire_py.model.query_filters import RunFilter
from mspire_py.model.table import Table
from mspire_py.services.provenance.messages import log
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.provenance.staleness import staleness
from mspire_py.services.provenance.steps import STEPS
from mspire_py.store import catalog, listings
from mspire_py.store.engine import Store as Store
from mspire_py.store.free_sql import run_sql

LISTS = (
    "experiments",
    "runs",
    "samples",
    "searches",
    "databases",
    "annotations",
    "files",
    "analyses",
    "pins",
    "locks",
    "removed",
)
_ANALYSIS_COLUMNS = {"analysis": int, "experiment": str, "kind": str, "stale": bool, "parameters": str, "inputs": str}
_ANALYSIS_COLUMNS |= {"seed": int, "version": str, "created_by": str, "created_at": str, "is_current": bool}
_ANALYSIS_COLUMNS |= {"parents": str, "stale_because": str}


def listing(store: Store, what: str, experiments: Sequence[str], runs: RunFilter | None = None) -> Table:
    if what not in LISTS:
        raise MspireError(f'there is no list of "{what}". Choose from {", ".join(LISTS)}.')
    if what == "removed":
        return listings.removed(store, experiments)
    with store.reading() as connection:
        within = catalog.find_experiments(connection, experiments)
        if runs and runs != RunFilter():
            if what != "runs":
                raise MspireError("a condition, an instrument or a date chooses among runs. Use mspire list runs.")
            return listings.matching_runs(store, [each.id for each in within], runs)
        if what != "analyses":
            return listings.listing(store, what, [each.id for each in within])
    scope = Scope.reading(store, experiments).or_all()
    return Table.of(_ANALYSIS_COLUMNS, [_analysis_row(scope, each) for each in scope.stored_analyses()])


def _analysis_row(scope: Scope, analysis: Analysis) -> dict[str, Any]:
    slots = [slot for role in STEPS[analysis.kind].provides for slot in scope.of(*analysis.experiments).slots(role)]
    why = staleness(scope, analysis)
    return vars(analysis) | {
        "analysis": analysis.id,
        "experiment": ";".join(analysis.experiments),
        "stale": why is not None,
        "parameters": json.dumps(analysis.parameters),
        "inputs": json.dumps(analysis.inputs),
        "is_current": analysis.id in map(scope.current_id, slots),
        "parents": ";".join(str(each.id) for each in analysis.parents) or None,
        "stale_because": why,
    }


def sql(
    store: Store, statement: str, experiment: str | None = None, parameters: Mapping[str, Any] | None = None
) -> Table:
    if experiment:
        with store.reading() as connection:
            if catalog.find_experiments(connection, [experiment]) != catalog.find_experiments(connection):
                log.warning(f"-e does not narrow SQL. Add WHERE experiment = '{experiment}' to it.")
    return run_sql(store, statement, parameters or {})
