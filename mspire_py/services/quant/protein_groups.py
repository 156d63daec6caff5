"""Which protein each peptide is listed under, and which proteins get a quantity."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from mspire_py.fir.proteins import group_proteins
from mspire_py.model import roles
from mspire_py.model.analysis import Analysis
from mspire_py.model.errors import EstimateWithheldError
from mspire_py.model.wording import counted, listed, percent
from mspire_py.services.ions.accept import ImportedIons
from mspire_py.services.provenance.messages import Code, Remarks
from mspire_py.store import features, groups
from mspire_py.store.engine import Connection
from mspire_py.store.imported_ions import protein_sets_of


class Proteins(NamedTuple):
    of_peptide: dict[str, str]
    """The leading proteins of its group, or of its several groups, joined by semicolons."""
    q_value: dict[str, float | None]
    """By the name of each group. A peptide that is shared between groups has a name that is not here."""


def grouped_proteins(connection: Connection, analysis: Analysis) -> Proteins:
    members = {
        name: each
        for (name, is_decoy), each in groups.memberships(connection, analysis.id).items()
        if each.is_leading and not is_decoy
    }
    leading: dict[int, list[str]] = {}
    for name, each in sorted(members.items()):
        leading.setdefault(each.group, []).append(name)
    # A group that lost to its own decoy passes no threshold.
    q_values = {";".join(names): members[names[0]].q_value or 1.0 for names in leading.values()}

    def name_of(accessions: set[str]) -> str:
        own = {members[each].group for each in accessions if each in members}
        return ";".join(sorted([name for group in own for name in leading[group]] or accessions))

    held = _accessions(connection, analysis.parent_ids(roles.Q_VALUES), analysis.inputs["searches"])
    return Proteins({peptide: name_of(accessions) for peptide, accessions in held.items()}, dict(q_values))


def proteins_of_hits(connection: Connection, q_values: Sequence[Analysis]) -> Proteins:
    """Where no groups can be made."""
    return _as_named(_accessions_of_hits(connection, q_values))


def proteins_of_tables(connection: Connection, matched: Sequence[Analysis]) -> Proteins:
    """With no searches there is nothing to group proteins by, so the feature tables are taken at their word."""
    held: dict[str, set[str]] = {}
    for peptide, proteins in features.stated_proteins(connection, [each.id for each in matched]):
        held.setdefault(peptide, set()).update(proteins.split(";") if proteins else ())
    if not held:
        raise EstimateWithheldError(
            "no feature has a confident identity, so there is nothing to quantify. "
            "mspire query matches gives the features' intensities by group."
        )
    return _as_named(held)


def proteins_of_imports(
    connection: Connection, imports: Sequence[ImportedIons], q_values: Sequence[Analysis], remarks: Remarks
) -> Proteins:
    """The program's own groups, with its q-values, if its table has them; else the fewest proteins that will do."""
    stated: dict[str, dict[tuple[str, ...], None]] = {}
    q_of_group: dict[tuple[str, ...], float] = {}
    q_of_protein: dict[str, float] = {}  # The lowest in any table; -1 if a table that lists it gives none.
    tables = {table: each for each in imports for table, _ in each.chosen.values()}
    for table, imported in tables.items():
        (own, passes), sets = imported.precursors_of(table), protein_sets_of(connection, table.source_file_id)
        for at in np.flatnonzero(passes).tolist():
            group = tuple(found.accessions) if (found := sets.get(own.protein_set[at])) else (own.peptide[at],)
            stated.setdefault(own.peptide[at], {})[group] = None
            if not np.isnan(q := float(own.protein_q_value[at])):
                q_of_group[group] = max(q, q_of_group.get(group, 0))
            for name in group:
                q_of_protein[name] = min(-1 if np.isnan(q) else q, q_of_protein.get(name, np.inf))
    programs = listed(dict.fromkeys(each.program for each in tables))
    # Each analysis by the program makes groups of its own.
    if len(tables) == 1 and not q_values and all(each.traits.is_grouped for each in tables):
        names = {peptide: ";".join(dict.fromkeys(chain(*groups))) for peptide, groups in stated.items()}
        remarks.note(f"the protein groups{' and their q-values' if q_of_group else ''} are {programs}'s")
        if not q_of_group and any(each.traits.has_q_values for each in tables):
            remarks.warn("the table has no q-values for its proteins over all runs, so they have no FIR of their own")
        groups = {group for own in stated.values() for group in own}
        return Proteins(names, {";".join(each): q_of_group.get(each, 1.0 if q_of_group else None) for each in groups})
    held = {peptide: set(chain(*groups)) for peptide, groups in stated.items()}
    if not (imports and all(each.q_values for each in imports)):
        of_hits = _accessions_of_hits(connection, q_values)
        held, q_of_protein = of_hits | held, q_of_protein | dict.fromkeys(chain(*of_hits.values()), -1)
    fewest = _parsimonious(held)
    if not q_of_group:
        remarks.warn(
            "the proteins are grouped by parsimony, and have no FIR of their own, since that takes PSMs with decoys"
        )
        return fewest
    remarks.warn(
        "the proteins of several tables are regrouped by parsimony, each with its lowest q-value in any of them. The "
        "union of their lists has a higher FIR than each list has; one analysis of all the runs would control it"
    )
    lowest = {name: min(q_of_protein.get(each, -1) for each in name.split(";")) for name in fewest.q_value}
    return Proteins(fewest.of_peptide, {name: None if q < 0 else q for name, q in lowest.items()})


