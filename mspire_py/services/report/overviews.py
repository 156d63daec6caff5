"""Each experiment's answers, kept for as long as the experiment stays as it is."""

from collections.abc import Container
from dataclasses import dataclass, field
from typing import Any

from mspire_py.model import roles
from mspire_py.model.analysis import Analysis
from mspire_py.model.errors import MspireError
from mspire_py.model.table import Table
from mspire_py.model.wording import listed
from mspire_py.services.provenance.messages import log
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.quality.tables import run_records
from mspire_py.services.report.attention import attention_table
from mspire_py.services.report.inputs import results_of
from mspire_py.services.report.summary import answer_table
from mspire_py.store import history
from mspire_py.store.engine import Store

Record = dict[str, Any]


@dataclass(frozen=True)
class Overview:
    found: dict[str, Analysis]
    """By role."""
    answer: Record
    attention: list[Record]
    runs: Table
    quality: list[Record]
    is_simulated: bool

    @property
    def is_judged(self) -> bool:
        return roles.Q_VALUES in self.found


@dataclass
class Overviews:
    store: Store
    _kept: dict[str, tuple[object, Overview]] = field(default_factory=dict)

    def stamps(self) -> dict[str, tuple[int | None, ...]]:
        with self.store.reading() as connection:
            return history.stamps(connection)

    def readable(self, among: Container[str] | None = None) -> tuple[dict[str, Overview], list[str]]:
        """With the names of the others, so that one damaged experiment does not hide the whole lab."""
        overviews, damaged = {}, []
        for name, stamp in self.stamps().items():
            if among is not None and name not in among:
                continue
            try:
                overviews[name] = self._at(name, stamp)
            except Exception:
                log.exception(f'the experiment "{name}" cannot be read')
                damaged.append(name)
        return overviews, damaged

    def of(self, name: str) -> Overview:
        if name not in (stamps := self.stamps()):
            raise MspireError(f'there is no experiment "{name}". There are: {listed(stamps)}.')
        return self._at(name, stamps[name])

    def _at(self, name: str, stamp: object) -> Overview:
        if name not in self._kept or self._kept[name][0] != stamp:
            (results,) = results_of(Scope.reading(self.store, name))
            quality = results.found.get(roles.QUALITY)
            overview = Overview(
                results.found,
                answer_table([results]).records()[0],
                [row | {"experiment": name} for row in attention_table([results]).records()],
                results.run_table,
                run_records(self.store, [quality]) if quality else [],
                any((search.engine or "").startswith("simulated") for search in results.searches),
            )
            self._kept[name] = stamp, overview
        return self._kept[name][1]
