"""Decides which run each part of a file belongs to: by its precursors, with names and folders as hints.

Data is merged across names, or spectra are dropped as a copy, only where the precursors agree. A search is parted from
the run of its name where they clash, or where they share nothing and it lies in another folder.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import combinations
from typing import NamedTuple

from mspire_py.formats.registry import PEAK_LISTS
from mspire_py.model.errors import BadFileError
from mspire_py.model.names import (
    folders_of,
    name_key,
    name_with_file,
    name_with_folder,
    name_within,
    run_name,
    without_affixes,
    without_rank,
)
from mspire_py.model.precursors import Likeness, Precursors, likeness
from mspire_py.model.records import Sample
from mspire_py.model.wording import listed
from mspire_py.services.ingest.find_files import Batch
from mspire_py.store import run_contents
from mspire_py.store.engine import Connection
from mspire_py.store.run_contents import StoredRun
from mspire_py.store.staged import StagedFile, StagedSearch

# A search whose name finds no run is held against so many others of its folder.
_MOST_NEIGHBOURS = 20
_DIFFERENT = (Likeness.OTHER, Likeness.APART)
# Their paths are those of one program's inputs, so two paths are two files of spectra.
_TABLES = ("Sage", "PIN", "Percolator output", "mokapot")


class _Arrival(NamedTuple):
    """A part of the new file."""

    holds: str
    name: str
    precursors: Precursors | None = None
    engine: str | None = None
    is_named: bool = True
    """False if it has only the stem of a search's file for a name."""


@dataclass
class Placement:
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    copy_of: str | None = None
    """The stored file with the same spectra, which stays."""
    outdone: int | None = None
    """The id of a stored copy of these spectra, from this same command, that has fewer scans."""


def place_runs(
    connection: Connection, experiment_id: int, staged: StagedFile, batch: Batch, *, replace: bool
) -> Placement:
    """Gives the parts of the staged file the names of their runs. It may rename a run that this command made."""
    placer = _Placer(connection, run_contents.stored_runs(connection, experiment_id), staged, batch, replace)
    if staged.samples:
        placer.place_sheet_rows()
    elif not staged.run_is_given:
        placer.place_data()
    return placer.result


