"""What the writers of hits are given, and what they share."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import groupby
from math import isnan
from typing import NamedTuple

from mspire_py.formats import notation
from mspire_py.formats.psi_terms import NO_ID_FORMAT, SPECTRA_FORMATS, Term, id_format_like
from mspire_py.model import modifications
from mspire_py.model.masses import PROTON
from mspire_py.model.peptidoform import site_at
from mspire_py.model.records import Hit, HitBatch, Query, Search
from mspire_py.model.scores import PREFERRED, SPECTRA_SUFFIX, score_position
from mspire_py.model.tags import DecoyTag

Q_VALUE = "mspire_q_value"
# XML cannot hold these in any form.
_ESCAPED = {ord(each): f"&#{ord(each)};" for each in "\t\n\r"} | str.maketrans(
    {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"}
)
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")

_SPECTRA_SUFFIXES = {
    "mzML": ".mzML",
    "MGF": ".mgf",
    "MS1": ".ms2",
    "MS2": ".ms2",
    "mzXML": ".mzXML",
    "mzData": ".mzData",
}


class Scored(NamedTuple):
    hit: Hit
    scores: dict[str, float]
    """Those that it has."""
    texts: dict[str, str]


class Sites(NamedTuple):
    """A peptidoform's modifications. Positions count from 1, with the termini at 0 and one past the end."""

    shifts: tuple[tuple[int, str, float], ...]
    """Each with its position and its site."""
    unlocalised: tuple[float, ...]
    labels: tuple[tuple[int, str], ...]
    """Those of unknown mass."""


@dataclass
class Outgoing:
    """One search. A writer may go through its hits more than once, and never holds them all."""

    search: Search
    batches: Callable[[], Iterable[HitBatch]]
    peptidoforms: Callable[[], Iterable[str]]
    """Of all its hits, whatever the filters."""
    warn: Callable[[str], None] = print
    scan_numbers: dict[str, int] = field(default_factory=dict)
    """For formats that need one where the engine gave none. A run's searches share it."""
    spectra_format: str | None = None
    """Of the run's stored spectra, whose native ids the queries have."""
    spectrum_ids: Mapping[tuple[str | None, int | None], str] = field(default_factory=dict)
    """By native id and scan number, where the hits must refer to a file with other ids."""

    @property
    def spectra_suffix(self) -> str:
        """Of the stored spectra, else of those that the search names. Empty if neither is known."""
        return _SPECTRA_SUFFIXES.get(self.spectra_format or "") or self.search.parameters.get(SPECTRA_SUFFIX) or ""

    def spectra_terms(self) -> tuple[Term | None, Term]:
        """The format of the spectra's file, if it is known, and that of their ids."""
        file_format, id_format = SPECTRA_FORMATS.get(self.spectra_suffix, (None, NO_ID_FORMAT))
        if self.spectra_format in _SPECTRA_SUFFIXES:
            return file_format, id_format
        # With no spectra to link to, a hit has only what its search gave it, which may be a bare scan number.
        first = next(iter(self.batches())).queries[0]
        return file_format, id_format_like(first.native_id or f"scan={first.scan}") or id_format

    @classmethod
    def of(cls, batch: HitBatch) -> "Outgoing":
        return cls(batch.search, lambda: [batch], lambda: {hit.peptidoform.proforma for hit in batch.hits})

    def spectra(self) -> Iterator[tuple[Query, list[Scored]]]:
        first = 0
        for batch in self.batches():
            names = batch.search.score_names
            scored = (
                Scored(
                    hit,
                    {name: value for name, value in zip(names, row, strict=False) if not isnan(value)},
                    batch.text_scores.get(at, {}),
                )
                for at, (hit, row) in enumerate(zip(batch.hits, batch.scores.tolist(), strict=True))
            )
            yield from (
                (batch.queries[query - first], list(hits))
                for query, hits in groupby(scored, lambda each: each.hit.query)
            )
            first += len(batch.queries)
            if not all(query.precursor_mz for query in batch.queries):
                self.warn("some hits state no precursor, so theirs is left out or written as 0. Ingest the spectra too")

    def modifications(self) -> list[tuple[str, float]]:
        """Each site and shift that occurs. An unlocalised one has no site."""
        found: set[tuple[str, float]] = set()
        for sites in (sites_of(each) for each in self.peptidoforms() if "[" in each):
            found.update(
                [(site, shift) for _, site, shift in sites.shifts], [("", shift) for shift in sites.unlocalised]
            )
        return sorted(found)

    def id_of(self, query: Query) -> str | None:
        return self.spectrum_ids.get((query.native_id, query.scan), query.native_id)

    def scan_of(self, query: Query) -> int:
        if query.scan is not None:
            return query.scan
        self.warn("a spectrum has no scan number, so it is given one")
        return self.scan_numbers.setdefault(
            query.native_id or query.title or str(len(self.scan_numbers)), len(self.scan_numbers) + 1
        )

    @cached_property
    def main_score(self) -> str | None:
        names = self.search.score_names
        known = (score_position(each.name, names) for each in PREFERRED)
        return next((names[at] for at in known if at is not None), names[0] if names else None)

    @property
    def decoy_tag(self) -> str:
        return self.search.declared_decoy_tag or "DECOY_"

    def tagged(self, hit: Hit) -> tuple[str, ...]:
        """Its proteins, for a format in which only their names can mark a decoy."""
        tag = _tag(self.decoy_tag)
        if hit.flagged_decoy is None or hit.flagged_decoy == (bool(hit.proteins) and all(map(tag.marks, hit.proteins))):
            return hit.proteins
        self.warn(f'the format has no decoy flag, so "{tag.text}" is added to or taken from some proteins\' names')
        if not hit.flagged_decoy:
            return tuple(tag.target_of(name) or "target" for name in hit.proteins)
        form = f"{tag.text}{{}}" if tag.marks(tag.text + "x") else f"{{}}_{tag.text}"
        return tuple(name if tag.marks(name) else form.replace("{}", name) for name in hit.proteins or ["unnamed"])


