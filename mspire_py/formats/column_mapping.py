"""What the columns of a program's table mean, as a TOML file declares it. docs/pipelines.md describes the keys."""

import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from difflib import get_close_matches
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from mspire_py.formats.delimited import column_key
from mspire_py.formats.source import Source
from mspire_py.model.errors import BadFileError
from mspire_py.model.wording import listed

RUN = "{run}"
"""In the name of a column that a table has once for each run."""
_OF_BOTH = (
    "run peptide modifications charge mass proteins more_proteins gene description decoy target contaminant time "
    "q_value intensity channel"
)
ROLES = {
    "psms": f"{_OF_BOTH} spectrum scan native_id id rank precursor_mz precursor_mass mass_error_ppm previous_residue "
    "next_residue score probability error_probability".split(),
    "ions": f"{_OF_BOTH} evidence imputed width mobility global_q_values protein_q_values condition replicate "
    "fraction fragment fragment_charge peptide_id".split(),
}
_ALL_COUNT = ("global_q_values", "protein_q_values")
"""Of the names given for any other role, the first that the table has is used."""
_LEAST_CHANNELS = 4
_LEAST_NEEDED = {"psms": ("peptide", "proteins"), "ions": ("peptide", "proteins", "intensity")}


@dataclass(frozen=True, eq=False)
class ColumnMapping:
    program: str
    holds: Literal["psms", "ions"]
    columns: dict[str, list[str]]
    """By role: the names that its column may have."""
    name: str = ""
    """Of the format."""
    needs: list[str] = field(default_factory=list)
    """The roles without which a table is not this one. All, unless the mapping says."""
    marks: list[str] = field(default_factory=list)
    """Further columns that tell it from other tables."""
    file_name: str = ""
    """A pattern. A file of such a name is not passed over for lack of a column."""
    scores: list[str] = field(default_factory=list)
    """Further numbers to keep. "*" is every column that has no role."""
    reporters: str = ""
    """A pattern for the columns of reporter intensities, in the order of the channels. Its group names the sample."""
    reporters_after: list[str] = field(default_factory=list)
    """They come after all of these columns that the table has."""
    higher_is_better: bool = True
    time_unit: Literal["seconds", "minutes", "either"] = "seconds"
    notation: Literal["usual", "MetaMorpheus"] = "usual"
    replace: dict[str, str] = field(default_factory=dict)
    """Pieces of the peptides' text, and what they stand for."""
    missing: list[str] = field(default_factory=list)
    """Words that stand for no number."""
    missing_up_to: float = 0.0
    identified: list[str] = field(default_factory=lambda: ["identified"])
    transferred: list[str] = field(default_factory=lambda: ["transferred"])
    """What the column `evidence` says of each kind."""
    repeats: Literal["max", "sum"] = "max"
    """How the rows of one ion in one run make its intensity."""
    is_grouped: bool = False
    """Whether `proteins` is the program's protein group, and not every protein that holds the peptide."""
    is_filtered: bool = False
    """Whether the program lists only the PSMs that it accepts."""
    spells_modifications: bool = True
    priority: int = 0
    """Of several tables of intensities for a run, that with the lowest is used."""

    @property
    def format(self) -> str:
        return self.name or f"{self.program} table"

    def may_head(self, text: str) -> bool:
        """A quick test, before a header is sought."""
        lower = text.lower()
        return any(all(word in lower for word in column_key(name).split("_")) for name in self.columns["peptide"])

    def lacking(self, keys: Sequence[str]) -> list[list[str]]:
        """Of each column that it needs and the header lacks, the names. `keys` are as `column_key` gives them."""
        present = set(keys)
        needed = [*(self.columns[role] for role in self.needs), *([name] for name in self.marks)]
        return [names for names in needed if not any(_is_among(name, present) for name in names)]

    def is_header(self, keys: Sequence[str]) -> bool:
        return not self.lacking(keys)

    def is_near(self, keys: Sequence[str]) -> bool:
        """Whether most of what it needs is there."""
        return 3 * len(self.lacking(keys)) <= len(self.needs) + len(self.marks)

    def what_it_lacks(self, names: Sequence[str]) -> str:
        parts = []
        for wanted in self.lacking([column_key(name) for name in names]):
            near = nearest(wanted[0].replace(RUN, "").strip(), names)
            said = " or ".join(f'"{name}"' for name in wanted)
            parts.append(f"no column {said}" + (f" (the nearest are {listed(near)})" if near else ""))
        return ", and ".join(parts)


