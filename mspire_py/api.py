"""The Python face of every command. Tables come back as DataFrames; notes and warnings go to the "mspire" logger."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypedDict, Unpack

from pandas import DataFrame

from mspire_py.model.errors import BadFileError
from mspire_py.model.filters import UNBOUNDED, HitFilter, Range, ScanFilter
from mspire_py.sequences.decoys import DecoyMethod, DecoyRecipe
from mspire_py.sequences.digestion import Digestion
from mspire_py.services import (
    analyze,
    annotate,
    comparison,
    database,
    estimate,
    filtering,
    fir,
    ingest,
    plots,
    q_values,
    query,
    remove,
    rescore,
    sbv,
    sequences,
    signal,
)
from mspire_py.services.annotate import AnnotationKind
from mspire_py.services.saving import OnConflict
from mspire_py.services.staging import Reading
from mspire_py.services.validators import Background

PathLike = str | os.PathLike[str]


class HitFilters(TypedDict, total=False):
    """The filters of `mspire query psms`. A range is a pair, and None leaves one end open."""

    run: str | Sequence[str]
    search: int | Sequence[int]
    scan: int
    peptide: str
    protein: str
    modification: str
    charge: int
    max_rank: int
    score: str | Sequence[str]
    max_q: float
    mz: Range
    rt_s: Range
    decoys: bool


def connect(db: PathLike | None = None, experiment: str | None = None) -> "Lab":
    """Open a SQLite file or a postgresql:// URL; by default MSPIRE_DB, else mspire.db. The first write makes it."""
    return Lab(db or os.environ.get("MSPIRE_DB") or "mspire.db", experiment)


def digest(
    fasta: PathLike,
    enzyme: str = "trypsin",
    *,
    missed_cleavages: int = 2,
    semi: bool = False,
    min_length: int = 7,
    max_length: int = 50,
) -> DataFrame:
    """The peptides of each protein."""
    return sequences.digest(Path(fasta), Digestion(enzyme, missed_cleavages, semi, min_length, max_length)).frame()