_tag = lru_cache(DecoyTag)


@lru_cache(maxsize=1 << 14)
def sites_of(proforma: str) -> Sites:
    written, shifts, labels = notation.parse(proforma), [], []
    for position, mark in written.marks:
        if mark[0] in "+-":
            shifts.append((position, site_at(written.sequence, position), float(mark)))
        else:
            labels.append((position, mark))
    return Sites(tuple(shifts), written.unlocalised, tuple(labels))


@lru_cache(maxsize=1024)
def known_modification(site: str, shift: float) -> modifications.Modification | None:
    return next(
        (each for each in modifications.KNOWN if abs(each.monoisotopic - shift) < 1e-4 and site in each.sites), None
    )


def flanked(hit: Hit) -> str:
    """K.PEPM[+15.9949]K.A, with a terminus as Comet writes it: n[+42.0106]."""
    body = re.sub(r"(^|\?)(\[[^\[\]]*\])-", r"\1n\2", hit.peptidoform.proforma).replace("-[", "c[")
    return f"{hit.previous_residue or '-'}.{body}.{hit.next_residue or '-'}"


def tag(element: str, end: str = ">", /, **attributes: object) -> str:
    """An XML tag on a line of its own. An attribute that is None is left out."""
    written = "".join(
        f' {name}="{value}"'
        if isinstance(value, int | float)
        else f' {name}="{_CONTROL.sub(" ", str(value)).translate(_ESCAPED)}"'
        for name, value in attributes.items()
        if value is not None
    )
    return f"<{element}{written}{end}\n"


def holding(element: str, /, *parts: str, **attributes: object) -> str:
    return f"{tag(element, '>', **attributes)}{''.join(parts)}</{element}>\n"


def user_param(name: str, value: object = None) -> str:
    return tag("userParam", "/>", name=name, value=value, type="xsd:double" if isinstance(value, float) else None)


def term(accession: str, name: str, value: object = "", unit: tuple[str, str] | None = None) -> str:
    """A cvParam, or nothing if its value is None."""
    if value is None:
        return ""
    units = {"unitCvRef": unit[0].partition(":")[0], "unitAccession": unit[0], "unitName": unit[1]} if unit else {}
    return tag("cvParam", "/>", cvRef=accession.partition(":")[0], accession=accession, name=name, value=value, **units)


SECOND = "UO:0000010", "second"


def observed_mh(query: Query) -> float:
    """MH+, or 0 if it is not known."""
    return (
        query.precursor_mz * abs(query.charge) - (query.charge - 1) * PROTON
        if query.precursor_mz and query.charge
        else 0.0
    )


def calculated_mh(scored: Scored) -> float:
    return 0.0 if isnan(scored.hit.peptidoform.mass) else scored.hit.peptidoform.mass + PROTON
