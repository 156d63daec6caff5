"""The accepted peptides or proteins of several experiments, together."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mspire_py.fir import pooling
from mspire_py.model import roles
from mspire_py.model.errors import EstimateWithheldError
from mspire_py.services.fir.proteins import common_scale
from mspire_py.services.report.experiment_results import ExperimentResults
from mspire_py.store import report_samples

POOLED_COLUMNS = {"level": str, "experiments": int, "added": str, "joined_accepted": int, "joined_fir": float}
POOLED_COLUMNS |= {"recomputed_accepted": int, "recomputed_fir": float}
OVERLAP_COLUMNS = {"experiment": str, "level": str, "accepted": int, "only_here": int, "in_all": int}
# Of longer lists, the tail that no pooled threshold can reach is not read.
_LONG = 50_000


class Pool:
    def __init__(self, all_results: Sequence[ExperimentResults], level: str) -> None:
        self.level, self.all_results = level, [each for each in all_results if each.level(level)]
        self.names, self.threshold = [each.name for each in self.all_results], all_results[0].threshold_of(level)
        self.withheld: str | None = None
        self.scale: dict[str, Any] = {}
        try:
            if len(self.all_results) < 2:
                raise EstimateWithheldError(f"fewer than two experiments have {level} q-values")
            self.scale = common_scale([each.found[roles.Q_VALUES] for each in self.all_results])
        except EstimateWithheldError as error:
            self.withheld = str(error)
        self.lists = self._read() if len(self.all_results) > 1 else []

    def _read(self) -> list[pooling.Entries]:
        by_q = self.scale.get("score", "PSM q-value") == "PSM q-value"
        sign, kind = (
            None if by_q else 1 if self.scale["higher_is_better"] else -1,
            roles.Q_VALUES if self.level == "peptide" else roles.GROUPS,
        )
        sources = [
            report_samples.ListSource(self.level, each.found[kind].id, each.found[roles.Q_VALUES].id, sign)
            for each in self.all_results
        ]
        with self.all_results[0].store.reading() as connection:
            least = None
            if sum((each.level(self.level) or {})["accepted"] for each in self.all_results) > _LONG:
                worst = (report_samples.worst_score(connection, each, 2 * self.threshold + 0.01) for each in sources)
                least = min(each for each in worst if each is not None)
            found = [report_samples.ranked_list(connection, each, least) for each in sources]
        texts = [each.name for each in found] + [each.origin for each in found] * (self.level == "protein")
        every = pa.chunked_array([chunk for each in texts for chunk in each.chunks], pa.string())
        numbers = pc.dictionary_encode(every).combine_chunks().indices.to_numpy().astype(int)
        codes = np.split(numbers, np.cumsum([len(each) for each in texts])[:-1])
        lists = []
        for at, each in enumerate(found):
            item = 2 * codes[at] + each.is_decoy
            rival = codes[len(found) + at] if self.level == "protein" else item
            # A list ends at its last target, though some decoys after that are within the threshold.
            last = each.q_value[~each.is_decoy & (each.q_value <= self.threshold)].max(initial=-1)
            lists.append(pooling.Entries(item, rival, each.is_decoy, each.score, each.q_value <= last))
        return lists

    def accumulated(self) -> list[dict[str, Any]]:
        steps = () if self.withheld else pooling.accumulate(self.lists, self.threshold, self.scale["decoy_ratio"])
        return [
            {"level": self.level, "experiments": at + 1, "added": self.names[at], **step._asdict()}
            for at, step in enumerate(steps)
        ]

    def overlap(self) -> tuple[list[dict[str, Any]], Any]:
        """A row for each experiment, and how many each two share."""
        held = pooling.membership(self.lists)
        times, packed = held.sum(axis=0), np.packbits(held, axis=1)
        shared = np.array([np.bitwise_count(packed & row).sum(axis=1) for row in packed])
        rows = [
            {
                "experiment": name,
                "level": self.level,
                "accepted": int(own.sum()),
                "only_here": int((times[own] == 1).sum()),
            }
            | {"in_all": int((times == len(held)).sum())}
            for name, own in zip(self.names, held, strict=True)
        ]
        return rows, shared