def _is_among(name: str, keys: set[str]) -> bool:
    return any(map(_run_pattern(name).fullmatch, keys)) if RUN in name else column_key(name) in keys


@cache
def _run_pattern(name: str) -> re.Pattern[str]:
    before, after = ([re.escape(word) for word in column_key(part).split("_") if word] for part in name.split(RUN, 1))
    return re.compile(r"[\W_]".join([*before, "(.+?)", *after]), re.IGNORECASE)


def nearest(name: str, among: Iterable[str]) -> list[str]:
    by_key = {column_key(each): each for each in among}
    key = column_key(name)
    close = get_close_matches(key, by_key, 3, 0.5)
    holding = [each for each in by_key if key and each and (key in each or each in key)]
    return [f'"{by_key[each]}"' for each in dict.fromkeys([*close, *holding])][:3]


class Columns:
    """Where a table has the columns of a mapping."""

    def __init__(self, mapping: ColumnMapping, names: Sequence[str]) -> None:
        self.names, self._places = names, dict[str, int]()
        for at, name in enumerate(names):
            self._places.setdefault(column_key(name), at)
        self.every = {role: self._places_of(wanted) for role, wanted in mapping.columns.items()}
        """By role."""
        self.scores, self.reporters = self._places_of(mapping.scores), dict[int, str]()
        self.by_run = self._by_run(mapping)
        """For a table with a column for each run: by run and role."""
        ranking = (self[role] for role in ("score", "probability", "error_probability", "q_value"))
        self.scores = list(dict.fromkeys([*(at for at in ranking if at is not None), *self.scores]))
        self.reporters = self._reporters(mapping)
        """By place, what each is headed."""
        self.other_scores = self._unused() if "*" in mapping.scores else []

    def __getitem__(self, role: str) -> int | None:
        return next(iter(self.every.get(role, ())), None)

    def name_of(self, role: str) -> str | None:
        return None if (at := self[role]) is None else self.names[at]

    @property
    def used(self) -> list[int]:
        by_role = (at for role, found in self.every.items() for at in (found if role in _ALL_COUNT else found[:1]))
        by_run = (at for own in self.by_run.values() for at in own.values())
        return sorted({*by_role, *by_run, *self.scores, *self.other_scores, *self.reporters})

    def _places_of(self, wanted: Iterable[str]) -> list[int]:
        keys = (column_key(name) for name in wanted if RUN not in name)
        return [self._places[key] for key in keys if key and key in self._places]

    def _unused(self) -> list[int]:
        taken = {*self.scores, *self.reporters, *(at for found in self.every.values() for at in found)}
        return [at for at, name in enumerate(self.names) if name and at not in taken]

    def _reporters(self, mapping: ColumnMapping) -> dict[int, str]:
        first = max(
            self._places_of(mapping.reporters_after), default=len(self.names) if mapping.reporters_after else -1
        )
        matches = ((at, re.fullmatch(mapping.reporters, self.names[at], re.IGNORECASE)) for at in self._unused())
        found = {at: each[each.re.groups and 1] for at, each in matches if each and at > first}
        return found if len(found) >= _LEAST_CHANNELS else {}

    def _by_run(self, mapping: ColumnMapping) -> dict[str, dict[str, int]]:
        found: dict[str, dict[str, int]] = {}
        for role, wanted in mapping.columns.items():
            for pattern in (_run_pattern(name) for name in wanted if RUN in name):
                for at in self._unused():
                    if run := pattern.fullmatch(self.names[at]):
                        found.setdefault(run[1], {}).setdefault(role, at)
        return {run: own for run, own in found.items() if "intensity" in own}


