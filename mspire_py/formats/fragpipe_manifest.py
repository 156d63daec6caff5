"""FragPipe's list of files. It has no header, and a line for each: path, experiment, bioreplicate and data type."""

import re
from collections.abc import Iterator
from pathlib import Path

from mspire_py.formats.sheet_rows import SheetRow, plain_number, samples_of
from mspire_py.formats.source import Source
from mspire_py.model.names import run_name
from mspire_py.model.records import Sample

DATA_TYPE = "data type"
_TYPES = r"DDA\+?|DIA|GPF-DIA|DIA-Quant|DIA-Lib|diaPASEF"
_LINE = re.compile(rf"([^\t]+)\t([^\t]*)\t(\d*(?:\.0)?)\t({_TYPES})\s*")


def recognise(head: str) -> bool:
    return _LINE.fullmatch(head.lstrip().partition("\n")[0]) is not None


def read(source: Source) -> Iterator[Sample]:
    yield from samples_of(source, _rows(source), shared_means_fractions=True)


def files_by_experiment(folder: Path) -> dict[str, list[str]]:
    """From the manifest in a folder of FragPipe's results. Empty unless there is just one."""
    found: dict[str, list[str]] = {}
    manifests = list(folder.glob("*.fp-manifest"))
    for row in _rows(Source(manifests[0])) if len(manifests) == 1 else ():
        found.setdefault(row.sample_name or "", []).append(row.path)
    return found


def _rows(source: Source) -> list[SheetRow]:
    rows = []
    for number, line in source.lines():
        if not line.strip() or line.startswith(("#", "//")):
            continue
        if not (found := _LINE.fullmatch(line)):
            cause = "it is not a path, an experiment, a bioreplicate and a data type, parted by tabs"
            raise source.error(f"line {number}", cause, "Save the manifest from FragPipe again.")
        path, experiment, replicate, data_type = (each.strip() for each in found.groups())
        design = experiment or None, plain_number(replicate) or None, None, None, "sample"
        name = "_".join(filter(None, (experiment, replicate)))
        rows.append(SheetRow(number, path, Sample(run_name(path), *design, {DATA_TYPE: data_type}), name))
    return rows
