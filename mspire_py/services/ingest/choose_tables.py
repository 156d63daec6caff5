"""Chooses among the tables in one command, so that none is stored twice."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path

from mspire_py.formats.column_mapping import ColumnMapping
from mspire_py.formats.source import Source
from mspire_py.model.names import run_name, without_compression

_FIRST_PASS = "-first-pass"
_MSSTATS = "MSstats"
_FINAL_PSMS, _CANDIDATES = "AllPSMs.psmtsv", "GPTMD_Candidates.psmtsv"
"""MetaMorpheus's."""
_SAME_HITS = ((r"\.sage\.parquet$", ".sage.tsv"), (r"(mokapot(\.decoy)?)\.peptides\.txt$", r"\1.psms.txt"))
_SUMMARIES = {
    "FragPipe": r"(combined_)?(protein|peptide|modified_peptide)\.tsv|ion\.tsv",
    "MaxQuant": r"(proteinGroups|modificationSpecificPeptides|summary)\.txt",
    "DIA-NN": r".*\.(\w+_matrix|stats)\.tsv",
}


def summing_up(path: Path, tables: Collection[ColumnMapping]) -> str | None:
    """Why a file is not needed, if it is a summary by a program whose fuller tables are among these."""
    for program in {each.program for each in tables} & _SUMMARIES.keys():
        if re.fullmatch(_SUMMARIES[program], without_compression(path.name)):
            return f"{program}'s summary of other tables, which are read instead"
    return None


def repeated_tables(tables: Mapping[Path, ColumnMapping], *, has_searches: bool) -> dict[Path, str]:
    """Those whose intensities another file has, with the reason."""
    of_ions = [path for path, mapping in tables.items() if mapping.holds == "ions"]
    repeats = {}
    for path, mapping in tables.items():
        near = (each for each in of_ions if each.parent in (path.parent, path.parent.parent))
        if better := next((each for each in near if _repeats(path, mapping, each, tables[each])), None):
            is_draft = _FIRST_PASS in path.name
            repeats[path] = f"the first pass of {better.name}" if is_draft else f"{better.name} has its intensities"
        elif mapping.format == _MSSTATS and has_searches and _is_our_export(path):
            repeats[path] = "mspire exported it from such searches"
    return repeats


def _repeats(path: Path, mapping: ColumnMapping, other: Path, theirs: ColumnMapping) -> bool:
    if mapping.program != theirs.program and mapping.format != _MSSTATS:
        return False
    if mapping.priority != theirs.priority:
        return mapping.priority > theirs.priority and (mapping.holds == "psms" or path.parent == other.parent)
    own, stem = run_name(path.name), run_name(other.name)
    is_as_text = own == stem and ".parquet" in other.name.lower() and ".parquet" not in path.name.lower()
    return path.parent == other.parent and mapping.holds == "ions" and (is_as_text or own == stem + _FIRST_PASS)


def _is_our_export(path: Path) -> bool:
    return Source(path).head.partition("\n")[0].endswith("Intensity,Evidence")


def repeated_searches(paths: Collection[Path]) -> dict[Path, str]:
    """Those whose hits another file has, or that a later search follows, with the reason."""
    by_name = {(path.parent, without_compression(path.name)): path for path in paths}
    finals = [path for (_, name), path in by_name.items() if name == _FINAL_PSMS]
    repeats = {}
    for (folder, name), path in by_name.items():
        others = (by_name.get((folder, re.sub(pattern, better, name))) for pattern, better in _SAME_HITS)
        within = (each for each in finals if name.endswith(".psmtsv") and each.parent in (folder, folder.parent))
        if name == _CANDIDATES and finals:
            repeats[path] = f"a step on the way to {_FINAL_PSMS}"
        elif fuller := next((each for each in (*others, *within) if each and each != path), None):
            repeats[path] = f"{fuller.name} has its hits"
    return repeats
