"""Tables of a stored matching. They load none of the sampler."""

from collections.abc import Sequence

from mspire_py.model import roles
from mspire_py.model.analysis import Analysis
from mspire_py.model.table import Table
from mspire_py.services.provenance import steps
from mspire_py.services.provenance.lookup import current, ensure
from mspire_py.services.provenance.scope import Scope
from mspire_py.store import catalog, features
from mspire_py.store.engine import Store

_RUN_COLUMNS = {
    "experiment": str,
    "run": str,
    "source": str,
    "features": int,
    "matched": int,
    "sure": int,
    "placed_by": str,
}
_RUN_COLUMNS |= {"identified": int, "found": int, "accepted": int, "threshold": float, "analysis": int}
_HELD_OUT_COLUMNS = {
    "min_probability": float,
    "shared": int,
    "right": int,
    "wrong": int,
    "recall": float,
    "mismatch_rate": float,
}
_FOREIGN_COLUMNS = {"min_probability": float, "own_matches": int, "foreign_matches": int, "foreign_share": float}


def find_match(scope: Scope, analysis: int | None = None) -> Analysis:
    """A matching may span experiments, so with none named it is the latest that any has."""
    if not scope.names and analysis is None:
        held = (current(scope.of(name), roles.MATCHES) for name in scope.or_all().names)
        analysis = max((each.id for each in held if each), default=None)
    return ensure(scope, roles.MATCHES, analysis)


def match_summary(analysis: Analysis) -> Table:
    if analysis.kind == steps.FOREIGN_TEST.kind:
        return Table.of(_FOREIGN_COLUMNS, analysis.summary["rows"])
    return Table.of(_RUN_COLUMNS, [row | {"analysis": analysis.id} for row in analysis.summary["runs"]])


def held_out_table(analysis: Analysis) -> Table:
    return Table.of(_HELD_OUT_COLUMNS, analysis.summary["held_out"])


def chosen_runs(store: Store, analysis: Analysis, experiments: Sequence[str], runs: Sequence[str]) -> list[int]:
    with store.reading() as connection:
        return list(
            catalog.find_runs(
                connection, catalog.find_experiments(connection, experiments or analysis.experiments), runs
            )
        )


def match_table(
    scope: Scope, runs: Sequence[str] = (), min_probability: float | None = None, analysis: int | None = None
) -> Table:
    found = find_match(scope, analysis)
    return features.match_table(
        scope.store, found.id, chosen_runs(scope.store, found, scope.names, runs), min_probability
    )
