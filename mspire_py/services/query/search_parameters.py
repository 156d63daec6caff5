"""`mspire query parameters`: the settings of each search."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import orjson

from mspire_py.model.table import Table
from mspire_py.store import catalog, run_metadata
from mspire_py.store.catalog import StoredSearch
from mspire_py.store.engine import Store


def parameter_table(
    store: Store, experiments: Sequence[str], runs: Sequence[str] = (), search_ids: Sequence[int] = ()
) -> Table:
    """Each search's own parameters, then those of its sequest.params. One that goes with no search is listed alone."""
    rows: list[tuple[Any, ...]] = []
    with store.reading() as connection:
        within = catalog.find_experiments(connection, experiments)
        run_ids = catalog.find_runs(connection, within, runs)
        for each in within:
            files, used = run_metadata.stored_parameter_files(connection, each.id), set()
            folders = {file.id: Path(file.path).parent for file in catalog.stored_files(connection, each.name)}
            for search in catalog.stored_searches(connection, [each]):
                attached = _attached(search, folders[search.source_file_id], files)
                used |= {file["file"] for file in attached}
                if search.run_id in run_ids and (not search_ids or search.id in search_ids):
                    for origin in ({"file": search.file, "parameters": search.parameters}, *attached):
                        rows += [
                            (each.name, search.run, search.id, origin["file"], *pair)
                            for pair in _as_text(origin["parameters"])
                        ]
            for file in (file for file in files if file["file"] not in used and not runs and not search_ids):
                rows += [(each.name, None, None, file["file"], *pair) for pair in _as_text(file["parameters"])]
    return Table(
        [("experiment", str), ("run", str), ("search_id", int), ("file", str), ("name", str), ("value", str)], rows
    )


def _as_text(parameters: dict[str, Any]) -> list[tuple[str, str | None]]:
    return [
        (name, value if value is None or isinstance(value, str) else orjson.dumps(value).decode())
        for name, value in parameters.items()
    ]


def _attached(search: StoredSearch, folder: Path, files: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The one that names its run, else the only one of its folder."""
    if (
        "sequest" not in (search.engine or ("sequest" if search.format == "SQT" else "")).lower()
        and "mspire" not in (search.engine or "").lower()
    ):
        return []
    named = [file for file in files if file["run"].removesuffix(".sequest") == search.run]
    beside = [file for file in named or files if Path(file["path"]).parent == folder]
    return next((each for each in (named, beside) if len(each) == 1), [])
