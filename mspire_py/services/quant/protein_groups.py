"""Which protein each peptide is listed under, and which proteins get a quantity."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from mspire_py.model import roles
from mspire_py.model.analysis import Analysis
from mspire_py.model.errors import EstimateWithheldError
from mspire_py.model.wording import counted, percent
from mspire_py.services.provenance.messages import Code, Remarks
from mspire_py.store import features, groups
from mspire_py.store.engine import Connection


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
    search_ids = [search_id for each in q_values for search_id in each.inputs["searches"]]
    return _as_named(_accessions(connection, [each.id for each in q_values], search_ids))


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
