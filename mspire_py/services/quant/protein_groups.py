"""Which protein group each peptide counts for."""

from mspire_py.model.analysis import Analysis
from mspire_py.model.errors import EstimateWithheldError
from mspire_py.model.wording import percent
from mspire_py.services.provenance.messages import Remarks
from mspire_py.store import features, groups
from mspire_py.store.engine import Connection, Store


def stated_groups(store: Store, matched: list[Analysis], remarks: Remarks) -> dict[str, str]:
    """With no searches there is nothing to group proteins by, so the tables are taken at their word."""
    held: dict[str, set[str]] = {}
    with store.reading() as connection:
        for peptide, proteins in features.stated_proteins(connection, [each.id for each in matched]):
            held.setdefault(peptide, set()).update(proteins.split(";") if proteins else ())
    if not held:
        raise EstimateWithheldError(
            "no feature has a confident identity, so there is nothing to quantify. "
            "mspire query matches gives the features' intensities by group."
        )
    remarks.warn(
        "proteins are as the feature tables name them, and have no FIR of their own. "
        "A peptide with none stands for itself."
    )
    return {peptide: ";".join(sorted(proteins)) or peptide for peptide, proteins in held.items()}


def why_no_groups(proteins: Analysis, threshold: float) -> str:
    lowest = proteins.summary["levels"][-1]["lowest_q"]
    advice = (
        f" The lowest that the data can support is {percent(lowest)}: try --threshold {lowest + 5e-4:.3f}."
        if lowest and threshold < lowest < 1
        else ""
    )
    return (
        f"no protein group with an accepted PSM passes a FIR of {percent(threshold)}, "
        f"so there is nothing to quantify.{advice}"
    )


def groups_of_peptides(connection: Connection, proteins: Analysis, threshold: float) -> dict[str, str]:
    """The leading proteins of its group, for each peptide that has just one group, which passes."""
    members = {
        name: each
        for (name, is_decoy), each in groups.memberships(connection, proteins.id).items()
        if each.is_leading and not is_decoy
    }
    leading: dict[int, list[str]] = {}
    for name, each in sorted(members.items()):
        if each.q_value is not None and each.q_value <= threshold:
            leading.setdefault(each.group, []).append(name)
    held: dict[str, set[int]] = {}
    for peptide, is_decoy, accession, _ in groups.peptide_proteins(
        connection, proteins.inputs["analyses"], proteins.inputs["searches"]
    ):
        if not is_decoy and accession in members:
            held.setdefault(peptide, set()).add(members[accession].group)
    return {
        peptide: ";".join(leading[min(found)])
        for peptide, found in held.items()
        if len(found) == 1 and min(found) in leading
    }