def _parsimonious(held: dict[str, set[str]]) -> Proteins:
    accessions = sorted(set().union(*held.values()))
    code, peptides = {name: at for at, name in enumerate(accessions)}, list(held)
    found = group_proteins([[code[name] for name in own] for own in held.values()], *np.ones((2, len(held)), bool))
    leading: dict[str, list[str]] = {}
    for group in found:
        for at in group.peptides:
            leading.setdefault(peptides[at], []).extend(accessions[each] for each in group.leading)
    names = (";".join(accessions[each] for each in group.leading) for group in found)
    return Proteins({peptide: ";".join(sorted(own)) for peptide, own in leading.items()}, dict.fromkeys(names))


def _accessions_of_hits(connection: Connection, q_values: Sequence[Analysis]) -> dict[str, set[str]]:
    search_ids = [search_id for each in q_values for search_id in each.inputs["searches"]]
    return _accessions(connection, [each.id for each in q_values], search_ids)


def _accessions(connection: Connection, analysis_ids: Sequence[int], search_ids: Sequence[int]) -> dict[str, set[str]]:
    held: dict[str, set[str]] = {}
    for peptide, is_decoy, accession, _ in groups.peptide_proteins(connection, analysis_ids, search_ids):
        if not is_decoy:
            held.setdefault(peptide, set()).add(accession)
    return held


def _as_named(held: dict[str, set[str]]) -> Proteins:
    names = {peptide: ";".join(sorted(accessions)) or peptide for peptide, accessions in held.items()}
    return Proteins(names, dict.fromkeys(names.values()))


def proteins_to_list(proteins: Proteins, seen: Iterable[str], threshold: float, remarks: Remarks) -> set[str]:
    """Of the groups that were seen, those that pass; or if none does, all of them, with a warning."""
    q_values = {name: proteins.q_value[name] for name in seen if name in proteins.q_value}
    if passing := {name for name, q in q_values.items() if q is None or q <= threshold}:
        return passing
    if known := [q for q in q_values.values() if q is not None]:
        remarks.warn(
            f"no protein group reaches a FIR of {percent(threshold)}, as is usual in a sample of few proteins. So the "
            f"matrix lists the {counted(len(known), 'group')} of the accepted PSMs, each with its q-value "
            f"(the lowest is {percent(min(known))}). That list as a whole has no error rate of {percent(threshold)}.",
            Code.PROTEINS_NOT_CONTROLLED,
        )
    return set(q_values)
