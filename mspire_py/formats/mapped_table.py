"""A table read through a mapping: what its PSMs and its ions have in common."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mspire_py.formats import columnar, delimited, notation
from mspire_py.formats.column_mapping import ColumnMapping, Columns
from mspire_py.formats.columnar import Block, distinct_values
from mspire_py.formats.infer_modifications import Example, MassModel
from mspire_py.formats.numbers import MISSING, nones
from mspire_py.formats.protein_names import protein_list
from mspire_py.formats.source import Source
from mspire_py.formats.table_header import header_of
from mspire_py.formats.table_notation import Notation
from mspire_py.formats.text_hits import EXAMPLES, learn_masses, peptidoform_of
from mspire_py.model.arrays import Bools, Floats, Ints
from mspire_py.model.identifiers import gene_of
from mspire_py.model.names import scan_in_title, scan_number, unescaped
from mspire_py.model.peptidoform import Peptidoform
from mspire_py.model.tags import is_contaminant

_YES, _NO = {"1", "+1", "1.0", "+", "true", "y", "yes"}, {"0", "0.0", "-1", "-1.0", "-", "false", "n", "no", "na", ""}
_TITLE = re.compile(r"(.+)\.(\d{1,9})\.\d+\.\d+(?:[#_]\S*)?")
_LARGEST_WHOLE = 2**31 - 1
# Few gradients are longer in minutes, or shorter in seconds.
_MOST_MINUTES = 400
_LONGEST_TOTAL = 12
_PART = "\x1f"


class Identity(NamedTuple):
    """What a row says that it is."""

    peptidoform: Peptidoform
    proteins: tuple[str, ...]
    flagged_decoy: bool | None


class MappedTable:
    def __init__(self, source: Source, mapping: ColumnMapping) -> None:
        self.source, self.mapping = source, mapping
        layout = header_of(source, mapping)
        assert layout
        self.layout, self.columns = layout, Columns(mapping, layout.names)
        self.descriptions: dict[str, str] = {}
        self.contaminants: set[str] = set()
        """Those that only a column marks."""
        self._notation, self._missing = Notation(mapping), [each.lower() for each in mapping.missing]
        self._masses: MassModel | None = None
        self._seconds = {"seconds": 1, "minutes": 60}.get(mapping.time_unit)
        self._proteins: dict[tuple[str, ...], tuple[str, ...]] = {}

    def blocks(self) -> Iterator[Block]:
        """Without the rows that are no peptide's."""
        by_id: dict[str, str] = {}
        for block in columnar.blocks(self.source, self.layout, self.columns.used):
            if self.columns["peptide_id"] is not None:
                self._fill_in_peptides(block, by_id)
            cells = block.texts(self.columns["peptide"])
            short = pc.unique(cells.filter(pc.less(pc.utf8_length(cells), _LONGEST_TOTAL))).to_pylist()
            others = pa.array([each for each in short if not each or each == "NA" or _is_total(each)], cells.type)
            is_none = pc.is_in(cells, others).to_numpy(zero_copy_only=False)
            for row in np.flatnonzero(is_none).tolist():
                if any(column[row].as_py() for column in block.columns.values()):
                    self.source.warn("a row names no peptide, and is left out", block.place(row))
            if not is_none.all():
                yield block.only(~is_none) if is_none.any() else block

    def _fill_in_peptides(self, block: Block, by_id: dict[str, str]) -> None:
        """An empty cell takes the peptide of another row with its id. `by_id` gains those of this block."""
        column = self.columns["peptide"]
        assert column is not None
        rows = list(zip(*(block.texts(at).to_pylist() for at in (self.columns["peptide_id"], column)), strict=True))
        by_id.update(filter(all, rows))
        block.columns[column] = pa.array([peptide or by_id.get(key, "") for key, peptide in rows], pa.string())

    def numbers(self, block: Block, column: int | None, *, strict: bool = True) -> Floats:
        if column is not None and self.mapping.notation == "MetaMorpheus":
            block = block.without(column, r"\|.*")  # Its other readings.
        return block.numbers(column, self._missing, strict=strict)

    def wholes(self, block: Block, column: int | None) -> Floats:
        values = self.numbers(block, column)
        block.require(~((values % 1 > 0) | (np.abs(values) > _LARGEST_WHOLE)), column, "a whole number of a usual size")
        return values

    def shares(self, block: Block, column: int | None) -> Floats:
        """q-values. Some programs let them pass 1."""
        values = self.numbers(block, column)
        block.require(~(values < 0), column, "a q-value")
        return values

    def charges(self, block: Block) -> Floats:
        """NaN where a row is of several charges, which Sage writes as -1."""
        if (column := self.columns["charge"]) is not None and pa.types.is_string(block.columns[column].type):
            # As 2+, or at the end of Spectronaut's _PEPTIDE_.2
            block = block.without(column, r"^_.*_\.|\+$")
        values = self.wholes(block, column)
        return np.where(values > 0, values, np.nan)

    def seconds(self, block: Block, column: int | None) -> Floats:
        values = self.numbers(block, column)
        block.require(~(np.abs(values) > 1e8), column, "a time in a run")
        if self._seconds is None and not np.isnan(values).all():
            self._seconds = 60 if np.nanmax(values) < _MOST_MINUTES else 1
            unit = "minutes" if self._seconds == 60 else "seconds"
            self.source.notes.append(f"its times have no stated unit, and by their size are taken as {unit}")
        return values * (self._seconds or 1)

    def flags(self, block: Block, column: int | None) -> Bools:
        if column is not None and self.mapping.notation == "MetaMorpheus":
            block = block.without(column, r"^(N\|)+").without(column, r"\|.*")  # Yes, if any reading is.
        is_yes = block.is_among(column, _YES)
        block.require(is_yes | block.is_among(column, _NO), column, "a yes or a no")
        return is_yes

    def paths(self, block: Block) -> tuple[Ints, list[str | None]]:
        """A code for each row, and the file of spectra that each code stands for."""
        if (column := self.columns["run"]) is not None:
            codes, names = distinct_values(block.texts(column))
            if "" in names and len(names) > 1:
                raise block.error(int(np.argmax(codes == names.index(""))), "a row names no run")
            return codes, [unescaped(name) or None for name in names]
        titles = block.texts(self.columns["spectrum"]).to_pylist()
        codes, names = distinct_values(pa.array([found[1] if (found := _TITLE.fullmatch(t)) else "" for t in titles]))
        return codes, [name or None for name in names]

    def identity_keys(self, block: Block, *more: pa.Array) -> tuple[Ints, list[str]]:
        """A code for each row, and for each code a text that is the same for that identity in every block."""
        roles = ("peptide", "modifications", "proteins", "more_proteins", "decoy", "target")
        texts = [block.texts(at) for role in roles if (at := self.columns[role]) is not None]
        return distinct_values(pc.binary_join_element_wise(*texts, *more, _PART))

    def identities(self, block: Block) -> list[Identity]:
        """Of each row. The first rows that are given show the fixed modifications that the table leaves out."""
        columns, masses = self.columns, nones(self.numbers(block, self.columns["mass"]))
        written = self._written(block)
        if self._masses is None:
            examples = [
                Example(each, mass, None) for each, mass in zip(written[:EXAMPLES], masses, strict=False) if mass
            ]
            self._masses = learn_masses(self.source, MassModel(form="neutral"), examples, ["neutral"])
        flags: Sequence[bool | None] = [None] * len(block)
        if columns["decoy"] is not None:
            flags = self.flags(block, columns["decoy"]).tolist()
        elif columns["target"] is not None:
            is_stated = ~block.is_among(columns["target"], [""])
            flags = np.where(is_stated, ~self.flags(block, columns["target"]), None).tolist()  # type: ignore[call-overload]
        cells = (
            block.texts(columns[role]).to_pylist() for role in ("proteins", "more_proteins", "gene", "description")
        )
        rows = zip(written, masses, flags, self.flags(block, columns["contaminant"]), block.lines, *cells, strict=True)
        found = []
        for each, mass, is_decoy, is_marked, line, *about in rows:
            form = peptidoform_of(self.source, self._masses, each, mass, line)
            proteins = self._proteins.get(key := tuple(about)) or self._proteins.setdefault(key, self._named(*about))
            if is_marked and not any(map(is_contaminant, proteins)):
                self.contaminants.update(proteins)
            # MaxQuant names no protein for a decoy, which would then not count against the proteins.
            found.append(Identity(form, proteins or ((f"REV__{form.sequence}",) if is_decoy else ()), is_decoy))
        return found

    def _written(self, block: Block) -> list[notation.Written]:
        column = self.columns["modifications"]
        listed = [None] * len(block) if column is None else block.texts(column).to_pylist()
        found = []
        for row, (text, own) in enumerate(zip(block.texts(self.columns["peptide"]).to_pylist(), listed, strict=True)):
            try:
                found.append(self._notation.parse(text, "" if own and own.lower() in MISSING else own))
            except ValueError as error:
                raise block.error(row, str(error)) from None
        return found

    def _named(self, proteins: str, more: str, genes: str, description: str) -> tuple[str, ...]:
        """The accessions. The first one's description is kept, with its gene as a FASTA header would have it."""
        if self.mapping.notation == "MetaMorpheus":
            proteins, description = proteins.replace("|", ";"), description.partition("|")[0]
            genes = genes.partition("|")[0].partition(",")[0].rpartition(":")[2]
        named = protein_list("" if proteins == "NA" else proteins) | protein_list("" if more == "NA" else more)
        self.descriptions |= {name: text for name, text in named.items() if text}
        gene, text = ("" if each.lower() in MISSING else each for each in (genes.partition(";")[0], description))
        if first := next(iter(named), None):
            text = text if text and text != first else self.descriptions.get(first, "")
            if text := f"{text} GN={gene}".strip() if gene and not gene_of(text) else text:
                self.descriptions[first] = text
        return tuple(named)


def _is_total(text: str) -> bool:
    return not (text.isupper() and text != "TOTAL") and delimited.is_total(text)


def scan_of(title: str, native_id: str) -> int | None:
    if found := _TITLE.fullmatch(title):
        return int(found[2])
    return None if "function=" in native_id else scan_number(native_id) or scan_in_title(native_id or title)


def first_rows(codes: Ints) -> Ints:
    """Where each code first comes, given that they are numbered in that order."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
