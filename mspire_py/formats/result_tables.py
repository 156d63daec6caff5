"""Hits as tables: Sage's results, and the output of Percolator and of programs like it."""

from collections.abc import Iterator

from mspire_py.formats import delimited, notation, pin
from mspire_py.formats.infer_modifications import MassModel
from mspire_py.formats.numbers import real, whole
from mspire_py.formats.source import Source
from mspire_py.formats.text_hits import TextHit, batches_of, named_protein
from mspire_py.model.masses import mz_of
from mspire_py.model.names import run_name, scan_in_title, scan_number
from mspire_py.model.records import HitBatch, Query, Search

_SAGE = {"peptide", "proteins", "scannr", "hyperscore", "label", "calcmass", "filename"}
_PROTEINS = ("proteinids", "protein_id", "proteins")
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


def read_percolator(source: Source) -> Iterator[HitBatch]:
    source.notes.append("a fixed modification that it does not spell out is missing")
    return batches_of(source, _hits(source, sage=False), MassModel(form="neutral"))


def _hits(source: Source, *, sage: bool) -> Iterator[TextHit]:
    layout = delimited.find_header(source.head, _is_sage if sage else _is_percolator)
    assert layout
    keys, searches = delimited.distinct_keys(layout), dict[str | None, Search]()
    names = dict(zip(keys, layout.names, strict=True))
    # Percolator puts further proteins in further cells, even where another column follows.
    ragged = next(keys.index(name) for name in _PROTEINS if name in keys)
    for line, cells in delimited.rows(source, layout, whole_rows=True, ragged=ragged):
        row = dict(zip(keys, cells, strict=True))
        try:
            run, query, rank = _sage_query(row, layout) if sage else _percolator_query(row, source)
            label, written = (
                row.pop("label", "").lower(),
                notation.parse(row.pop("peptide" if "peptide" in row else "sequence")),
            )
            mass = real("calcmass", delimited.number_text(row.pop("calcmass"), layout.decimal_mark)) if sage else None
        except ValueError as error:
            raise source.error(f"line {line}", str(error)) from None
        if run not in searches:
            searches[run] = Search(run, "Sage" if sage else "Percolator")
        listed = row.pop(keys[ragged]).replace("," if keys[ragged] == "protein_id" else "\t", ";").split(";")
        proteins = dict(named_protein(each) for each in listed if each.strip())
        scores = {
            names[key]: delimited.number_text(cell, layout.decimal_mark) for key, cell in row.items() if names[key]
        }
        yield TextHit(searches[run], query, rank, written, mass, proteins, scores, line, pin.LABELS.get(label))


def _sage_query(row: dict[str, str], layout: delimited.Layout) -> tuple[str | None, Query, int | None]:
    native_id, charge = row.pop("scannr"), whole("the charge", row.pop("charge", None))
    mass, minutes = (
        real(name, delimited.number_text(row.pop(name, ""), layout.decimal_mark)) for name in ("expmass", "rt")
    )
    scan = None if "function=" in native_id else scan_number(native_id) or scan_in_title(native_id)
    row.pop("psm_id", None)
    query = Query(
        None,
        scan,
        native_id,
        charge,
        mz_of(mass, charge) if mass and charge else None,
        None if minutes is None else 60 * minutes,
    )
    return run_name(row.pop("filename")) or None, query, whole("the rank", row.pop("rank", None))


def _percolator_query(row: dict[str, str], source: Source) -> tuple[str | None, Query, int | None]:
    title = row.pop("psmid", None) or row.pop("specid", None) or ""
    stated = whole("the scan", row.pop("scannr", None) or row.pop("scan", None))
    run, scan, charge, rank = pin.from_id(title, source.path.name, stated)
    charge, mz = (
        whole("the charge", row.pop("charge", None)) or charge,
        real("the precursor", row.pop("spectrum_precursor_m_z", None)),
    )
    if file := row.pop("filename", None) or row.pop("file", None):
        run = run_name(file)
    elif (index := row.pop("file_idx", "0")) != "0":
        run = f"{run_name(source.path.name)}_{index}"
    query = Query(
        title or None, stated or scan or scan_in_title(title), title if "=" in title else None, charge, mz, None
    )
    return run, query, rank
