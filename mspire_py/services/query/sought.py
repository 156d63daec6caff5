"""The protein and peptide that a query asks about: narrowing a table to them, and what is said of the answer."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from mspire_py.model.errors import MspireError
from mspire_py.model.peptidoform import residues_of
from mspire_py.model.table import Table
from mspire_py.model.wording import listed
from mspire_py.services.provenance.messages import log
from mspire_py.store import catalog, peptide_lookup, protein_search
from mspire_py.store.accessions import accessions_matching
from mspire_py.store.engine import Store
from mspire_py.store.hit_scope import plain_sequence

SITE_CAVEAT = "a q-value vouches for a modified peptide's sequence and mass, and not for the site of its modification"
_ALKYLATED = "C[+57.0215]"
Row = Sequence[Any]


@dataclass(frozen=True)
class Sought:
    protein: str | None = None
    peptide: str | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None and not (isinstance(value, str) and value):
                raise MspireError(f"the filter {name} takes one text, not {value!r}.")

    def accessions(self, store: Store, experiments: Sequence[str]) -> list[str]:
        if not self.protein:
            return []
        with store.reading() as connection:
            own = catalog.find_experiments(connection, experiments) if experiments else []
            return accessions_matching(connection, self.protein, [each.id for each in own])


ANYTHING = Sought()


def has_site(proforma: str) -> bool:
    return "[" in proforma.replace(_ALKYLATED, "C")


def narrowed(store: Store, table: Table, sought: Sought, experiments: Sequence[str]) -> Table:
    """For a table of these experiments, or of any, that is not narrowed in SQL.

    One that names no proteins is narrowed by their peptides.
    """
    tests: list[Callable[[Row], object]] = []
    proteins = [at for at, name in enumerate(table.names) if name in ("protein", "proteins", "contained")]
    peptides = [at for at, name in enumerate(table.names) if name in ("peptide", "proforma")][:1]

    def sequence(row: Row) -> str:
        return residues_of(row[peptides[0]] or "").replace("I", "L")

    if (sought.peptide and not peptides) or (sought.protein and not (proteins or peptides)):
        raise MspireError("this table names no such thing. Leave out --protein and --peptide.")
    if sought.peptide:
        pattern = re.compile(re.sub(r"\*+", ".*", plain_sequence(sought.peptide).replace("I", "L")))
        tests.append(lambda row: pattern.fullmatch(sequence(row)))
    if sought.protein and proteins:
        accessions = set(sought.accessions(store, experiments))
        tests.append(lambda row: any(accessions.intersection((row[at] or "").split(";")) for at in proteins))
    elif sought.protein:
        own = _peptides_of(store, sought.accessions(store, experiments))
        tests.append(lambda row: sequence(row) in own)
    if not tests:
        return table
    return remarked(store, Table(table.columns, (row for row in table.rows if all(t(row) for t in tests))), sought)


def _peptides_of(store: Store, accessions: Sequence[str]) -> set[str]:
    with store.reading() as connection:
        search_ids = catalog.search_ids(connection, catalog.find_experiments(connection))
        return {each.replace("I", "L") for each in peptide_lookup.peptides_of(connection, accessions, search_ids)}


def remarked(store: Store, table: Table, sought: Sought) -> Table:
    """The same rows. Once they are read, it says what came near if there were none, and warns of modified sites."""
    if sought == ANYTHING:
        return table
    forms = [at for at, name in enumerate(table.names) if name in ("proforma", "peptidoforms")]

    def rows() -> Iterator[Row]:
        is_empty, is_modified = True, False
        for row in table.rows:
            is_empty, is_modified = False, is_modified or any(has_site(row[at] or "") for at in forms)
            yield row
        if is_empty:
            log.warning(nothing_found(store, sought))
        elif is_modified and "q_value" in table.names:
            log.info(SITE_CAVEAT)

    return Table(table.columns, rows())


def nothing_found(store: Store, sought: Sought) -> str:
    with store.reading() as connection:
        accessions = accessions_matching(connection, sought.protein) if sought.protein else []
        is_stored = any(protein_search.is_known(connection, each) for each in accessions)
        near = protein_search.near(connection, sought.protein) if sought.protein and not is_stored else []
        if sought.peptide and "*" not in sought.peptide:
            near += peptide_lookup.peptides_near(connection, plain_sequence(sought.peptide))
    asked = " and ".join(f'the {name} "{value}"' for name, value in vars(sought).items() if value)
    stored = " The protein is in the store, but has no row here that passes the other filters." if is_stored else ""
    return f"nothing here fits {asked}.{stored}" + (f" These come near: {listed(near, 10)}." if near else "")
