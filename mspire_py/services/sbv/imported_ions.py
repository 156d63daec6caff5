"""Lays another program's ions out as hits, so that validators can judge its q-values."""

import numpy as np
import pyarrow as pa

from mspire_py.model.errors import EstimateWithheldError
from mspire_py.model.hit_columns import HitColumns
from mspire_py.model.protein_index import ProteinIndex
from mspire_py.model.wording import percent
from mspire_py.services.fir.choose_score import Ranking
from mspire_py.services.fir.load_hits import LoadedHits
from mspire_py.services.ions.choose_tables import choose_tables
from mspire_py.store import imported_ions
from mspire_py.store.engine import Connection
from mspire_py.store.experiment_data import ExperimentData
from mspire_py.store.hit_details import HitDetails

_FILTERED_AT = 0.1


def ions_as_hits(connection: Connection, subject: ExperimentData, source: str | None) -> tuple[LoadedHits, int]:
    """Each precursor of the largest table once, scored by its global q-value, else its lowest. With that table's id."""
    table = max((each for each, _ in choose_tables(subject, source).values()), key=lambda each: len(each.sets))
    own = imported_ions.precursor_columns(connection, table.source_file_id)
    q_value = own.global_q_value.copy()
    for each in () if table.traits.has_global_q_values else table.sets:
        rows = imported_ions.ion_columns(connection, each.id)
        np.fmin.at(q_value, rows.precursor, rows.q_value)
    if not len(kept := np.flatnonzero(~np.isnan(q_value) & ~own.is_decoy)):
        raise EstimateWithheldError(f"{table.file} has no q-values to rank its ions by, and there are no PSMs.")
    if q_value[kept].max() <= _FILTERED_AT:
        raise EstimateWithheldError(
            f"{table.file} is filtered at a q-value of {percent(q_value[kept].max())}, so it does not show what false "
            "ions are like, and weak true ones would pass for them. Sample bias can judge an unfiltered table."
        )
    peptide, proforma = (pa.chunked_array([each], pa.large_string()).take(kept) for each in own[:2])
    number, unknown = np.arange(len(kept)), np.full(len(kept), np.nan)
    hits = HitColumns(0 * number, number, number, np.ones(len(kept)), own.is_decoy[kept], peptide, q_value[kept, None])
    details = HitDetails(number, own.protein_set[kept], 1.0 * own.charge[kept], unknown, unknown, unknown, proforma)

    sets, codes = imported_ions.protein_sets_of(connection, table.source_file_id), dict[str, int]()
    members = [(at, codes.setdefault(name, len(codes))) for at, each in sets.items() for name in each.accessions]
    contaminants = {name for each in sets.values() if each.is_contaminant for name in each.accessions}
    is_contaminant = np.array([name in contaminants for name in codes], bool)
    member_set, member_protein = np.array(members, int).reshape(-1, 2).T
    proteins = ProteinIndex(
        list(codes), is_contaminant, details.protein_set, member_set, member_protein, own.protein_set.max() + 1
    )
    ranking = Ranking("q_value", False, {})
    return LoadedHits(subject, ranking, ["q_value"], hits, 0 * number, details, 1.0, proteins), table.source_file_id
