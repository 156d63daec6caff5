"""Tables of stored quantities."""

from collections.abc import Collection, Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from mspire_py.model.analysis import Analysis
from mspire_py.model.errors import MspireError
from mspire_py.model.identifiers import gene_of, without_gene
from mspire_py.model.peptidoform import residues_of
from mspire_py.model.table import Table
from mspire_py.model.tags import is_contaminant
from mspire_py.model.wording import listed, percent
from mspire_py.services.provenance.messages import Code
from mspire_py.services.query.sought import ANYTHING, Sought, narrowed
from mspire_py.store.engine import Store
from mspire_py.store.hit_scope import plain_sequence
from mspire_py.store.protein_notes import ProteinNote, protein_notes
from mspire_py.store.quantities import measured_peptidoforms, quantity_rows

_SAMPLE_COLUMNS = {
    "run": str,
    "experiment": str,
    "runs": int,
    "proteins": int,
    "proteins_by_transfer_alone": int,
    "proteins_with_spectra": int,
    "ions": int,
    "transferred_ions": int,
    "loading": float,
}
_OF_CHANNEL = {"plex": str, "channel": str}
_KEYS: dict[str, dict[str, type]] = {
    "protein": {"protein": str},
    "peptide": {"protein": str, "proforma": str},
    "ion": {"protein": str, "proforma": str, "charge": int},
}
_VALUES = {"intensity": float, "evidence": str, "transferred_share": float, "ions": int, "spectral_count": int}
ABOUT_PROTEIN = {"peptides": int, "gene": str, "description": str, "is_contaminant": bool}


def sample_table(analysis: Analysis) -> Table:
    return Table.of(
        _SAMPLE_COLUMNS
        | {"analysis": int, "withheld_ions": int}
        | (_OF_CHANNEL if "label" in analysis.summary else {}),
        [row | {"analysis": analysis.id} for row in analysis.summary["samples"]],
    )


def plex_table(analysis: Analysis) -> Table:
    rows = [row | {"empty_channels": ", ".join(row["empty"]) or None} for row in analysis.summary["plexes"]]
    figures = (
        {"psms": int, "impure_psms": int, "median_purity": float, "labelling_efficiency": float}
        if analysis.summary["is_isobaric"]
        else {"ions": int, "heavy_share": float, "incorporation": float}
    )
    return Table.of({"plex": str, **figures, "empty_channels": str}, rows)


def _evidence(intensity: float | None, transferred_share: float | None, withheld_ions: int | None) -> str | None:
    if withheld_ions and intensity is None:
        return "withheld"
    if intensity is not None and transferred_share is None:  # Another program's table did not say.
        return None
    return "transferred" if transferred_share == 1 else "both" if transferred_share else "identified"


class _Item(NamedTuple):
    key: Sequence[Any]
    values: dict[str, Sequence[Any]]
    """By sample."""
    protein_q_value: float | None


def by_item(
    store: Store, analysis: Analysis, level: str, accessions: Collection[str] = (), peptide: str | None = None
) -> Iterator[_Item]:
    for _, members in groupby(quantity_rows(store, analysis.id, level, accessions, peptide), lambda row: row[0]):
        rows = list(members)
        values: dict[str, Sequence[Any]] = {
            row[4]: (row[5], _evidence(row[5], row[6], row[10]), *row[6:9]) for row in rows
        }
        yield _Item(rows[0][1 : 1 + len(_KEYS[level])], values, rows[0][9])


def quantity_table(
    store: Store, analysis: Analysis, level: str = "protein", *, wide: bool = False, sought: Sought = ANYTHING
) -> Table:
    """Long, or with a column of values and one of evidence for each sample."""
    if sought.peptide and level == "protein":
        raise MspireError("a peptide chooses among peptides or ions. Give --level peptide as well.")
    accessions, peptide = (
        sought.accessions(store, analysis.experiments),
        sought.peptide and plain_sequence(sought.peptide),
    )
    return narrowed(store, _quantities(store, analysis, level, wide, accessions, peptide), sought, analysis.experiments)


def quantities_of_protein(store: Store, analysis: Analysis, accession: str) -> Table:
    table = _quantities(store, analysis, "protein", False, [accession])
    return Table(table.columns, [row for row in table.rows if accession in row[1].split(";")])


def _quantities(
    store: Store, analysis: Analysis, level: str, wide: bool, accessions: Collection[str], peptide: str | None = None
) -> Table:
    if level not in _KEYS:
        raise MspireError(f'the level is {listed(_KEYS)}, not "{level}".')
    items, samples = by_item(store, analysis, level, accessions, peptide), analysis.summary["samples"]
    q_column = "q_value" if level == "protein" else "protein_q_value"
    if not wide:
        labelled = _OF_CHANNEL if "label" in analysis.summary else {}
        channels = {each["run"]: [each[name] for name in labelled] for each in samples}
        rows = (
            (sample, *key, *values, q, *channels[sample]) for key, found, q in items for sample, values in found.items()
        )
        return Table(list(({"run": str} | _KEYS[level] | _VALUES | {q_column: float} | labelled).items()), rows)
    # A count and an area never share a column, nor a heading.
    columns: list[tuple[str, str, int, type]] = [
        (each["run"], each["run"], 0, float) if each["ions"] else (f"{each['run']} spectral_count", each["run"], 4, int)
        for each in samples
    ]
    columns += [(f"{each['run']} evidence", each["run"], 1, str) for each in samples if each["ions"]]
    columns_after = {q_column: float} | (ABOUT_PROTEIN if level == "protein" else {})
    about = about_proteins(store, analysis) if level == "protein" else {}
    rows = (
        (
            *key,
            *(found[sample][at] if sample in found else None for _, sample, at, _ in columns),
            q,
            *about.get(key[0], ()),
        )
        for key, found, q in items
    )
    return Table([*_KEYS[level].items(), *((name, kind) for name, _, _, kind in columns), *columns_after.items()], rows)


def about_proteins(store: Store, analysis: Analysis) -> dict[str, tuple[Any, ...]]:
    """For each group, the columns of `ABOUT_PROTEIN`."""
    peptides: dict[str, set[str]] = {}
    with store.reading() as connection:
        for group, proforma in measured_peptidoforms(connection, analysis.id):
            peptides.setdefault(group, set()).add(residues_of(proforma))
        notes = protein_notes(
            connection, analysis.experiments, sorted({a for each in peptides for a in each.split(";")})
        )
    about = {}
    for group, own in peptides.items():
        members = [notes.get(each) or ProteinNote(None, is_contaminant(each)) for each in group.split(";")]
        genes = ";".join(dict.fromkeys(filter(None, (gene_of(each.description) for each in members))))
        description = next(filter(None, (without_gene(each.description) for each in members)), None)
        about[group] = len(own), genes or None, description, any(each.is_contaminant for each in members)
    return about


def protein_surety(analysis: Analysis) -> str:
    """What follows "protein groups" to say how far those of a matrix can be trusted."""
    given = analysis.parameters
    threshold = percent(given.get("protein_threshold", given["threshold"]))
    if analysis.summary.get("has_imported_protein_q") and not analysis.note(Code.PROTEINS_NOT_CONTROLLED):
        return f"at {listed(analysis.summary['measured_by'])}'s own q-value of {threshold}"
    if not analysis.summary.get("has_protein_fir", True):
        return "as the input names them (with no FIR of their own)"
    if analysis.note(Code.PROTEINS_NOT_CONTROLLED):
        return f"of the PSMs at a FIR of {percent(given['threshold'])} (none reaches {threshold} as a protein)"
    return f"at a FIR of {threshold}"
