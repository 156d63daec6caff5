"""Lays features out as rows."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import orjson

from mspire_py.formats.source import Source
from mspire_py.model.features import Feature
from mspire_py.model.run_kinds import labels_among, labels_in_columns
from mspire_py.model.wording import listed
from mspire_py.store.staged import Chunk, StagedFeatures

_ROWS_IN_CHUNK = 20_000
_PLAIN = tuple(name for name in Feature.__slots__ if name not in ("run", "attributes", "feature_id"))


def feature_rows(features: Sequence[Feature], first: int = 0) -> dict[str, Any]:
    columns: dict[str, Any] = {name: [getattr(each, name) for each in features] for name in _PLAIN}
    return columns | {
        "feature": range(first, first + len(features)),
        "feature_id": [each.feature_id or str(number) for number, each in enumerate(features, first + 1)],
        "attributes": [orjson.dumps(each.attributes).decode() if each.attributes else None for each in features],
    }


def stage_features(
    source: Source, records: Iterable[Feature], emit: Callable[[Chunk], None], stem: str, run: str | None
) -> list[StagedFeatures]:
    sets: dict[str, StagedFeatures] = {}
    waiting: dict[str, list[Feature]] = {}

    def flush() -> None:
        for owner, (name, staged) in enumerate(sets.items()):
            if batch := waiting.pop(name, None):
                emit(Chunk("features", owner, feature_rows(batch, staged.count)))
                staged.count += len(batch)
                forms = [each.proforma for each in batch if each.proforma]
                staged.attribute_names = list(
                    dict.fromkeys([*staged.attribute_names, *(key for each in batch for key in each.attributes)])
                )
                staged.kinds = sorted({*staged.kinds, *labels_among(forms), *labels_in_columns(staged.attribute_names)})

    for number, feature in enumerate(records, 1):
        if (name := feature.run or stem) not in sets:
            sets[name] = StagedFeatures(run or name, 0, [])
        waiting.setdefault(name, []).append(feature)
        if number % _ROWS_IN_CHUNK == 0:
            flush()
    flush()
    if not sets:
        raise source.error(None, "it holds no features", "Leave the file out.")
    if run and len(sets) > 1:
        raise source.error(
            None, f"it holds several runs ({listed(sets, 4)}), which --run would mix up", "Ingest it without --run."
        )
    return list(sets.values())
