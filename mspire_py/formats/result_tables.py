"""Hits as tables: Sage's results, and the output of Percolator and of programs like it."""

from collections import Counter
from collections.abc import Iterable, Iterator

from mspire_py.formats import delimited, notation, pin
from mspire_py.formats.infer_modifications import MassModel
from mspire_py.formats.numbers import real, whole
from mspire_py.formats.protein_names import protein_list
from mspire_py.formats.source import Source
from mspire_py.formats.text_hits import TextHit, batches_of
from mspire_py.model.masses import mz_of
from mspire_py.model.names import run_name, scan_in_title, scan_number, unescaped
from mspire_py.model.records import Hit, HitBatch, Query, Search
from mspire_py.model.wording import counted

_SAGE = {"peptide", "proteins", "scannr", "hyperscore", "label", "calcmass", "filename"}
# In daltons.
_SAME_MASS, _WIDEST_WINDOW = 0.1, 100
_PROTEINS = ("proteinids", "protein_id", "proteins", "protein_list")
_PERCOLATOR = ({"posterior_error_prob", "percolator_pep", "mokapot_pep"}, {"peptide", "sequence"}, set(_PROTEINS))


def _is_sage(keys: list[str]) -> bool:
    return _SAGE.issubset(keys) and keys[1] != "label"


def _is_percolator(keys: list[str]) -> bool:
    return all(not each.isdisjoint(keys) for each in _PERCOLATOR)


def recognise_sage(head: str) -> bool:
    return delimited.find_header(head, _is_sage) is not None


def recognise_percolator(head: str) -> bool:
    return delimited.find_header(head, _is_percolator) is not None


def read_sage(source: Source) -> Iterator[HitBatch]:
    return batches_of(source, _hits(source, sage=True), MassModel(form="neutral"))


def read_percolator(source: Source, searched: Iterable[HitBatch] = ()) -> Iterator[HitBatch]:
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
    for hit in _hits(source, sage=False):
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


def _hits(source: Source, *, sage: bool) -> Iterator[TextHit]:
    layout = delimited.find_header(source.head, _is_sage if sage else _is_percolator)
    assert layout
    keys, searches = delimited.distinct_keys(layout), dict[str | None, Search]()
    names = dict(zip(keys, layout.names, strict=True))
    # Percolator puts further proteins in further cells, even where another column follows.
    ragged = next(keys.index(name) for name in _PROTEINS if name in keys)
    for line, cells in delimited.rows(source, layout, whole_rows=True, ragged=ragged):
        row = dict(zip(keys, cells, strict=True))
        hit_id = row.pop("psm_id", "") if sage else row.get("psmid") or row.get("specid") or ""
        try:
            path, query, rank = _sage_query(row, layout) if sage else _percolator_query(row, source)
            label, written = (
                (row.pop("label", "") or row.pop("is_target", "")).lower(),
                notation.parse(row.pop("peptide" if "peptide" in row else "sequence")),
            )
            mass = real("calcmass", delimited.number_text(row.pop("calcmass"), layout.decimal_mark)) if sage else None
        except ValueError as error:
            raise source.error(f"line {line}", str(error)) from None
        if path not in searches:
            searches[path] = pin.search_of(path, "Sage" if sage else "Percolator")
        proteins = protein_list(row.pop(keys[ragged]))
        scores = {
            names[key]: delimited.number_text(cell, layout.decimal_mark) for key, cell in row.items() if names[key]
        }
        yield TextHit(searches[path], query, rank, written, mass, proteins, scores, line, pin.LABELS.get(label), hit_id)


def _sage_query(row: dict[str, str], layout: delimited.Layout) -> tuple[str | None, Query, int | None]:
    native_id, charge = row.pop("scannr"), whole("the charge", row.pop("charge", None))
    mass, minutes = (
        real(name, delimited.number_text(row.pop(name, ""), layout.decimal_mark)) for name in ("expmass", "rt")
    )
    scan = None if "function=" in native_id else scan_number(native_id) or scan_in_title(native_id)
    rank = whole("the rank", row.pop("rank", None))
    if mass and rank and rank > 1:
        mass = _co_isolated(row, layout, mass) or mass
    query = Query(
        None,
        scan,
        native_id,
        charge,
        mz_of(mass, charge) if mass and charge else None,
        None if minutes is None else 60 * minutes,
    )
    return unescaped(row.pop("filename")) or None, query, rank


def _co_isolated(row: dict[str, str], layout: delimited.Layout, isolated: float) -> float | None:
    """The mass of a chimeric hit's own precursor, where Sage repeats that of the first.

    A chimeric search finds each rank as the best for what the earlier ones left, so none trails a better hit.
    """
    behind, mass = (
        real(name, delimited.number_text(row.get(name, ""), layout.decimal_mark)) for name in ("delta_best", "calcmass")
    )
    return mass if behind == 0 and mass and _SAME_MASS < abs(mass - isolated) < _WIDEST_WINDOW else None


def _ms2rescore_query(row: dict[str, str]) -> tuple[str | None, Query, int | None]:
    """mokapot's table as MS2Rescore has it written. Its time is in the unit of whatever it read, and stays a score."""
    native_id, charge = row.pop("spectrum_id"), whole("the charge", row.pop("charge", None))
    mass = real("expmass", row.pop("expmass", None))
    scan = None if "function=" in native_id else scan_number(native_id) or scan_in_title(native_id)
    query = Query(None, scan, native_id or None, charge, mz_of(mass, charge) if mass and charge else None, None)
    return row.pop("run", None) or None, query, None


def _percolator_query(row: dict[str, str], source: Source) -> tuple[str | None, Query, int | None]:
    if "spectrum_id" in row:
        return _ms2rescore_query(row)
    title = row.pop("psmid", None) or row.pop("specid", None) or ""
    stated = whole("the scan", row.pop("scannr", None) or row.pop("scan", None))
    path, scan, charge, rank = pin.from_id(title, source.path.name, stated)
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
