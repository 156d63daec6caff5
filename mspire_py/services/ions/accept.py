"""Which of another program's ions count, and as what.

If the table judges each ion in each run, as those of DIA do, its q-values decide. If not, and there are PSMs, they do:
an identified ion needs an accepted PSM in its own run, and a transferred one in any. So each ion is counted once, with
the program's intensity and our error rate.
"""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mspire_py.model.arrays import Bools, Floats, Ints
from mspire_py.model.runs import RunFacts
from mspire_py.quant.fragments import completion_factors
from mspire_py.quant.levels import RunIon
from mspire_py.services.ions.choose_tables import Chosen
from mspire_py.store import imported_ions
from mspire_py.store.engine import Connection
from mspire_py.store.identifications import accepted_ions
from mspire_py.store.imported_ions import IonColumns, PrecursorColumns, StoredIonTable

_SHIFT = re.compile(r"\[([+-][\d.]+)\]")
_Key = tuple[str, int | None, int]


class Judged(NamedTuple):
    """A run's rows, with what became of each."""

    rows: IonColumns
    passes: Bools
    """By the program's q-values, and the PSMs. A decoy may pass the first."""
    is_decoy: Bools
    is_transferred: Floats
    """NaN if neither the table nor the PSMs tell."""


class AcceptedIons(NamedTuple):
    """A run's targets, each once."""

    ions: list[RunIon]
    intensity: Floats
    is_transferred: Floats
    rt_s: Floats
    width_s: Floats


class _Table:
    def __init__(
        self, connection: Connection, table: StoredIonTable, accepted: list[RunIon] | None, max_q: float
    ) -> None:
        self.precursors = own = imported_ions.precursor_columns(connection, table.source_file_id)
        self.traits, self.names = table.traits, list(zip(own.peptide, own.proforma, own.charge.tolist(), strict=True))
        numbers: dict[RunIon, int] = {}
        self.ion = np.array([numbers.setdefault(each, len(numbers)) for each in self.names], int)
        """Two precursors may differ only in their proteins."""
        self.passes = own.global_q_value <= max_q if table.traits.has_global_q_values else np.ones(len(self.ion), bool)
        self.completion = self._completion(connection, table) if table.traits.has_fragments else {}
        """By the id of the set, for each of its rows."""
        self._keys = [] if accepted is None else [self._key(*each) for each in self.names]
        if accepted is not None:
            self.passes &= self.have_psms(np.arange(len(self.ion)), accepted)

    def _completion(self, connection: Connection, table: StoredIonTable) -> dict[int, Floats]:
        numbers: dict[tuple[int, str | None], int] = {}
        parts = []
        for run, own in enumerate(table.sets):
            rows = imported_ions.ion_columns(connection, own.id)
            ion = self.ion[rows.precursor]
            names = zip(ion.tolist(), imported_ions.fragment_names(connection, own.id), strict=True)
            fragment = np.array([numbers.setdefault(each, len(numbers)) for each in names], int)
            parts.append((ion, fragment, np.full(len(ion), run), rows.intensity))
        ion, fragment, runs, intensity = map(np.concatenate, zip(*parts, strict=True))
        factors, has = np.ones(len(ion)), ~np.isnan(intensity)
        factors[has] = completion_factors(ion[has], fragment[has], runs[has], intensity[has])
        return {own.id: factors[runs == run] for run, own in enumerate(table.sets)}

    def _key(self, peptide: str, proforma: str, charge: int) -> _Key:
        """Two tables of a pipeline may round a shift, or place a terminal one, differently."""
        if not self.traits.spells_modifications:
            return peptide, None, 0
        return peptide, round(sum(map(float, _SHIFT.findall(proforma)))) if "[" in proforma else 0, charge

    def have_psms(self, precursors: Ints, accepted: Iterable[RunIon]) -> Bools:
        keys = {self._key(*each) for each in accepted}
        keys |= {(*each[:2], 0) for each in keys}  # For a table that adds up the charges.
        return np.array([self._keys[at] in keys for at in precursors.tolist()], bool)


class ImportedIons:
    def __init__(
        self, connection: Connection, runs: list[RunFacts], chosen: Chosen, q_values: int | None, max_q: float
    ) -> None:
        """`q_values` is the analysis whose PSMs decide, if they do."""
        self.chosen, self.q_values, self.max_q = chosen, q_values, max_q
        self._searched = {run.name: run.id for run in runs if run.has_hits}
        accepted = accepted_ions(connection, q_values, max_q) if q_values else None
        tables = dict.fromkeys(table for table, _ in chosen.values())
        self._tables = {each.source_file_id: _Table(connection, each, accepted, max_q) for each in tables}

    @property
    def has_charges(self) -> bool:
        return all(each.precursors.charge.any() for each in self._tables.values())

    def precursors_of(self, table: StoredIonTable) -> tuple[PrecursorColumns, Bools]:
        """With whether each is a target that may count in some run."""
        own = self._tables[table.source_file_id]
        return own.precursors, own.passes & ~own.precursors.is_decoy

    def judged(self, connection: Connection, run_id: int) -> Judged:
        stored, own = self.chosen[run_id]
        table, rows = self._tables[stored.source_file_id], imported_ions.ion_columns(connection, own.id)
        passes, is_transferred = table.passes[rows.precursor], rows.is_transferred.copy()
        if table.traits.has_q_values:
            # A transfer has no q-value of its own.
            passes &= (rows.q_value <= self.max_q) | ((is_transferred == 1) & np.isnan(rows.q_value))
            is_transferred = np.nan_to_num(is_transferred)
        searched = [self._searched[name] for name in own.pooled_runs if name in self._searched]
        searched += [run_id] if run_id in self._searched.values() else []
        if self.q_values and searched:
            has_psm = table.have_psms(rows.precursor, accepted_ions(connection, self.q_values, self.max_q, searched))
            is_transferred = np.where(np.isnan(is_transferred), ~has_psm, is_transferred)
            passes &= has_psm | (is_transferred == 1)
        return Judged(rows, passes, table.precursors.is_decoy[rows.precursor], is_transferred)

    def accepted(self, run_id: int, judged: Judged) -> AcceptedIons:
        """An ion takes its time from its highest row. It is transferred only if all its rows are."""
        stored, own = self.chosen[run_id]
        table, rows = self._tables[stored.source_file_id], judged.rows
        kept = np.flatnonzero(judged.passes & ~judged.is_decoy)
        height = np.nan_to_num(rows.intensity)
        kept = kept[np.lexsort((-height[kept], table.ion[rows.precursor[kept]]))]
        is_first = np.diff(table.ion[rows.precursor[kept]], prepend=-1) != 0
        starts, intensity = np.flatnonzero(is_first), height[kept][is_first]
        if not len(kept):
            return AcceptedIons([], *np.empty((4, 0)))
        if table.completion:
            intensity = np.add.reduceat((height * table.completion[own.id])[kept], starts)
        elif table.traits.repeats == "sum":
            # One peak that is listed twice counts once.
            intensity = np.add.reduceat(height[kept] * (is_first | (np.diff(height[kept], prepend=0) != 0)), starts)
        return AcceptedIons(
            [table.names[at] for at in rows.precursor[kept[starts]].tolist()],
            np.where(intensity > 0, intensity, np.nan),
            np.fmin.reduceat(judged.is_transferred[kept], starts),
            rows.rt_s[kept[starts]],
            rows.width_s[kept[starts]],
        )