class _Placer:
    def __init__(
        self, connection: Connection, runs: list[StoredRun], staged: StagedFile, batch: Batch, replace: bool
    ) -> None:
        self.connection, self.runs, self.staged, self.batch, self.replace = connection, runs, staged, batch, replace
        self.path, self.result = str(staged.path), Placement()
        self.taken: dict[str, str] = {}
        """The name that this file gave each run that it has been put in, or has begun."""

    def place_data(self) -> None:
        staged = self.staged
        self._part_namesakes_in_file()
        if staged.spectra:
            staged.run = staged.spectra.run = self._run_of(
                _Arrival("spectra", staged.spectra.run, staged.spectra.precursors)
            )
        elif staged.attachments:
            staged.run = self._run_of(_Arrival("attachments", staged.run))
        for each in staged.searches:
            arrival = _Arrival("hits", each.run, each.precursors, each.search.engine, each.search.run is not None)
            each.run = staged.run if staged.spectra else self._run_of(arrival)
        for table in staged.features:
            table.run = self._run_of(_Arrival("features", table.run))
        for own in staged.ions.sets if staged.ions else ():
            if searched := self._searched_in_folder(own.heading):
                own.run, *own.pooled_runs = searched
            else:
                own.run = self._run_of(_Arrival("ions", own.run))

    def _searched_in_folder(self, heading: str) -> list[str]:
        """FragPipe heads a column with a sample's name, and puts the searches of its runs in a folder of that name."""
        if self.staged.format != "FragPipe ions":
            return []
        inside = [heading, *folders_of(self.path)]
        places = [(run.name, folders_of(part.path)) for run in self.runs for part in run.parts if part.holds == "hits"]
        own = {run for run, folders in places if folders == inside}
        return sorted(own or {run for run, folders in places if folders[:1] == [heading]})

    def place_sheet_rows(self) -> None:
        """A row finds its run under any spelling of its name, or by the name of one of its files."""
        named = {each.run for each in self.staged.samples}
        known, by_key = {run.name for run in self.runs if run.parts}, dict[str, set[str]]()
        for run in (each for each in self.runs if each.parts and each.name not in named):
            for name in (run.name, *(run_name(part.file) for part in run.parts)):
                by_key.setdefault(name_key(name), set()).add(run.name)
        for at, sample in enumerate(self.staged.samples):
            if sample.run in known:
                continue
            found = by_key.get(name_key(sample.run), set()) - named
            if len(found) != 1:
                found = self._in_folder_of(sample) - named
            if len(found) != 1:
                found = self._headed_by(sample) - named
            if len(found) == 1:
                named |= found
                if not self._takes_spelling(min(found), sample.run):
                    self.staged.samples[at] = sample._replace(run=min(found))

    def _in_folder_of(self, sample: Sample) -> set[str]:
        """FragPipe puts a run's search in a folder that is named after its sample."""
        design = "_".join(filter(None, (sample.condition, sample.replicate)))
        folders = {sample.attributes.get("sample"), design}
        return {
            run.name
            for run in self.runs
            for part in run.parts
            if not folders.isdisjoint(folders_of(part.path)[:1])
            and f"_{name_key(sample.run)}".endswith(f"_{name_key(run_name(part.file))}")
        }

    def _headed_by(self, sample: Sample) -> set[str]:
        """A table with a column for each sample gives runs that have its name."""
        names = {sample.attributes.get("sample"), "_".join(filter(None, (sample.condition, sample.replicate)))}
        return {run.name for run in self.runs if run.name in names and any(part.holds == "ions" for part in run.parts)}

    def _takes_spelling(self, name: str, spelled: str) -> bool:
        """HEK_edited only looks like FragPipe's name for HEK, if the sheet has it so and no file is called HEK."""
        run = next(each for each in self.runs if each.name == name)
        is_stripped = without_affixes(spelled) == name and all(run_name(part.file) != name for part in run.parts)
        return is_stripped and self._renamed(run, spelled)

    def _part_namesakes_in_file(self) -> None:
        """One file may hold the searches of ctrl/F01 and of drug/F01."""
        by_name: dict[str, list[StagedSearch]] = {}
        for each in self.staged.searches:
            by_name.setdefault(each.run, []).append(each)
        parting = (*_DIFFERENT, Likeness.UNCLEAR) if self.staged.format in _TABLES else _DIFFERENT
        for name, members in by_name.items():
            if any(
                a.search.location != b.search.location
                and likeness(a.precursors, b.precursors, numbered_alike=a.search.engine == b.search.engine) in parting
                for a, b in combinations(members, 2)
            ):
                places = {each.search.location or "" for each in members}
                for each in members:
                    own = each.search.location or ""
                    each.run = name_with_folder(name, own, places - {own})

    def _run_of(self, arrival: _Arrival) -> str:
        # Two runs that one file tells apart by name stay apart.
        free = [run for run in self.runs if self.taken.get(run.name, arrival.name) == arrival.name]
        name = self._decide(arrival, free)
        name = name if self.taken.setdefault(name, arrival.name) == arrival.name else arrival.name
        if name != arrival.name:
            self.result.notes.append(f'"{arrival.name}" in {self.staged.name} is the run {name}')
        return name

    def _decide(self, arrival: _Arrival, runs: list[StoredRun]) -> str:
        namesakes = sorted(self._namesakes(arrival.name, runs), key=lambda run: run.name != arrival.name)
        with_data = [run for run in namesakes if run.parts]
        exact = next((run for run in namesakes if run.name == arrival.name), None)
        if exact and (not exact.parts or (with_data == [exact] and self._goes_without_saying(arrival, exact))):
            return exact.name
        verdicts = {run.name: self._likeness(arrival, run) for run in with_data}
        same = next((run for run in with_data if verdicts[run.name] is Likeness.SAME), None)
        unclear = [run for run in with_data if verdicts[run.name] is Likeness.UNCLEAR]
        copied = [run for run in unclear if self._is_named_as_a_copy(arrival, run)]
        same = same or next((run for run in copied if len(with_data) == 1 or self._is_beside(run)), None)
        if not same and all(verdicts.get(run.name) in _DIFFERENT for run in namesakes):
            kindred = (run for run in self._kindred(arrival, runs) if run not in namesakes)
            same = next((run for run in kindred if self._likeness(arrival, run) is Likeness.SAME), None)
        if same:
            return self._joined(arrival, same)
        if possible := [run for run in with_data if self._may_be(arrival, run, verdicts[run.name])]:
            return self._by_folder(arrival, possible, verdicts)
        if described := [run for run in namesakes if not run.parts]:
            return described[0].name
        return self._new_beside(arrival, with_data) if with_data else without_affixes(arrival.name)

    def _namesakes(self, name: str, runs: list[StoredRun]) -> Iterable[StoredRun]:
        """Runs of this name in any spelling, with or without the name of a folder or a file before it."""
        key = name_key(name)
        for run in runs:
            if name_key(run.name) == key:
                yield run
            elif name_key(run.name).endswith(f"_{key}"):
                folders = {
                    name_key(each)
                    for path in (self.path, *(part.path for part in run.parts))
                    for each in (*folders_of(path), run_name(path))
                }
                yield from ([run] if name_key(run.name).removesuffix(f"_{key}") in folders else [])

    def _goes_without_saying(self, arrival: _Arrival, run: StoredRun) -> bool:
        """Some files need no look at the precursors: a new version of a stored one, or another rank of its search."""
        if arrival.holds == "spectra" and run.spectra:
            return run.spectra.path == self.path or (self.replace and run.spectra.path not in self.batch.paths)
        return self._has_own_file(run) if arrival.holds == "hits" else self._is_beside(run)

    def _has_own_file(self, run: StoredRun) -> bool:
        return any(without_rank(part.path) == without_rank(self.path) for part in run.parts)

    def _is_beside(self, run: StoredRun) -> bool:
        return any(folders_of(part.path) == folders_of(self.path) for part in run.parts)

    def _kindred(self, arrival: _Arrival, runs: list[StoredRun]) -> list[StoredRun]:
        """Runs of other names that are worth a look: those whose names hold this one, and those that lack just this."""
        if arrival.precursors is None:
            return []
        own = {arrival.name, *([run_name(self.staged.name)] if len(self.staged.searches) == 1 else [])}

        def is_akin(run: StoredRun) -> bool:
            return any(name_within(name, run.name) or name_within(run.name, name) for name in own)

        if arrival.holds == "spectra":
            lacking = [run for run in runs if not run.spectra and name_key(run.name) not in self.batch.spectra]
        else:
            lacking = [run for run in runs if run.spectra and not run.is_searched]
        # A search with no spectra of its name may be a renamed copy, or a filtered view, of one that has them.
        near = [run for run in runs if not arrival.is_named or (arrival.holds == "hits" and run.spectra)]
        neighbours = list(filter(self._is_beside, near))[-_MOST_NEIGHBOURS:]
        return list({run.id: run for run in [*filter(is_akin, runs), *lacking, *neighbours]}.values())

    def _likeness(self, arrival: _Arrival, run: StoredRun) -> Likeness:
        verdict = Likeness.UNCLEAR
        if arrival.precursors is None:
            return verdict
        for part in (each for each in run.parts if each.holds in ("spectra", "hits")):
            alike = (part.holds, part.engine) == (arrival.holds, arrival.engine) and (
                part.format == self.staged.format
                or (part.holds == "spectra" and PEAK_LISTS.isdisjoint([part.format, self.staged.format]))
            )
            stored = run_contents.precursors_of(self.connection, part, arrival.precursors)
            if (found := likeness(arrival.precursors, stored, numbered_alike=alike)) is Likeness.SAME:
                return found
            verdict = found if found in _DIFFERENT and verdict is not Likeness.OTHER else verdict
        return verdict

    def _joined(self, arrival: _Arrival, run: StoredRun) -> str:
        """Of two copies the fuller stays, and of two names the plainer."""
        plain = without_affixes(arrival.name)
        if self.staged.spectra and arrival.holds == "spectra" and run.spectra and run.spectra.path != self.path:
            self._settle_copies(run)
        is_plainer = name_key(plain) != name_key(run.name) and name_within(plain, run.name)
        if is_plainer and arrival.holds == "hits":  # F01 is no name for ctrl_F01 beside drug_F01.
            is_plainer = sum(name_within(plain, each.name) for each in self.runs) == 1
        if is_plainer and run not in self._namesakes(plain, [run]) and self._renamed(run, plain):
            return plain
        return run.name

    def _settle_copies(self, run: StoredRun) -> None:
        assert run.spectra and self.staged.spectra
        own, held = self.staged.spectra.summary, run_contents.scan_counts(self.connection, run.id)
        if self.staged.searches or (self.replace and run.spectra.path not in self.batch.paths):
            return
        if (own["ms1_count"], own["scan_count"]) <= held:
            self.result.copy_of = run.spectra.file
        elif self._is_fresh(run) and run.spectra.format != "SRF":
            self.result.outdone = run.spectra.file_id

    def _may_be(self, arrival: _Arrival, run: StoredRun, verdict: Likeness) -> bool:
        """Whether a namesake can be its run, although the precursors do not prove it."""
        if arrival.holds == "spectra" and run.spectra and run.spectra.path != self.path:
            return run.name == arrival.name and self._is_beside(run)
        if verdict not in _DIFFERENT or (arrival.holds == "hits" and self._has_own_file(run)):
            return True
        if not self._is_beside(run):
            return False
        if arrival.holds == "spectra" or verdict is Likeness.APART:
            return arrival.name == run.name or not (run.is_searched and self._is_whole)
        # A.pepXML beside A.mzML stays with it, and the failure to link them gets a warning.
        return not run.is_searched and run_name(self.staged.name) == run.name

    @property
    def _is_whole(self) -> bool:
        return all(each.summary["kind"] == "concatenated" for each in self.staged.searches)

    def _is_named_as_a_copy(self, arrival: _Arrival, run: StoredRun) -> bool:
        """Where the precursors cannot tell: MSFragger's copy, or a peak list beside the full spectra."""
        if arrival.holds != "spectra" or not run.spectra or run.spectra.path not in self.batch.paths:
            return False
        is_plain = [without_affixes(each) == each for each in (arrival.name, run_name(run.spectra.file))]
        return not all(is_plain) or (self.staged.format in PEAK_LISTS) != (run.spectra.format in PEAK_LISTS)

    def _by_folder(self, arrival: _Arrival, possible: list[StoredRun], verdicts: dict[str, Likeness]) -> str:
        if len(possible) > 1:
            folders = {f"{each}_{without_affixes(arrival.name)}" for each in folders_of(self.path)}
            near = [run for run in possible if run.name in folders] or list(filter(self._is_beside, possible))
            near = [run for run in near if run.name == arrival.name] or near
            if len(near) != 1:
                raise BadFileError(
                    f'{self.staged.path}: its run "{arrival.name}" could be {listed(run.name for run in possible)}, '
                    "and neither its precursors nor its folder tell which. Ingest it with --run NAME."
                )
            possible = near
        (run,) = possible
        way = arrival.holds, arrival.engine, self.staged.format
        twins = [part.file for part in run.parts if (part.holds, part.engine, part.format) == way]
        is_doubtful = (
            not self._is_beside(run)
            or (verdicts[run.name] in _DIFFERENT and not self._has_own_file(run))
            or (arrival.name != run.name and arrival.name.casefold() == run.name.casefold())
        )
        if twins and arrival.holds == "hits" and self._is_whole and is_doubtful:
            self.result.warnings.append(
                f"{self.staged.name} and {twins[0]} are taken as searches of one run, {run.name}, by name alone. "
                "If they are two runs, ingest one again with --replace --run NAME."
            )
        return run.name

    def _new_beside(self, arrival: _Arrival, namesakes: list[StoredRun]) -> str:
        """Another acquisition than its namesakes. Each is named with its folder, or in one folder with its file."""
        in_one_folder = all(map(self._is_beside, namesakes))
        if in_one_folder and all(
            run.name != arrival.name and name_key(run.name) == name_key(arrival.name) for run in namesakes
        ):
            return arrival.name
        plain, paths = without_affixes(arrival.name), [part.path for run in namesakes for part in run.parts]
        name = name_with_file(plain, self.path) if in_one_folder else name_with_folder(plain, self.path, paths)
        others = []
        for run in namesakes:
            first = run.parts[0].path
            apart = name_with_file(run.name, first) if in_one_folder else name_with_folder(run.name, first, [self.path])
            others.append(apart if run.name == plain and apart != name and self._renamed(run, apart) else run.name)
        if any(run.name == name for run in self.runs):
            raise BadFileError(
                f'{self.staged.path}: it is of another acquisition than the run "{name}". Ingest it with --run NAME.'
            )
        self.result.warnings.append(
            f'different acquisitions are called "{plain}", and are kept as the runs {listed([*others, name])}'
        )
        return name

    def _is_fresh(self, run: StoredRun) -> bool:
        """Whether nothing but this command knows of it."""
        is_own = all(part.path in self.batch.paths for part in run.parts)
        return is_own and not run_contents.is_analyzed(self.connection, run)

    def _renamed(self, run: StoredRun, name: str) -> bool:
        if run.has_design or any(each.name == name for each in self.runs) or not self._is_fresh(run):
            return False
        run_contents.rename(self.connection, run.id, name)
        self.runs[self.runs.index(run)] = run._replace(name=name)
        return True
