"""Measured ions from a table that a mapping describes: with a row, or with a column, for each run."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mspire_py.formats.column_mapping import ColumnMapping
from mspire_py.formats.columnar import Block, distinct_values
from mspire_py.formats.mapped_table import MappedTable, first_rows
from mspire_py.formats.numbers import MISSING, nones
from mspire_py.formats.sheet_rows import plain_number
from mspire_py.formats.source import Source
from mspire_py.model.array_tables import take
from mspire_py.model.arrays import Bools, Floats, Ints
from mspire_py.model.measured_ions import IonRows, IonTable, Precursor, TableTraits
from mspire_py.model.names import run_name, unescaped
from mspire_py.model.records import Sample
from mspire_py.model.run_kinds import CHANNELS, labels_in_columns
from mspire_py.model.wording import listed

_OF_A_RUN = ("intensity", "time", "q_value", "evidence", "imputed", "width", "mobility")
_ONE_CHANNEL = {"l", "light", *MISSING}
_NO_CONDITION = {"not defined", "NA", "N/A", "NaN", ""}
_NO_FRACTION = 32767
"""MaxQuant's."""
_SILAC_COLUMN = re.compile(r"[LMH]( .*)?")


@dataclass
class _Span:
    count: int = 0
    lowest: float = np.inf
    highest: float = 0

    def add(self, intensity: Floats) -> None:
        known = intensity[~np.isnan(intensity)]
        self.count += len(known)
        self.lowest, self.highest = known.min(initial=self.lowest), known.max(initial=self.highest)

    @property
    def is_of_logarithms(self) -> bool:
        """No instrument's counts stay under 64, which as a power of two is beyond them all."""
        return self.count >= 20 and self.lowest < self.highest < 64


