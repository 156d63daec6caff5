"""Tables of a stored matching. They load none of the sampler."""

from collections.abc import Sequence

from mspire_py.model.analysis import Analysis
from mspire_py.model.table import Table
from mspire_py.services.provenance.lookup import FOREIGN_KIND, MATCH_KIND, newest_covering, warn_if_stale
from mspire_py.services.provenance.messages import log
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


def find_match(store: Store, experiments: Sequence[str], analysis: int | None = None) -> Analysis:
    if found := newest_covering(store, experiments, [MATCH_KIND], analysis):
        return warn_if_stale(store, found)
    from mspire_py.services.match.run import MatchSettings, match

    log.info("mspire match has not been run yet, so it runs with its defaults")
    return match(store, experiments, MatchSettings())


def match_summary(analysis: Analysis) -> Table:
    if analysis.kind == FOREIGN_KIND:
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
    store: Store,
    experiments: Sequence[str],
    runs: Sequence[str] = (),
    min_probability: float | None = None,
    analysis: int | None = None,
) -> Table:
    found = find_match(store, experiments, analysis)
    return features.match_table(store, found.id, chosen_runs(store, found, experiments, runs), min_probability)