@cache
def built_in() -> dict[str, ColumnMapping]:
    """By format."""
    declared = tomllib.loads(files("mspire_py.formats").joinpath("programs.toml").read_text(encoding="utf-8"))
    return {name: _checked(each | {"name": name}) for name, each in declared.items()}


def read_mapping(path: Path) -> ColumnMapping:
    source = Source(path)
    try:
        return _checked(tomllib.loads("\n".join(line for _, line in source.lines())))
    except (ValueError, RecursionError) as error:
        remedy = "docs/pipelines.md shows a mapping."
        raise BadFileError(f"{path}: it is not a mapping of columns: {str(error).rstrip('.')}. {remedy}") from None


def _checked(given: Mapping[str, Any]) -> ColumnMapping:
    kinds = {each.name: each.type for each in fields(ColumnMapping)}
    _check_names("key", given, kinds)
    if absent := [name for name in ("program", "holds", "columns") if not given.get(name)]:
        raise ValueError(f'it lacks "{absent[0]}"')
    values = {name: _as(kinds[name], name, value) for name, value in given.items()}
    columns = values["columns"]
    _check_names(f"role for {values['holds']}", columns, ROLES[values["holds"]])
    _check_names("mapped role", values.setdefault("needs", list(columns)), columns)
    if absent := [role for role in _LEAST_NEEDED[values["holds"]] if role not in columns]:
        raise ValueError(f'[columns] lacks "{absent[0]}"')
    if values["holds"] == "psms" and columns.keys().isdisjoint(("spectrum", "scan", "native_id")):
        raise ValueError('[columns] lacks "scan", "native_id" or "spectrum", which says what spectrum a PSM is of')
    if {"time", "width"} & columns.keys() and "time_unit" not in given:
        raise ValueError('it maps a time, and lacks time_unit = "minutes" or "seconds"')
    if "score" in columns and "higher_is_better" not in given:
        raise ValueError("it maps a score, and lacks higher_is_better = true or false")
    if "evidence" in columns and "transferred" not in given:
        raise ValueError("it maps the evidence, and lacks transferred = [...], the words for a match between runs")
    try:
        re.compile(values.get("reporters", ""))
    except re.error as error:
        raise ValueError(f"reporters is no regular expression ({error})") from None
    by_run = {role for role, names in columns.items() if any(RUN in name for name in names)}
    if by_run and (
        values["holds"] == "psms" or "intensity" not in by_run or not by_run.isdisjoint(("peptide", "proteins"))
    ):
        raise ValueError(f"{RUN} is for a table of ions that has an intensity column for each run")
    return ColumnMapping(**values)


def _check_names(what: str, given: Iterable[str], known: Iterable[str]) -> None:
    known = list(known)
    for name in given:
        if name not in known:
            raise ValueError(f'"{name}" is no {what}; the nearest are {listed(nearest(name, known) or known, 40)}')


def _as(kind: Any, name: str, value: Any) -> Any:
    """The value, if it is of that type. One text may stand for a list."""
    origin, parts = get_origin(kind), get_args(kind)
    if origin is list and isinstance(value, str | list) and value:
        return [_as(str, name, each) for each in ([value] if isinstance(value, str) else value)]
    if origin is dict and isinstance(value, dict):
        return {key: _as(parts[1], key, each) for key, each in value.items()}
    if (origin is Literal and value in parts) or type(value) is kind or (kind is float and type(value) is int):
        return value
    wanted = {list: "a text or a list of texts", dict: "a table", str: "a text", bool: "true or false"}
    said = " or ".join(f'"{each}"' for each in parts) if origin is Literal else wanted.get(origin or kind, "a number")
    raise ValueError(f"{name} must be {said}")
