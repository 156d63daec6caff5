"""Spectra and identifications."""

from collections.abc import Sequence
from typing import Any, TypedDict, Unpack

from pandas import DataFrame

from mspire_py.api.base import Connected, plain, several
from mspire_py.model.query_filters import UNBOUNDED, HitFilter, Range, ScanFilter
from mspire_py.services.fir import protein_prophet
from mspire_py.services.query import identifications, spectra
from mspire_py.services.query.gradients import gradient_table
from mspire_py.services.query.search_parameters import parameter_table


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


class QueryMethods(Connected):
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
        wanted = ScanFilter(
            several(run), plain(scan), native_id, plain(ms_level), plain(charge), plain(mz), plain(rt_s)
        )
        return self._frame(spectra.scans(self._store, self._experiments, wanted))

    def peaks(
        self, run: str, scan: int | None = None, *, native_id: str | None = None, position: int | None = None
    ) -> DataFrame:
        """The peaks of one spectrum."""
        return self._frame(
            spectra.peaks(
                self._store, self._experiments, run, scan=plain(scan), native_id=native_id, position=plain(position)
            )
        )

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
        wanted = spectra.Extraction(several(mz), ppm, tolerance_mz, rt_s, mobility, ms_level)
        return self._frame(spectra.xic(self._store, self._experiments, several(run), wanted))

    def psms(self, *, analysis: int | None = None, **filters: Unpack[HitFilters]) -> DataFrame:
        """A row for each hit, with all its scores.

        The filters are run, search, scan, peptide, protein, modification, charge, max_rank, score ("xcorr>=2"), max_q,
        the ranges mz and rt_s, and decoys (False for only targets, True for only decoys).
        """
        return self._frame(identifications.psms(self._reading(), hit_filter(filters), plain(analysis)))

    def peptides(self, *, analysis: int | None = None, **filters: Unpack[HitFilters]) -> DataFrame:
        """A row for each peptide of the hits that pass the filters of `psms`."""
        return self._frame(identifications.peptides(self._reading(), hit_filter(filters), plain(analysis)))

    def proteins(self, *, analysis: int | None = None, **filters: Unpack[HitFilters]) -> DataFrame:
        """A row for each protein of the hits that pass the filters of `psms`."""
        return self._frame(identifications.proteins(self._reading(), hit_filter(filters), plain(analysis)))

    def seen(self, *, peptide: str | None = None, protein: str | None = None, max_q: float | None = None) -> DataFrame:
        """Every run in which a peptide or protein has been seen, at what q-value and time."""
        return self._frame(identifications.seen(self._store, self._experiments, peptide, protein, plain(max_q)))

    def protxml(
        self,
        *,
        max_q: float | None = None,
        decoys: bool | None = None,
        decoy_ratio: float = 1.0,
        protein: str | None = None,
    ) -> DataFrame:
        """A row for each of ProteinProphet's proteins, with q-values from its probabilities and from its decoys."""
        return self._frame(
            protein_prophet.inference_table(self._store, self._experiments, plain(max_q), decoys, decoy_ratio), protein
        )

    def parameters(self, *, run: str | Sequence[str] = (), search: int | Sequence[int] = ()) -> DataFrame:
        """A row for each setting of each search, with those of its sequest.params."""
        return self._frame(parameter_table(self._store, self._experiments, several(run), several(search)))

    def gradients(self, *, run: str | Sequence[str] = ()) -> DataFrame:
        """A row for each step of each pump's programme."""
        return self._frame(gradient_table(self._store, self._experiments, several(run)))

    def groups(
        self,
        *,
        max_q: float | None = None,
        decoys: bool | None = None,
        experiments: Sequence[str] = (),
        analysis: int | None = None,
        protein: str | None = None,
    ) -> DataFrame:
        """A row for each protein group. `experiments` pools those."""
        return self._frame(
            identifications.groups(self._reading(experiments), max_q, decoys, plain(analysis)),
            protein,
            None,
            experiments,
        )


def hit_filter(filters: HitFilters) -> HitFilter:
    if unknown := set(filters) - set(HitFilters.__annotations__):
        raise TypeError(f"there is no filter {min(unknown)!r}; the filters are {', '.join(HitFilters.__annotations__)}")
    plurals = {"run": "runs", "search": "searches", "score": "scores"}
    given: dict[str, Any] = {
        plurals.get(name, name): several(value) if name in plurals else plain(value)
        for name, value in filters.items()
        if value is not None
    }
    return HitFilter(**given)