class Lab:
    """A store, seen through one experiment, or through all if `experiment` is None. It holds no connection open."""

    def __init__(self, db: PathLike, experiment: str | None = None) -> None:
        self._store = database.Store(db)
        self.experiment = experiment

    def __repr__(self) -> str:
        return f"Lab({str(self._store)!r}, experiment={self.experiment!r})"

    @property
    def _experiments(self) -> list[str]:
        return [self.experiment] if self.experiment else []

    def ingest(
        self,
        *paths: PathLike,
        design: PathLike | None = None,
        run: str | None = None,
        decoy_tag: str | None = None,
        contaminant_tag: str | None = None,
        on_conflict: OnConflict = "refuse",
        workers: int | None = None,
    ) -> DataFrame:
        """Store files and folders. If any is refused the others still go in, and then BadFileError is raised."""
        done = ingest.ingest(
            self._store,
            self.experiment,
            [Path(path) for path in paths],
            Reading(run, decoy_tag, contaminant_tag),
            design=Path(design) if design else None,
            on_conflict=on_conflict,
            workers=workers,
        )
        _raise_any(done.errors)
        return done.table().frame()

    def analyze(self, *paths: PathLike, out: PathLike, score: str | None = None, threshold: float = 0.01) -> Path:
        """Ingest, estimate, and write a report with its tables. Returns the report's path."""
        settings = fir.FirSettings(score, threshold=threshold)
        done = analyze.analyze(
            self._store, self.experiment, [Path(path) for path in paths], Path(out), settings=settings
        )
        _raise_any(done.errors)
        return done.report

    def decoys(
        self,
        fasta: PathLike,
        out: PathLike,
        *,
        method: DecoyMethod | None = None,
        keep_sites: bool = False,
        enzyme: str = "trypsin",
        ratio: float = 1.0,
        separate: bool = False,
        seed: int = 0,
        decoy_tag: str = "DECOY_",
        replace: bool = False,
    ) -> DataFrame:
        """Write a decoy database and store it. Returns its counts, and its overlap with the targets."""
        recipe = DecoyRecipe(
            method or ("shuffle" if ratio > 1 else "reverse"), keep_sites, enzyme, ratio, seed, decoy_tag
        )
        return sequences.decoys(
            self._store, self.experiment, Path(fasta), Path(out), recipe, separate=separate, replace=replace
        ).frame()

    def annotate(
        self,
        kind: AnnotationKind,
        file: PathLike,
        *,
        id_pattern: str | None = None,
        id_column: str | None = None,
        value_column: str | None = None,
        replace: bool = False,
    ) -> DataFrame:
        """Store abundances or membrane topology. Returns how well their ids join."""
        return annotate.annotate(
            self._store,
            self.experiment,
            kind,
            Path(file),
            id_pattern=id_pattern,
            id_column=id_column,
            value_column=value_column,
            replace=replace,
        ).frame()

    def fir(
        self,
        score: str | None = None,
        *,
        higher_is_better: bool | None = None,
        threshold: float = 0.01,
        decoy_ratio: float | None = None,
        search: int | Sequence[int] = (),
        method: str = "together",
        level: str | None = None,
        run: str | Sequence[str] = (),
        experiments: Sequence[str] = (),
        analysis: int | None = None,
    ) -> DataFrame:
        """Compute and store q-values. Returns a row for each level. `experiments` pools those."""
        settings = fir.FirSettings(score, higher_is_better, decoy_ratio, _several(search), threshold, method)
        return estimate.estimate(
            self._store, _several(experiments) or self._experiments, settings, level, _several(run), _plain(analysis)
        ).frame()

    def rescore(
        self,
        score: str | None = None,
        *,
        threshold: float = 0.01,
        decoy_ratio: float | None = None,
        search: int | Sequence[int] = (),
        seed: int = 0,
    ) -> DataFrame:
        """Learn a score, starting from `score`, and store q-values and posterior error probabilities."""
        settings = rescore.RescoreSettings(score, None, decoy_ratio, _several(search), threshold, seed=seed)
        return q_values.summary_table(rescore.rescore(self._store, self.experiment, settings)).frame()

    def filter(
        self,
        *,
        xcorr: float | Sequence[float] | None = None,
        min_deltacn: float | None = None,
        max_deltacn: float | None = None,
        ppm: float | None = None,
        threshold: float = 0.01,
        seed: int = 0,
    ) -> DataFrame:
        """The FIR of these cutoffs; with none, a search for those that keep most hits at the threshold."""
        cutoffs = filtering.given_cutoffs(None if xcorr is None else _several(xcorr), min_deltacn, max_deltacn, ppm)
        return filtering.filter_table(
            filtering.filter_hits(self._store, self.experiment, cutoffs, threshold=threshold, seed=seed)
        ).frame()

    def sbv(
        self,
        threshold: float = 0.01,
        *,
        residue: str | Sequence[str] = (),
        transmembrane: bool = False,
        min_abundance: float | Mapping[str, float] | None = None,
        protein_list: PathLike | None = None,
        background: Background = "auto",
        curve: bool = False,
        compare: bool = False,
        **settings: Any,
    ) -> DataFrame:
        """Sample bias validation. Other options of `mspire sbv` (level, plateau, entrapment, ...) go by their names."""
        least: Any = (
            min_abundance
            if isinstance(min_abundance, Mapping)
            else {}
            if min_abundance is None
            else {None: min_abundance}
        )
        lists = [Path(protein_list)] if protein_list else []
        choice = sbv.ValidatorChoice(
            _several(residue), transmembrane, least, lists, settings.pop("min_helices", 1), background
        )
        settings = {name: Path(value) if name == "peptides" else _plain(value) for name, value in settings.items()}
        chosen = sbv.SbvSettings(choice, threshold, **settings)
        if compare:
            return comparison.comparison_table(
                comparison.compare_estimates(self._store, self.experiment, chosen)
            ).frame()
        return sbv.sbv_table(sbv.sbv(self._store, self.experiment, chosen), curve=curve).frame()

    def plot(self, what: str, out: PathLike, *, analysis: int | None = None) -> Path:
        """Draw one of `mspire plot`'s figures as PNG, SVG or PDF."""
        return plots.plot(self._store, self.experiment, what, Path(out), _plain(analysis))

    def scans(
        self,
        *,
        run: str | Sequence[str] = (),
        scan: int | None = None,
        native_id: str | None = None,
        ms_level: int | None = None,
        charge: int | None = None,
        mz: Range = UNBOUNDED,
        rt_s: Range = UNBOUNDED,
    ) -> DataFrame:
        """A row for each scan."""
        wanted = ScanFilter(_several(run), _plain(scan), native_id, _plain(ms_level), _plain(charge), mz, rt_s)
        return signal.scans(self._store, self._experiments, wanted).frame()

    def peaks(
        self, run: str, scan: int | None = None, *, native_id: str | None = None, position: int | None = None
    ) -> DataFrame:
        """The peaks of one spectrum."""
        return signal.peaks(
            self._store, self._experiments, run, scan=_plain(scan), native_id=native_id, position=_plain(position)
        ).frame()

    def xic(
        self,
        mz: float | Sequence[float],
        *,
        ppm: float = 10.0,
        tolerance_mz: float | None = None,
        run: str | Sequence[str] = (),
        rt_s: Range = UNBOUNDED,
        mobility: Range = UNBOUNDED,
        ms_level: int = 1,
    ) -> DataFrame:
        """Extracted ion chromatograms."""
        wanted = signal.Extraction(_several(mz), ppm, tolerance_mz, rt_s, mobility, ms_level)
        return signal.xic(self._store, self._experiments, _several(run), wanted).frame()

    def psms(self, *, analysis: int | None = None, **filters: Unpack[HitFilters]) -> DataFrame:
        """A row for each hit, with all its scores."""
        return query.psms(self._store, self._experiments, _hit_filter(filters), _plain(analysis)).frame()

    def peptides(self, *, analysis: int | None = None, **filters: Unpack[HitFilters]) -> DataFrame:
        """A row for each peptide of the hits that pass the filters."""
        return query.peptides(self._store, self._experiments, _hit_filter(filters), _plain(analysis)).frame()

    def proteins(self, *, analysis: int | None = None, **filters: Unpack[HitFilters]) -> DataFrame:
        """A row for each protein of the hits that pass the filters."""
        return query.proteins(self._store, self._experiments, _hit_filter(filters), _plain(analysis)).frame()

    def groups(
        self,
        *,
        max_q: float | None = None,
        decoys: bool | None = None,
        experiments: Sequence[str] = (),
        analysis: int | None = None,
    ) -> DataFrame:
        """A row for each protein group. `experiments` pools those."""
        return query.groups(
            self._store, _several(experiments) or self._experiments, max_q, decoys, _plain(analysis)
        ).frame()

    def list(self, what: str) -> DataFrame:
        """The experiments, runs, searches, databases, files or analyses."""
        return database.listing(self._store, what, self._experiments).frame()

    def sql(self, statement: str) -> DataFrame:
        """One read-only statement, over every experiment."""
        return database.sql(self._store, statement).frame()

    def remove(self, what: str, name: str | int) -> None:
        """Delete an experiment, run, search, database, file or analysis, with all that rests on it."""
        remove.remove(self._store, self.experiment, what, str(name))


def _plain(value: Any) -> Any:
    """A value taken from a DataFrame is a NumPy scalar, which SQLite would compare as bytes."""
    return value.item() if hasattr(value, "item") else value


def _several(value: Any) -> tuple[Any, ...]:
    one = isinstance(value, str) or not hasattr(value, "__iter__")
    return tuple(map(_plain, [value] if one else value))


def _hit_filter(filters: HitFilters) -> HitFilter:
    if unknown := set(filters) - set(HitFilters.__annotations__):
        raise TypeError(f"there is no filter {min(unknown)!r}; the filters are {', '.join(HitFilters.__annotations__)}")
    plurals = {"run": "runs", "search": "searches", "score": "scores"}
    given: dict[str, Any] = {
        plurals.get(name, name): _several(value) if name in plurals else _plain(value)
        for name, value in filters.items()
        if value is not None
    }
    return HitFilter(**given)


def _raise_any(errors: Sequence[BadFileError]) -> None:
    if errors:
        raise BadFileError("\n".join(map(str, errors)))
