"""Stored hits as other programs' files."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from mspire_py.formats import mzid_writer, mztab_writer, pepxml_writer, sqt_writer
from mspire_py.formats.mzml_writer import SpectrumIds
from mspire_py.formats.pin_writer import write_pin
from mspire_py.formats.writer_records import Q_VALUE, Outgoing
from mspire_py.model.errors import MspireError
from mspire_py.model.query_filters import HitFilter
from mspire_py.services.export.files import File, write_files
from mspire_py.services.export.findings import findings_of
from mspire_py.services.provenance.messages import log
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.query import identifications
from mspire_py.store import export_records
from mspire_py.store.catalog import StoredSearch
from mspire_py.store.engine import Connection, Store
from mspire_py.store.hit_scope import HitScope

_OF_HITS = {"pepxml": pepxml_writer.write, "sqt": sqt_writer.write_sqt, "pin": write_pin}
_OF_FINDINGS = {"mzid": mzid_writer.write, "mztab": mztab_writer.write}
HIT_FORMATS = (*_OF_HITS, *_OF_FINDINGS)


def export_hits(
    store: Store,
    experiment: str | None,
    kind: str,
    out: Path | None,
    wanted: HitFilter,
    analysis: int | None = None,
    *,
    beside_mzml: bool = False,
) -> list[Path]:
    """SQT has a file for each search; the others hold all in one.

    With `beside_mzml` the hits refer to the spectra as `export mzml` writes them, and not as they were ingested.
    """
    scope = Scope.reading(store, experiment)
    name, warnings = scope.experiment.name, Counter[str]()
    chosen = identifications.hits_in(scope := scope.of(name), wanted, analysis)
    q_value = Q_VALUE if chosen.analysis_ids and kind not in ("pin", "sqt") else None
    with store.reading() as connection:
        searches = list(_outgoing(connection, chosen, q_value, lambda text: warnings.update([text]), beside_mzml))
        if not searches:
            raise MspireError(
                f'no hit of "{name}" passes the filters.'
                if chosen.searches
                else f'"{name}" has no search results to write as {kind}.'
            )
        writer: Callable[[Sequence[Outgoing]], Iterator[str]]
        if kind in _OF_FINDINGS:
            writer = partial(_OF_FINDINGS[kind], findings=findings_of(scope, chosen, with_quantities=kind == "mztab"))
        else:
            writer = _OF_HITS[kind]
        if kind == "pin" and max(Counter((stored.run, stored.kind) for stored, _ in searches).values()) > 1:
            log.warning("a run has several searches, so its spectra come twice. Choose with --search ID.")
        if kind == "sqt":
            every = [stored for stored, _ in searches]
            files = [File(_stem(stored, every), partial(writer, [each])) for stored, each in searches]
        else:
            files = [File(name, partial(writer, [each for _, each in searches]))]
        written = write_files(store, files, kind, out, "--run or --search")
    for text, count in warnings.items():
        log.warning(f"{text} ({count:,} times)" if count > len(searches) else text)
    return written


def _outgoing(
    connection: Connection, chosen: HitScope, q_value: str | None, warn: Callable[[str], None], beside_mzml: bool
) -> Iterator[tuple[StoredSearch, Outgoing]]:
    """The searches that have a hit to write."""
    numbers: dict[str, dict[str, int]] = {}
    for stored in chosen.searches:
        search = export_records.search_record(connection, stored, q_value)
        batches = partial(export_records.hit_batches, connection, replace(chosen, searches=[stored]), search, q_value)
        if not next(batches(), None):
            continue
        forms = partial(export_records.peptidoforms, connection, stored.id)
        found = Outgoing(search, batches, forms, warn, numbers.setdefault(stored.run, {}))
        found.spectra_format = export_records.spectra_format(connection, stored.run_id)
        if beside_mzml and found.spectra_format:
            ids = SpectrumIds()
            pairs = [(each, ids.add(*each)) for each in export_records.scan_ids(connection, stored.run_id)]
            found.spectrum_ids = {key: own for key, own in reversed(pairs) if key[0] != own}
            found.spectra_format = "mzML"
        yield stored, found


def _stem(search: StoredSearch, every: Sequence[StoredSearch]) -> str:
    """The run's name, and as much more as tells its searches apart."""
    kinds = [each.kind for each in every if each.run == search.run]
    if len(kinds) == 1:
        return search.run
    return f"{search.run}.{search.id if kinds.count(search.kind) > 1 else search.kind}"