class IonReader:
    def __init__(self, source: Source, mapping: ColumnMapping) -> None:
        self.mapped = mapped = MappedTable(source, mapping)
        columns = mapped.columns
        self.by_run = _run_columns(mapped)
        # Of a table of PSMs, these are stored with the PSMs, and it is they that are judged.
        is_of_psms = mapping.holds == "psms"
        self.shared = {role: columns[role] for role in _OF_A_RUN if not (is_of_psms and role == "q_value")}
        self.scores = [] if is_of_psms else [at for at in columns.scores if at != columns["q_value"]]
        self.scores += [] if is_of_psms else columns.other_scores

        def has(role: str) -> bool:
            return self.shared.get(role) is not None or any(role in own for own in self.by_run.values())

        traits = TableTraits(
            mapping.repeats,
            mapping.is_grouped,
            mapping.spells_modifications,
            mapping.priority,
            has("q_value"),
            columns["global_q_values"] is not None,
            has("evidence") or is_of_psms,
        )
        of_runs = {at for own in self.by_run.values() for at in own.values()}
        labels = labels_in_columns(name for at, name in enumerate(columns.names) if at not in of_runs)
        names = [columns.names[at] for at in self.scores]
        self.table = IonTable(mapping.program, traits, names, mapped.descriptions, mapped.contaminants, set(labels))
        self.table.paths += map(unescaped, self.by_run)
        self._precursors: dict[str, int] = {}
        self._fragments: dict[str, int] = {}
        self._span = _Span()
        self._runs: dict[str | None, int] = {}

    def rows(self) -> Iterator[IonRows]:
        for block in self.mapped.blocks():
            precursors = self._precursors_of(block)
            values = [self.mapped.numbers(block, at, strict=at in self.mapped.columns.scores) for at in self.scores]
            scores = np.column_stack(values) if values else np.empty((len(block), 0))
            if (column := self.mapped.columns["channel"]) is not None and not block.is_among(
                column, _ONE_CHANNEL
            ).all():
                self.table.labels.add(CHANNELS)
            for run, own in enumerate(self.by_run.values()):
                yield self._measured(block, np.full(len(block), run), precursors, scores, self.shared | own)
            if not self.by_run:
                yield self._measured(block, self._runs_of(block), precursors, scores, self.shared)
        if self._span.is_of_logarithms:
            self.mapped.source.warn(
                f"its intensities lie between {self._span.lowest:.3g} and {self._span.highest:.3g}, as logarithms "
                "would. They are taken as plain intensities; if they are logarithms, every fold will be far too small"
            )

    def _precursors_of(self, block: Block) -> Ints:
        mapped, known = self.mapped, self._precursors
        charges = mapped.charges(block)
        codes, keys = mapped.identity_keys(block, pa.array(np.nan_to_num(charges).astype(int)).cast(pa.string()))
        numbers = np.array([known.setdefault(key, len(known)) for key in keys])
        is_new = np.zeros(len(block), bool)
        is_new[first_rows(codes)[numbers >= len(self.table.precursors)]] = True
        if is_new.any():
            new = block.only(is_new)
            q_values = (nones(self._worst(new, role)) for role in ("global_q_values", "protein_q_values"))
            rows = zip(mapped.identities(new), nones(charges[is_new], int), *q_values, strict=True)
            self.table.precursors += (
                Precursor(form, z, proteins, flag, q, of_protein) for (form, proteins, flag), z, q, of_protein in rows
            )
        return np.asarray(numbers[codes])

    def _worst(self, block: Block, role: str) -> Floats:
        found = [self.mapped.shares(block, at) for at in self.mapped.columns.every.get(role, ())]
        return np.asarray(np.fmax.reduce([np.full(len(block), np.nan), *found]))

    def _runs_of(self, block: Block) -> Ints:
        codes, paths = self.mapped.paths(block)
        numbers = np.array([self._runs.setdefault(path, len(self._runs)) for path in paths])
        self.table.paths = list(self._runs)
        if any(self.mapped.columns[role] is not None for role in ("condition", "replicate", "fraction")):
            self._note_design(block, numbers[codes])
        return np.asarray(numbers[codes])

    def _note_design(self, block: Block, runs: Ints) -> None:
        columns = self.mapped.columns
        conditions, replicates = (block.texts(columns[role]) for role in ("condition", "replicate"))
        fractions = np.nan_to_num(self.mapped.wholes(block, columns["fraction"]), nan=_NO_FRACTION)
        codes = runs, distinct_values(conditions)[0], distinct_values(replicates)[0], fractions
        for row in np.sort(np.unique(np.column_stack(codes), axis=0, return_index=True)[1]).tolist():
            run, fraction = int(runs[row]), None if fractions[row] == _NO_FRACTION else int(fractions[row])
            condition, replicate = (_stated(each[row].as_py()) for each in (conditions, replicates))
            own = Sample(run_name(self.table.paths[run] or ""), condition, replicate, fraction, None, "sample", {})
            # The channels of a labelled run are different samples.
            if (known := self.table.design.setdefault(run, own)) != own and CHANNELS not in self.table.labels:
                both = (listed(filter(None, each[1:4])) or "nothing" for each in (known, own))
                raise block.error(row, f'the run "{own.run}" is of two samples: {" and ".join(both)}')

    def _measured(
        self, block: Block, runs: Ints, precursors: Ints, scores: Floats, columns: Mapping[str, int | None]
    ) -> IonRows:
        """A row with no intensity is kept if the ion was identified all the same."""
        mapped, mapping = self.mapped, self.mapped.mapping
        intensity = mapped.numbers(block, columns["intensity"])
        block.require(~(intensity < 0) & ~(intensity > 1e30), columns["intensity"], "an intensity (is it a logarithm?)")
        intensity[(intensity <= mapping.missing_up_to) | mapped.flags(block, columns["imputed"])] = np.nan
        rt_s, width_s = (mapped.seconds(block, columns[role]) for role in ("time", "width"))
        q_value, mobility = mapped.shares(block, columns.get("q_value")), mapped.numbers(block, columns["mobility"])
        is_transferred = self._evidence(block, columns["evidence"], ~np.isnan(intensity))
        is_identified = ((is_transferred == 0) & (columns["evidence"] != columns.get("q_value"))) | ~np.isnan(
            q_value + rt_s
        )
        kept = ~np.isnan(intensity) | (is_identified & (mapping.holds == "ions"))
        width_s[width_s == 0], mobility[mobility == 0] = np.nan, np.nan
        self._span.add(intensity)
        rest = is_transferred, width_s, mobility, self._fragments_of(block), scores
        return take(IonRows(runs, precursors, intensity, rt_s, q_value, *rest), kept)

    def _fragments_of(self, block: Block) -> Floats:
        columns = self.mapped.columns
        if columns["fragment"] is None or (is_none := block.is_among(columns["fragment"], MISSING)).all():
            return np.full(len(block), np.nan)
        parts = [block.texts(at) for role in ("fragment", "fragment_charge") if (at := columns[role]) is not None]
        codes, names = distinct_values(pc.binary_join_element_wise(*parts, "/"))
        numbers = np.array([self._fragments.setdefault(name, len(self._fragments)) for name in names])
        self.table.fragments = list(self._fragments)
        self.table.traits = self.table.traits._replace(has_fragments=True)
        return np.where(is_none, np.nan, numbers[codes])

    def _evidence(self, block: Block, column: int | None, is_measured: Bools) -> Floats:
        mapping = self.mapped.mapping
        found = np.full(len(block), 0.0 if mapping.holds == "psms" else np.nan)
        if column is not None and column == self.mapped.columns["q_value"]:  # A word in place of the number.
            return block.is_among(column, [word.lower() for word in mapping.transferred]).astype(float)
        if column is not None:
            for value, words in enumerate((mapping.identified, mapping.transferred)):
                found[block.is_among(column, [word.lower() for word in words])] = value
            unknown = np.isnan(found) & is_measured & ~block.is_among(column, MISSING)
            for word in distinct_values(block.texts(column).filter(unknown))[1][:3]:
                block.source.warn(f'its evidence "{word[:40]}" is not known as either identified or transferred')
        return found


def _stated(text: str) -> str | None:
    return None if text in _NO_CONDITION or text.lower() in _NO_CONDITION - {"NA"} else plain_number(text)


def _run_columns(mapped: MappedTable) -> dict[str, dict[str, int]]:
    by_run = mapped.columns.by_run
    if any(name.lower().startswith("ratio h/l") for name in mapped.columns.names):
        by_run = {name: own for name, own in by_run.items() if not _SILAC_COLUMN.fullmatch(name)}
    # Where a heading is just a file's name, a column that a later version adds is no run.
    files = {name: own for name, own in by_run.items() if run_name(name) != name}
    return files if files and mapped.mapping.columns["intensity"] == ["{run}"] else by_run
