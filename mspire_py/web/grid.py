"""A table of a page. Its order, filter and page are in the address, so it needs no script and can be sent."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from math import inf
from typing import Any, NamedTuple

from mspire_py.model.errors import MspireError
from mspire_py.model.table import Table
from mspire_py.model.wording import percent
from mspire_py.report.table_headings import SHOWN
from mspire_py.web import links
from mspire_py.web.reading import MOST_ROWS

_MOST_ACCESSIONS = 4
LABELS = {"charge", "precursor_charge", "ms_level", "search_id", "feature_id", "fraction", "threshold"}
"""Numbers that name or describe something, and have nothing behind them."""
_OF_REPORT = {name: shown for table in ("answers", "runs") for name, shown in SHOWN[table].items()}
_HEADINGS = {name: heading for name, (heading, _) in _OF_REPORT.items()}
_HEADINGS |= {"proforma": "Peptidoform", "q_value": "q-value", "p_value": "p-value", "rt_s": "Time (s)", "mz": "m/z"}
_HEADINGS |= {"calc_mz": "Calculated m/z", "precursor_mz": "Precursor m/z", "error_ppm": "Error (ppm)", "pep": "PEP"}
_HEADINGS |= {"error_mz": "Error (m/z)", "log2_fold": "log2 fold", "log2_low": "95% from", "log2_high": "to"}
_HEADINGS |= {"proteins": "Proteins", "is_decoy": "Decoy", "is_by_absence": "By absence", "ms_level": "MS level"}
_HEADINGS |= {
    "decoy_fir": "FDR (FIR)",
    "spectra": "Spectra",
    "ions": "Ions",
    "search_id": "Search",
    "verdict": "What to make of it",
    "sbv_fir": "FDR by sample bias",
    "acquired_at": "Acquired (UTC)",
    "donor_run": "Matched from",
}
_PROSE = ("description", "detail", "verdict")
_WORDS = re.compile(r'"([^"]+)"|(\S+)')
_SHARES = {name for name, (_, kind) in _OF_REPORT.items() if kind == "percent"} | {"coverage", "identification_rate"}
_SHARES |= {"threshold", "purity"}
_FORMS = dict.fromkeys(("mz", "calc_mz", "precursor_mz", "calc_mass"), "{:.4f}") | {"rt_s": "{:.1f}", "scan": "{}"}


class Piece(NamedTuple):
    text: str
    href: str | None = None


@dataclass
class Grid:
    key: str
    """Its name in the address, and that of its download."""
    table: Table
    columns: str = ""
    """Those shown, between spaces; by default all. A download has all."""
    about: Mapping[str, Any] = field(default_factory=dict)
    """What holds for every row, such as its experiment."""
    leads: Mapping[str, links.Link | None] = field(default_factory=dict)
    """Where a column links to, besides the usual."""
    rows_on_page: int = 20
    headings: Mapping[str, str] = field(default_factory=dict)
    """In place of the usual ones."""
    behind: links.Link | None = None
    """Where a row's numbers lead, if they have no lead of their own."""

    def chosen(self, asked: Mapping[str, str]) -> tuple[Iterable[Sequence[Any]], bool]:
        """The rows as they were filtered and sorted, and whether some were too many to look at."""
        text, order = (asked.get(f"{self.key}.{name}", "") for name in ("filter", "sort"))
        if not (text or order):
            return self.table.rows, False
        rows = list(islice(self.table.rows, MOST_ROWS + 1))
        is_cut, rows = len(rows) > MOST_ROWS, rows[:MOST_ROWS]
        if terms := _WORDS.findall(text.lower()):
            shown = [at for at, name in enumerate(self.table.names) if name in self.columns.split() or not self.columns]
            rows = [row for row in rows if _has_all([row[at] for at in shown], terms)]
        if order:
            if (name := order.removeprefix("-")) not in self.table.names:
                raise MspireError(f'the table has no column "{name}" to sort by.')
            at = self.table.names.index(name)
            filled = sorted(
                (row for row in rows if row[at] is not None), key=lambda row: row[at], reverse=order != name
            )
            rows = filled + [row for row in rows if row[at] is None]
        return rows, is_cut

    def download(self, asked: Mapping[str, str]) -> Table:
        chosen, is_cut = self.chosen(asked)
        if len(rows := list(islice(chosen, MOST_ROWS + 1))) > MOST_ROWS or is_cut:
            raise MspireError(f"a download holds {MOST_ROWS:,} rows, and this table has more. mspire query gives all.")
        return Table(self.table.columns, rows)

    def laid_out(self, path: str, asked: Mapping[str, str]) -> dict[str, Any]:
        """For the template."""
        sort, page_key, filter_key = (f"{self.key}.{name}" for name in ("sort", "page", "filter"))
        number = asked.get(page_key, "1")
        if not (number.isdecimal() and len(number) < 9 and 0 < int(number) * self.rows_on_page <= MOST_ROWS):
            raise MspireError(f"a page is a number from 1 to {MOST_ROWS // self.rows_on_page:,}.")
        page, (chosen, is_cut) = int(number), self.chosen(asked)
        first, last = (page - 1) * self.rows_on_page, page * self.rows_on_page
        rows = list(islice(chosen, first, last + 1))
        has_more, records = (
            len(rows) > self.rows_on_page,
            Table(self.table.columns, rows[: self.rows_on_page]).records(),
        )
        kinds = dict(self.table.columns)
        shown = [
            name for name in self.columns.split() or kinds if any(row.get(name) not in (None, "") for row in records)
        ]

        def at(changes: Mapping[str, Any]) -> str:
            return links.address(path, **{**asked, page_key: None, **changes}) + f"#{self.key}"

        return {
            "key": self.key,
            "has_prose": any(name in _PROSE for name in shown),
            "headings": [
                {
                    "text": self.headings.get(name)
                    or _HEADINGS.get(name, re.sub("_s$", " (s)", name).replace("_", " ").capitalize()),
                    "href": at({sort: f"-{name}" if asked.get(sort) == name else name}),
                    "order": {name: "ascending", f"-{name}": "descending"}.get(asked.get(sort, "")),
                    "kind": "count" if kinds[name] in (int, float) else name if name in _PROSE else "",
                }
                for name in shown
            ],
            "rows": [[self._cell(name, {**self.about, **row}) for name in shown] for row in records],
            "first": first + 1,
            "total": len(chosen)
            if isinstance(chosen, list)
            else None
            if has_more or not records
            else first + len(records),
            "cut": is_cut and MOST_ROWS,
            "previous": page > 1 and at({page_key: page - 1}),
            "next": has_more and last + self.rows_on_page <= MOST_ROWS and at({page_key: page + 1}),
            "download": at({"download": self.key}),
            "filter": (filter_key, asked.get(filter_key, "")),
            "kept": {name: each for name, each in asked.items() if name not in (page_key, filter_key)},
        }

    def _cell(self, name: str, row: links.Row) -> list[Piece]:
        if (value := row[name]) is None:
            return []
        if name in ("protein", "proteins", "contained") and isinstance(value, str):
            accessions = value.split(";")
            pieces = [
                Piece(each, None if row.get("is_decoy") else links.protein(each, row.get("experiment")))
                for each in accessions
            ]
            more = len(pieces) - _MOST_ACCESSIONS
            return pieces[:_MOST_ACCESSIONS] + ([Piece(f"and {more:,} more")] if more > 0 else [])
        is_measure = not (isinstance(value, str | bool) or name in LABELS)
        link = self.leads.get(name, links.USUAL.get(name, self.behind if is_measure else None))
        return [
            Piece(
                shown_as(name, value),
                link(row) if link and (value or name == "scan" or isinstance(value, float)) else None,
            )
        ]


def _has_all(values: Sequence[Any], terms: Sequence[tuple[str, str]]) -> bool:
    """A term in quotes is a whole cell, so that "A1" does not find A10."""
    cells = [str(each).lower() for each in values if each is not None]
    text = " ".join(cells)
    return all(whole in cells if whole else word in text for whole, word in terms)


def shown_as(name: str, value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str):
        return value[:16].replace("T", " ") if name.endswith("_at") else value
    if value in (inf, -inf):
        return "∞" if value > 0 else "-∞"
    if name in _SHARES or name.endswith("_share"):
        return percent(value)
    if name in _FORMS:
        return _FORMS[name].format(value)
    return f"{value:,.0f}" if isinstance(value, int) or 1000 <= abs(value) < 1e12 else f"{value:.3g}"
