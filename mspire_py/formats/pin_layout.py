"""What the columns and ids of a PIN mean, for the reader and its fast path alike."""

import re
from collections.abc import Sequence
from functools import lru_cache

from mspire_py.formats.protein_names import protein_list
from mspire_py.formats.source import Source
from mspire_py.model.names import run_name

# A column that only this engine writes, and the seconds in a unit of its time column.
_ENGINES: dict[str, tuple[str | None, float | None]] = {
    "ln(hyperscore)": ("Sage", 60.0),
    "log10_evalue": ("MSFragger", 60.0),
    "lnexpect": ("Comet", None),
    "denovoscore": ("MS-GF+", None),
    "lnnumdsp": ("Crux", 1.0),
    "lnnumsp": ("Crux", 1.0),
}
_CHARGE_FLAG = re.compile(r"(?:charge_?|z=)(\d+)(?:_or_more)?")
# run_scan_charge_rank, run_SII_n_n_scan_charge_rank and run.scan.scan.charge_rank
_SPEC_ID = re.compile(r"(.+?)(?:_SII_\d+_\d+)?_(\d+)_(\d+)_(-?\d+)|(.+)\.(\d+)\.\d+\.(\d+)_(\d+)")
# What stands where the run would, in ids that do not name one. Crux numbers its input files.
_NO_RUN = re.compile(r"(?i:target|decoy)(?:_(\d+))?|(?i:psm|scan|spec|spectrum)|[td]")
_SEVERAL = re.compile(r"[;,\s]")
LABELS = {"1": False, "+1": False, "1.0": False, "true": False, "-1": True, "-1.0": True, "0": True, "false": True}


def from_id(spec_id: str, file_name: str, scan: int | None) -> tuple[str | None, int | None, int | None, int | None]:
    """The run's path, scan, charge and rank, from an id of a known pattern that agrees with `scan`, if given."""
    parts = _SPEC_ID.fullmatch(spec_id)
    if not parts:
        return None, None, None, None
    prefix, stated, charge, rank = parts.groups()[:4] if parts[1] else parts.groups()[4:]
    if len(stated) > 9 or len(charge) > 2 or len(rank) > 6 or scan not in (None, int(stated)):
        return None, None, None, None
    return _path_of(prefix, file_name), int(stated), int(charge) or None, int(rank) if int(rank) > 0 else None


@lru_cache(maxsize=4096)
def _path_of(id_prefix: str, file_name: str) -> str | None:
    if unnamed := _NO_RUN.fullmatch(id_prefix):
        return f"{run_name(file_name)}_{unnamed[1]}" if int(unnamed[1] or 0) else None
    return id_prefix


class Layout:
    def __init__(self, source: Source, line: int, header: list[str]) -> None:
        self.file_name = source.path.name
        names = [name.lower() for name in header]
        if "peptide" not in names:
            raise source.error(
                f"line {line}", "no column is called just Peptide", "A PIN ends with Peptide and Proteins."
            )
        self.peptide = names.index("peptide")
        if len(names) <= self.peptide + 1 or not names[self.peptide + 1].startswith("protein"):
            raise source.error(f"line {line}", "no Proteins column follows Peptide", "A PIN ends with these two.")
        if twice := {name for name in names if name and names.count(name) > 1}:
            raise source.error(f"line {line}", f'two columns are named "{min(twice)}"', "Rename one.")

        names = names[: self.peptide]

        def column(*spellings: str) -> int | None:
            return next((names.index(name) for name in spellings if name in names), None)

        self.engine, self.seconds = next((_ENGINES[name] for name in _ENGINES if name in names), (None, None))
        self.scan, self.file, self.rank = column("scannr", "scan"), column("filename", "spectrafile"), column("rank")
        self.observed, self.calculated, self.charge = column("expmass"), column("calcmass"), column("charge")
        self.other_charge = column("z=other")  # Sage puts the charge itself here.
        # A time column in an unknown unit stays a score.
        self.time = column("retentiontime", "rt") if self.seconds else None
        self.charge_flags = [
            (at, int(flag[1])) for at, name in enumerate(names) if (flag := _CHARGE_FLAG.fullmatch(name))
        ]
        placed = {self.scan, self.file, self.rank, self.observed, self.calculated, self.time}
        self.features = [at for at in range(2, self.peptide) if at not in placed]
        self.feature_names = tuple(header[at] for at in self.features)


def proteins_in(cells: Sequence[str]) -> tuple[str, ...]:
    if _SEVERAL.search("".join(cells)):
        return tuple(protein_list("\t".join(cells)))
    return tuple(dict.fromkeys(filter(None, cells)))
