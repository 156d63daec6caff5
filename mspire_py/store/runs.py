"""What the steps need to know of a run: its data and its place in the design."""

from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import Connection, func, select

from mspire_py.store.tables import acquisitions, feature_sets, runs, samples, searches, source_files


@dataclass(frozen=True)
class RunFacts:
    id: int
    name: str
    ms1_count: int
    has_hits: bool
    has_features: bool
    """From a file."""
    condition: str | None
    replicate: str | None
    fraction: int | None
    transfer_group: str | None
    is_blank: bool
    files: dict[int, str] = field(compare=False)
    """Names by id: of its spectra, its searches, its features and its sample sheet."""

    def may_give_to(self, receiver: "RunFacts") -> bool:
        """Whether the design lets identities pass."""
        near = self.fraction is None or receiver.fraction is None or abs(self.fraction - receiver.fraction) <= 1
        return near and not self.is_blank and (receiver.is_blank or self.transfer_group == receiver.transfer_group)


def run_facts(connection: Connection, experiment_id: int) -> list[RunFacts]:
    """By name. A run that is only a row of a sample sheet is left out."""
    own = runs.c.experiment_id == experiment_id
    files: dict[int, dict[int, str]] = {}
    for table in (acquisitions, searches, samples, feature_sets):
        joined = table.join(runs).join(source_files, source_files.c.id == table.c.source_file_id)
        for run_id, file_id, name in connection.execute(
            select(runs.c.id, source_files.c.id, source_files.c.name).select_from(joined).where(own)
        ):
            files.setdefault(run_id, {})[file_id] = name
    searched = select(searches.c.id).where(searches.c.run_id == runs.c.id).exists()
    with_features = (
        select(feature_sets.c.id)
        .where(feature_sets.c.run_id == runs.c.id, feature_sets.c.source_file_id.is_not(None))
        .exists()
    )
    columns = select(
        runs.c.id,
        runs.c.name,
        func.coalesce(acquisitions.c.ms1_count, 0),
        searched,
        with_features,
        *samples.c["condition", "replicate", "fraction", "transfer_group"],
        func.coalesce(samples.c.role, "") == "blank",
    )
    rows = connection.execute(
        columns.select_from(runs.outerjoin(acquisitions).outerjoin(samples)).where(
            own, searched | with_features | acquisitions.c.run_id.is_not(None)
        )
    )
    return sorted((RunFacts(*tuple[Any, ...]((*row, files[row[0]]))) for row in rows), key=lambda each: each.name)
