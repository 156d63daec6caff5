"""Tables of what other programs measured."""

from collections.abc import Sequence

from mspire_py.model.analysis import Analysis
from mspire_py.model.errors import MspireError
from mspire_py.model.table import Table
from mspire_py.model.wording import listed
from mspire_py.services.ions.choose_tables import tables_called
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.query.sought import Sought, remarked
from mspire_py.store import catalog, imported_ions
from mspire_py.store.accessions import accessions_matching
from mspire_py.store.hit_scope import plain_sequence

_RUN_COLUMNS = {"run": str, "program": str, "file": str, "ions": int, "transferred": int, "without_intensity": int}
_RUN_COLUMNS |= {"rejected": int, "decoys": int, "pooled_runs": str, "analysis": int}


def ion_table(
    scope: Scope,
    runs: Sequence[str] = (),
    peptide: str | None = None,
    protein: str | None = None,
    source: str | None = None,
    max_q: float | None = None,
    decoys: bool | None = None,
) -> Table:
    """As the programs gave them, in every experiment if none is named."""
    within, tables, refusals = scope.or_all().experiments, [], []
    for data in (each for each in within if each.ion_tables):
        try:
            tables += tables_called(data, source)
        except MspireError as error:
            refusals.append(error)
    if refusals and not tables:
        raise refusals[0]
    with scope.store.reading() as connection:
        run_ids = catalog.find_runs(connection, within, runs)
        accessions = accessions_matching(connection, protein, [each.id for each in within]) if protein else None
    wanted = imported_ions.ion_conditions(
        [each.source_file_id for each in tables], peptide and plain_sequence(peptide), accessions, max_q, decoys
    )
    chosen = [(table, own) for table in tables for own in table.sets if own.run_id in run_ids]
    return remarked(
        scope.store, imported_ions.ion_table(scope.store, chosen, wanted), Sought(protein or None, peptide or None)
    )


def import_summary(analysis: Analysis) -> Table:
    shared = {"program": analysis.parameters["program"], "analysis": analysis.id}
    rows = (row | shared | {"pooled_runs": listed(row["pooled_runs"], 100) or None} for row in analysis.summary["runs"])
    return Table.of(_RUN_COLUMNS, rows)
