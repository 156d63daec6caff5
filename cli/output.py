"""Standard output: a table for people, or one for programs."""

import shutil
import sys
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Any, cast

import typer

from mspire_py.model.errors import MspireError
from mspire_py.model.table import Table

from .console import clear_status
from .options import FormatName

_ROWS_ON_SCREEN = 50
_WIDEST_CELL = 28
# When a terminal is too narrow these go first, then columns from the right.
_FIRST_TO_GO = ("psm", "engine_scan", "native_id", "is_contaminant", "experiment", "proforma", "decoy_tag", "queries")
_GAP = "  "
_BY_SUFFIX = {".tsv": "tsv", ".csv": "csv", ".json": "json", ".parquet": "parquet", ".xlsx": "xlsx"}


def show(table: Table, kind: FormatName | None, out: Path | None = None) -> None:
    """With no format: by the file's suffix, else a table on a terminal, else TSV."""
    from mspire_py.services.export.table_file import destination, write_table

    clear_status()
    on_screen = out is None and sys.stdout.isatty()
    kind = kind or cast(
        FormatName, _BY_SUFFIX.get(out.suffix.lower(), "tsv") if out else "table" if on_screen else "tsv"
    )
    if kind in ("parquet", "xlsx") and on_screen:
        raise MspireError(f"{kind} is binary. Give a file with --out.")
    if kind != "table":
        write_table(table, kind, out)
        return
    with destination(out) as stream:
        lines, notes = _for_screen(table) if on_screen else (_aligned(table.names, list(table.rows)), [])
        stream.write("".join(line + "\n" for line in lines).encode())
    if notes:
        typer.echo(f"{'; '.join(notes)}. --format tsv gives everything.", err=True)


def _for_screen(table: Table) -> tuple[list[str], list[str]]:
    rows = list(islice(table.rows, _ROWS_ON_SCREEN + 1))
    notes = [f"the first {_ROWS_ON_SCREEN} rows are shown"] if len(rows) > _ROWS_ON_SCREEN else []
    rows = [[_shortened(value) for value in row] for row in rows[:_ROWS_ON_SCREEN]]
    kept = [at for at in range(len(table.names)) if not rows or any(row[at] is not None for row in rows)]
    dropped: list[str] = []
    while True:
        lines = _aligned([table.names[at] for at in kept], [[row[at] for at in kept] for row in rows])
        if len(kept) <= 1 or max(map(len, lines)) <= shutil.get_terminal_size().columns:
            return lines, notes + ([f"no room for {', '.join(dropped[::-1])}"] if dropped else [])
        spare = (at for name in _FIRST_TO_GO for at in kept if table.names[at] == name)
        kept.remove(last := next(spare, kept[-1]))
        dropped.append(table.names[last])


def _shortened(value: Any) -> Any:
    return value[: _WIDEST_CELL - 1] + "…" if isinstance(value, str) and len(value) > _WIDEST_CELL else value


def _aligned(names: list[str], rows: Sequence[Sequence[Any]]) -> list[str]:
    columns = []
    for at, name in enumerate(names):
        values = [row[at] for row in rows]
        cells = [name, *map(_cell, values)]
        width = max(map(len, cells))
        numeric = any(isinstance(value, int | float) and not isinstance(value, bool) for value in values)
        padded = [cell.rjust(width) if numeric else cell.ljust(width) for cell in cells]
        columns.append([padded[0], "─" * width, *padded[1:]])
    return [_GAP.join(line).rstrip() for line in zip(*columns, strict=True)]


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.4f}".rstrip("0").rstrip(".") if 1 <= abs(value) < 1e12 else f"{value:.4g}"
    # Control characters from a file must not reach the terminal.
    return "" if value is None else "".join(letter if letter.isprintable() else " " for letter in str(value))
