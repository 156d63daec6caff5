"""Remembers how the current analyses were made when they go with their data, so that the choice of method stays."""

from collections.abc import Collection
from dataclasses import asdict

from sqlalchemy import Connection, select

from mspire_py.model.analysis import Analysis, Note
from mspire_py.store.analyses import analysis_by_id
from mspire_py.store.current import IS_LAST
from mspire_py.store.tables import analysis_roles, former_methods


def remember(connection: Connection, going: Collection[int]) -> None:
    held = select(*analysis_roles.c["experiment_id", "role", "analysis_id"])
    for experiment_id, role, analysis_id in connection.execute(
        held.where(analysis_roles.c.analysis_id.in_(going), IS_LAST)
    ).all():
        if (analysis := analysis_by_id(connection, analysis_id)).experiment:
            watched = {name: contents for (_, name), contents in analysis.watched.items()}
            record = asdict(analysis) | {"summary": {}, "parents": [], "watched": watched}
            record["notes"] = [list(each) for each in analysis.notes]
            own = former_methods.c.experiment_id == experiment_id, former_methods.c.role == role
            connection.execute(former_methods.delete().where(*own))
            connection.execute(former_methods.insert().values(experiment_id=experiment_id, role=role, analysis=record))


def recall(connection: Connection, experiment_id: int, role: str) -> Analysis | None:
    own = former_methods.c.experiment_id == experiment_id, former_methods.c.role == role
    if (record := connection.scalar(select(former_methods.c.analysis).where(*own))) is None:
        return None
    watched = {(record["experiments"][0], name): contents for name, contents in record["watched"].items()}
    return Analysis(**record | {"watched": watched, "notes": [Note(*each) for each in record["notes"]]})
