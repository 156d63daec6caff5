"""The output of Percolator, and of programs like it. Its rows are of any length, and are joined to its input."""

from collections import Counter
from collections.abc import Iterable, Iterator

from mspire_py.formats import delimited, notation, pin
from mspire_py.formats.infer_modifications import MassModel
from mspire_py.formats.numbers import real, whole
from mspire_py.formats.pin_layout import LABELS, from_id
from mspire_py.formats.protein_names import protein_list
from mspire_py.formats.source import Source
from mspire_py.formats.text_hits import TextHit, batches_of
from mspire_py.model.names import run_name, scan_in_title, unescaped
from mspire_py.model.records import Hit, HitBatch, Query, Search
from mspire_py.model.wording import counted

_PROTEINS = ("proteinids", "protein_id", "proteins", "protein_list")
_PERCOLATOR = ({"posterior_error_prob", "percolator_pep", "mokapot_pep"}, {"peptide", "sequence"}, set(_PROTEINS))


def _is_percolator(keys: list[str]) -> bool:
    """MS²Rescore's tables name their spectra, and have a mapping."""
    return all(not each.isdisjoint(keys) for each in _PERCOLATOR) and "spectrum_id" not in keys


def recognise(head: str) -> bool:
    return delimited.find_header(head, _is_percolator) is not None


def read(source: Source, searched: Iterable[HitBatch] = ()) -> Iterator[HitBatch]:
    """`searched` is what Percolator was given. Its output lacks their precursors, times and fixed modifications."""
    inputs = {
        (hit_id, hit.peptidoform.sequence): (path, query, hit) for hit_id, path, query, hit in _with_queries(searched)
    }
    return batches_of(source, _completed(source, inputs), MassModel(form="neutral"))


def _with_queries(batches: Iterable[HitBatch]) -> Iterator[tuple[str, str | None, Query, Hit]]:
    queries: dict[Search, list[Query]] = {}
    for batch in batches:
        own = queries.setdefault(batch.search, [])
        own += batch.queries
        yield from (
            (key, batch.search.location, own[hit.query], hit) for key, hit in zip(batch.ids, batch.hits, strict=True)
        )


def _completed(source: Source, inputs: dict[tuple[str, str], tuple[str | None, Query, Hit]]) -> Iterator[TextHit]:
    searches: dict[str | None, Search] = {}
    counts = Counter[str]()
    for hit in _hits(source):
        path = hit.search.location
        if found := inputs.get((hit.id, hit.written.sequence)):
            path, query, given = found[0] or path, *found[1:]
            written = notation.parse(given.peptidoform.proforma)._replace(
                previous_residue=given.previous_residue, next_residue=given.next_residue
            )
            hit = hit._replace(query=query, rank=given.rank, written=written, stated_mass=given.reported_mass)
        counts["joined" if found else "alone" if hit.query.scan or hit.query.native_id else "without a scan"] += 1
        yield hit._replace(search=searches.setdefault(path, pin.search_of(path, "Percolator")))
    if counts["joined"]:
        source.notes.append(f"{counted(counts['joined'], 'hit')} take their spectra and modifications from the search")
    if counts["alone"]:
        source.notes.append("a fixed modification that it does not spell out is missing")
    if counts["without a scan"]:
        source.warn(
            f"the ids of {counted(counts['without a scan'], 'hit')} state no scan, so they can get no intensity. "
            "Ingest it with --replace, together with the PIN or Sage's results that it was made from"
        )


def _hits(source: Source) -> Iterator[TextHit]:
    layout = delimited.find_header(source.head, _is_percolator)
    assert layout
    keys, searches = delimited.distinct_keys(layout), dict[str | None, Search]()
    names = dict(zip(keys, layout.names, strict=True))
    # Percolator puts further proteins in further cells, even where another column follows.
    ragged = next(keys.index(name) for name in _PROTEINS if name in keys)
    for line, cells in delimited.rows(source, layout, whole_rows=True, ragged=ragged):
        row = dict(zip(keys, cells, strict=True))
        hit_id = row.get("psmid") or row.get("specid") or ""
        try:
            path, query, rank = _percolator_query(row, source)
            label, written = (
                (row.pop("label", "") or row.pop("is_target", "")).lower(),
                notation.parse(row.pop("peptide" if "peptide" in row else "sequence")),
            )
        except ValueError as error:
            raise source.error(f"line {line}", str(error)) from None
        if path not in searches:
            searches[path] = pin.search_of(path, "Percolator")
        proteins = protein_list(row.pop(keys[ragged]))
        scores = {
            names[key]: delimited.number_text(cell, layout.decimal_mark) for key, cell in row.items() if names[key]
        }
        yield TextHit(searches[path], query, rank, written, None, proteins, scores, line, LABELS.get(label), hit_id)


def _percolator_query(row: dict[str, str], source: Source) -> tuple[str | None, Query, int | None]:
    title = row.pop("psmid", None) or row.pop("specid", None) or ""
    stated = whole("the scan", row.pop("scannr", None) or row.pop("scan", None))
    path, scan, charge, rank = from_id(title, source.path.name, stated)
    charge, mz = (
        whole("the charge", row.pop("charge", None)) or charge,
        real("the precursor", row.pop("spectrum_precursor_m_z", None)),
    )
    if file := row.pop("filename", None) or row.pop("file", None):
        path = unescaped(file)
    elif (index := row.pop("file_idx", "0")) != "0":
        path = f"{run_name(source.path.name)}_{index}"
    query = Query(
        title or None, stated or scan or scan_in_title(title), title if "=" in title else None, charge, mz, None
    )
    return path, query, rank
