"""Tables of features: plain, Dinosaur and biosaur, MaxQuant's evidence and allPeptides, and Waters PLGS."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain, groupby
from math import isfinite, log10

from mspire_py.formats import delimited, maxquant_notation, notation
from mspire_py.formats.numbers import MISSING, real, whole
from mspire_py.formats.protein_names import protein_list
from mspire_py.formats.source import Source
from mspire_py.model import modifications
from mspire_py.model.features import Feature, fragment_text
from mspire_py.model.masses import ISOTOPE_SPACING, PROTON
from mspire_py.model.names import run_name
from mspire_py.model.peptidoform import Peptidoform

_LONGEST_ATTRIBUTE = 200
_CARBAMIDOMETHYL = modifications.named("Carbamidomethyl")


class _Row:
    """Columns that are read are used up, and the rest become attributes."""

    def __init__(self, source: Source, layout: delimited.Layout, keys: list[str], cells: list[str]) -> None:
        self.source, self.layout = source, layout
        self.cells = dict(zip(keys, cells, strict=True))

    def text(self, *keys: str) -> str | None:
        return next((self.cells.pop(key) or None for key in keys if key in self.cells), None)

    def number(self, *keys: str) -> float | None:
        return real(keys[0], delimited.number_text(self.text(*keys) or "", self.layout.decimal_mark))

    def charge(self, *keys: str) -> int | None:
        return (
            whole(
                "the charge", delimited.number_text(self.text(*keys) or "", self.layout.decimal_mark).removesuffix("+")
            )
            or None
        )

    def feature(
        self, mz: float | None, time: float | None, seconds_in_unit: float, intensity: float | None
    ) -> Feature | None:
        if mz is None or time is None:
            return None
        if mz <= 0 or abs(time) > 1e8 or mz > 1e8:
            raise ValueError(f"an m/z of {mz:g} at a time of {time:g} is impossible")
        return Feature(mz, time * seconds_in_unit, intensity)

    def value(self, cell: str) -> float | str:
        try:
            return number if isfinite(number := float(delimited.number_text(cell, self.layout.decimal_mark))) else cell
        except ValueError:
            return cell


def _identify(
    row: _Row, feature: Feature, written: notation.Written, fixed: dict[int, float] | None = None
) -> Peptidoform:
    form = notation.peptidoform(row.source, written, fixed)
    feature.peptide, feature.proforma = form.sequence, form.proforma
    return form


def _plain(row: _Row) -> Feature | None:
    in_minutes = "rt_s" not in row.cells
    feature = row.feature(
        row.number("mz", "m_z"), row.number("rt_s", "rt_min"), 60 if in_minutes else 1, row.number("intensity")
    )
    if feature:
        feature.feature_id, feature.charge, feature.mobility = (
            row.text("feature_id"),
            row.charge("charge"),
            row.number("mobility") or None,
        )
        feature.run, feature.proteins = (
            run_name(row.text("run") or "") or None,
            ";".join(protein_list(row.text("proteins", "protein") or "")) or None,
        )
        feature.width_s, feature.fragments = row.number("width_s"), _fragments(row.text("fragments"))
        feature.is_decoy = (row.text("is_decoy") or "").lower() in ("1", "true", "yes", "+")
        written = [each for each in (row.text("proforma"), row.text("peptide")) if each and each.lower() not in MISSING]
        if written:
            try:
                _identify(row, feature, notation.parse(written[0]))
            except ValueError:
                feature.peptide = feature.proforma = written[0]
                row.source.warn("a peptide is not a sequence, and is kept as a name", written[0][:40])
    return feature


def _fragments(text: str | None) -> str | None:
    """Pairs as m/z:intensity, or bare m/z values; or pairs with a space inside and a semicolon or bar between."""
    if not text or text.lower() in MISSING:
        return None
    groups = [re.split(r"[\s,:]+", each.strip()) for each in re.split(r"[;|]", text.strip("[] ")) if each.strip()]
    if len(groups) < 2 or any(len(each) != 2 for each in groups):
        groups = [each.split(":") for each in re.split(r"[\s;|,]+", text.strip("[] ")) if each]
    try:
        ions = [(float(each[0]), float(each[1]) if each[1:] else 1.0) for each in groups]
        if max(map(len, groups), default=0) > 2 or not all(0 < mz < 1e8 and 0 <= height < 1e30 for mz, height in ions):
            raise ValueError
    except ValueError:
        raise ValueError(f'the fragments "{text[:40]}" are not pairs such as 175.119:2400 288.203:900') from None
    return fragment_text([mz for mz, _ in ions], [height for _, height in ions])


def _dinosaur(row: _Row) -> Feature | None:
    feature = row.feature(row.number("mz"), row.number("rtapex"), 60, row.number("intensitysum", "intensityapex"))
    if feature:
        # biosaur writes 0 for a mobility that was not measured.
        feature.charge, feature.mobility = row.charge("charge"), row.number("im", "ion_mobility") or None
        feature.feature_id = row.text("feature_idx", "id")
    return feature


def _maxquant(row: _Row) -> Feature | None:
    feature = row.feature(row.number("m_z"), row.number("retention_time"), 60, row.number("intensity"))
    if not feature:
        return None
    feature.run, feature.feature_id, feature.charge = (
        run_name(row.text("raw_file") or "") or None,
        row.text("id"),
        row.charge("charge"),
    )
    feature.mobility, sequence = row.number("1_k0", "ion_mobility_index"), row.text("modified_sequence", "sequence")
    # MaxQuant's own transfers are no evidence for ours.
    if sequence and "MATCH" not in row.cells.get("type", ""):
        written = maxquant_notation.parse(sequence)
        form = _identify(row, feature, written)
        # It leaves fixed modifications unwritten. The mass shows the usual one.
        cysteines = {
            at: _CARBAMIDOMETHYL.monoisotopic
            for at, letter in enumerate(form.sequence, 1)
            if letter == "C" and _CARBAMIDOMETHYL
        }
        excess = (feature.mz - PROTON) * (feature.charge or 0) - form.mass
        if cysteines and abs(excess - sum(cysteines.values())) < 0.1 + ISOTOPE_SPACING:
            _identify(row, feature, written, cysteines)
        elif abs(excess) > 0.1 + ISOTOPE_SPACING:
            row.source.warn(
                "a peptide has a fixed modification that the table does not name, and its peptidoform lacks it",
                sequence,
            )
        error = real("PEP", delimited.number_text(row.cells.get("pep", ""), row.layout.decimal_mark))
        feature.score = row.number("score") if error is None else -log10(max(error, 1e-320))
        feature.proteins, feature.is_decoy = row.text("proteins"), row.text("reverse", "decoy") == "+"
    return feature


def _plgs(row: _Row) -> Feature | None:
    feature = row.feature(row.number("precursor_mz"), row.number("precursor_rett"), 60, row.number("precursor_inten"))
    if not feature:
        return None
    feature.feature_id, feature.charge = row.text("precursor_leid"), row.charge("precursor_z")
    feature.mobility, feature.width_s = (
        row.number("precursor_mobility") or None,
        60 * (row.number("precursor_fwhm") or 0) or None,
    )
    if mz := row.number("product_mz", "product_mhp"):
        feature.fragments = fragment_text([mz], [row.number("product_inten") or 0])
    # A product of the source, or a neutral loss, is not the peptide's own ion.
    if not re.match("InSource|NeutralLoss", row.cells.get("peptide_matchtype", "")) and (
        sequence := row.text("peptide_seq")
    ):
        found = re.findall(r"([^;+]+)\+[^;(]*\((\d+|\*)\)", row.text("peptide_modification") or "")
        marks = tuple((int(at), name) for name, at in found if at != "*" and int(at) <= len(sequence))
        unplaced = (modifications.named(name) for name, at in found if at == "*")
        _identify(
            row,
            feature,
            notation.Written(sequence, marks, None, None, tuple(each.monoisotopic for each in unplaced if each)),
        )
        feature.score, feature.proteins = row.number("peptide_score"), row.text("protein_accession")
        feature.is_decoy = (row.text("protein_databasetype") or "Regular") != "Regular"
    row.cells = {
        key: cell for key, cell in row.cells.items() if not key.startswith(("protein_", "product_", "fragment_"))
    }
    return feature


def _merged(features: Iterator[Feature]) -> Iterator[Feature]:
    """PLGS gives a row for each product ion, and repeats a precursor for each protein and each reading of it."""
    best: dict[str | None, Feature] = {}
    for number, (key, group) in enumerate(
        groupby(features, lambda each: (each.feature_id or id(each), each.proforma, each.proteins))
    ):
        first, *others = group
        first.fragments = " ".join(dict.fromkeys(filter(None, (each.fragments for each in (first, *others))))) or None
        held = best.setdefault(first.feature_id or f"row {number}", first)
        if held.proforma == key[1] and held.proteins and first.proteins and held.is_decoy == first.is_decoy:
            held.proteins = ";".join(dict.fromkeys([*held.proteins.split(";"), first.proteins]))
        elif (first.score or 0, not first.is_decoy) > (held.score or 0, not held.is_decoy):
            best[first.feature_id] = first
    yield from best.values()


def _without_totals(source: Source, features: Iterator[Feature]) -> Iterator[Feature]:
    """A total lysate may be called Total, and then it has more rows than one."""
    held: dict[str, list[Feature]] = {}
    totals = []
    for feature in features:
        if delimited.is_total(feature.feature_id or "") or delimited.is_total(feature.proteins or ""):
            totals.append(feature)
        elif not (feature.run and delimited.is_total(feature.run)):
            yield feature
        elif feature.run not in held:
            held[feature.run] = [feature]
        else:
            yield from (*held[feature.run], feature)
            held[feature.run] = []
    for each in chain(totals, *held.values()):
        source.warn("a row of totals is no feature, and is left out", f"m/z {each.mz:g}")


@dataclass(frozen=True)
class Dialect:
    needs: tuple[set[str], ...]
    """The header has one of each."""
    convert: Callable[[_Row], Feature | None]
    finish: Callable[[Iterator[Feature]], Iterator[Feature]] = iter

    def is_header(self, keys: list[str]) -> bool:
        return all(not each.isdisjoint(keys) for each in self.needs) and not any(each <= set(keys) for each in _RESULTS)

    def recognise(self, head: str) -> bool:
        return delimited.find_header(head, self.is_header) is not None

    def read(self, source: Source) -> Iterator[Feature]:
        seen: set[tuple[str | None, str]] = set()
        for feature in self.finish(_without_totals(source, self._rows(source))):
            if feature.feature_id and (key := (feature.run, feature.feature_id)) in seen:
                source.warn("two features have the same id; both are kept", feature.feature_id)
            elif feature.feature_id:
                seen.add(key)
            yield feature

    def _rows(self, source: Source) -> Iterator[Feature]:
        layout = delimited.find_header(source.head, self.is_header)
        assert layout
        keys = delimited.distinct_keys(layout)
        names = dict(zip(keys, layout.names, strict=True))
        for line, cells in delimited.rows(source, layout, whole_rows=True):
            row = _Row(source, layout, keys, cells)
            try:
                feature = self.convert(row)
            except ValueError as error:
                raise source.error(f"line {line}", str(error), "Correct the table.") from None
            if not feature:
                source.warn("a row has no m/z or no time, and is left out", f"line {line}")
                continue
            kept = (
                (key, cell)
                for key, cell in row.cells.items()
                if cell.lower() not in MISSING and len(cell) <= _LONGEST_ATTRIBUTE
            )
            feature.attributes = {names[key]: row.value(cell) for key, cell in kept if names[key]}
            yield feature


# This program's own tables of transfers, matches and chromatograms are results, and not features to read back.
_RESULTS = ({"donor_run"}, {"experiment", "scan"})

PLAIN = Dialect(({"mz", "m_z"}, {"rt_s", "rt_min"}, {"intensity"}), _plain)
DINOSAUR = Dialect(({"mz"}, {"rtapex"}, {"intensitysum", "intensityapex"}), _dinosaur)
MAXQUANT = Dialect(
    ({"raw_file"}, {"m_z"}, {"retention_time"}, {"number_of_isotopic_peaks", "retention_length"}, {"intensity"}),
    _maxquant,
)
PLGS = Dialect(({"precursor_mz"}, {"precursor_rett"}, {"precursor_inten"}), _plgs, _merged)
