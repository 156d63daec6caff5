"""Names what a folder seems to be, where it gives no run."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import chain, islice
from pathlib import Path

from mspire_py.formats.source import Source
from mspire_py.formats.xml_stream import root_name
from mspire_py.model.errors import BadFileError
from mspire_py.model.names import without_compression
from mspire_py.model.wording import counted, listed

_MOST_FILES = 20_000
_MOST_HEADERS = 50
# By a file's name, a table's columns or the root of an XML file: what it is, and what mspire needs of it.
_KINDS = (
    (r"report\.parquet|.*\.quant|.*\tPrecursor\.Id\t.*", "DIA-NN's output", "Give its main report."),
    (
        r".*\.sne|.*\bR\.(FileName|Condition)\b.*",
        "Spectronaut's output",
        "Export a long report; docs/pipelines.md lists its columns.",
    ),
    (
        r"psm\.tsv|combined_(ion|peptide|protein)\.tsv|fragpipe\.workflow|.*\.fp-manifest",
        "FragPipe's output",
        "Give its psm.tsv files and combined_ion.tsv.",
    ),
    (
        r"proteingroups\.txt|msms\.txt|peptides\.txt|mqpar\.xml",
        "MaxQuant's output",
        "Give its msms.txt and evidence.txt.",
    ),
    (
        r"(.*[._-])?lfq\.(tsv|parquet)|.*\.sage\.parquet|peptide\tcharge\tproteins\tq_value\t.*",
        "Sage's output",
        "Give its results.sage.tsv and lfq.tsv.",
    ),
    (r".*\.psmtsv", "MetaMorpheus's output", "Give its AllPSMs.psmtsv."),
    (r".*\.(msf|pdresult|pdstudy)", "a Proteome Discoverer study", "Export mzIdentML or pepXML from it."),
    (
        r".*\b(PSM.Ambiguity|Master.Protein.Accessions|Protein.Group.Accessions)\b.*",
        "a table from Proteome Discoverer",
        "Say what its columns are with --mapping; docs/pipelines.md shows how.",
    ),
    (r"<bioml>", "X! Tandem's own XML", "Convert it to pepXML with Tandem2XML."),
    (r".*\.(idxml|consensusxml)", "OpenMS's output", "Convert it to mzIdentML or mzTab."),
    (r".*\.(skyd?|blib)", "a Skyline document", "Give the searches that its library was built from."),
    (r".*\.(raw|wiff2?|tdf|baf)", "an instrument's own files", "Convert them to mzML with msconvert."),
    (r".*\.(zip|7z|tar|tgz|rar)", "an archive", "Unpack it."),
)


def what_it_seems(paths: Sequence[Path]) -> str | None:
    inside = chain.from_iterable(path.rglob("*") if path.is_dir() else [path] for path in paths)
    files = sorted(each for each in islice(inside, _MOST_FILES) if each.is_file())
    names = [without_compression(each.name) for each in files]
    signs = [*zip(names, names, strict=True), *zip(map(_header, files[:_MOST_HEADERS]), names, strict=False)]
    for pattern, kind, advice in _KINDS:
        if sign := next((name for text, name in signs if re.fullmatch(pattern, text, re.IGNORECASE)), None):
            return f"Going by {sign}, it is {kind}. {advice}"
    suffixes = Counter(Path(name).suffix.lower() or "other" for name in names).most_common()
    return f"It holds {listed((counted(count, f'{suffix} file') for suffix, count in suffixes), 4)}." if names else None


def _header(path: Path) -> str:
    try:
        head = Source(path).head
    except BadFileError:
        return ""
    if root := root_name(head):
        return f"<{root}>"
    line = head.partition("\n")[0][:5000]
    return line if "\t" in line or "," in line else ""
