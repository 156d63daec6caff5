"""Runs on one clock."""

from collections.abc import Sequence
from pathlib import Path
from typing import TypedDict, Unpack

from pandas import DataFrame

from mspire_py.api.base import Connected, PathLike, plain, several
from mspire_py.model import roles
from mspire_py.model.query_filters import UNBOUNDED, Range
from mspire_py.services.align import diagnostics
from mspire_py.services.align.run import AlignSettings, Method, ObiSettings, Topology, align
from mspire_py.services.align.tables import alignment_table, run_table, warp_table
from mspire_py.services.export import lmat


class ObiOptions(TypedDict, total=False):
    """The options of `mspire align --method obiwarp`."""

    score: str
    gap_init: float
    gap_elongation: float
    diagonal: float
    free_ends: bool
    normalise: bool
    anchors: int
    bin_mz: float
    step: float


class AlignMethods(Connected):
    def align(
        self,
        reference: str | None = None,
        *,
        method: Method = "auto",
        topology: Topology = "reference",
        join: bool = False,
        workers: int | None = None,
        **obiwarp: Unpack[ObiOptions],
    ) -> DataFrame:
        """Compute and store warps. Returns a row for each run. OBI-Warp's options (score, gap_init, ...) go by name."""
        settings = AlignSettings(method, reference, topology, _obi_settings(obiwarp))
        return self._frame(alignment_table(align(self._computing(workers=workers), settings, join=join)))

    def alignment(self, *, run: str | Sequence[str] = (), analysis: int | None = None) -> DataFrame:
        """A row for each run: how it was aligned, and how well."""
        return self._frame(run_table(self._store, self._result(roles.WARPS, analysis), several(run)))

    def warps(self, *, run: str | Sequence[str] = (), analysis: int | None = None) -> DataFrame:
        """A row for each survey scan, with its time on the reference's clock."""
        return self._frame(warp_table(self._store, self._result(roles.WARPS, analysis), several(run)))

    def similarity(self, *, run: str | Sequence[str] = (), analysis: int | None = None) -> DataFrame:
        """How alike each run and its partner are, in signal and in chromatography."""
        return self._frame(diagnostics.similarity_table(self._store, self._result(roles.WARPS, analysis), several(run)))

    def sweep(self, *, run: str | Sequence[str] = (), **obiwarp: Unpack[ObiOptions]) -> DataFrame:
        """OBI-Warp's gap penalties, judged by the time standards."""
        return self._frame(
            diagnostics.gap_sweep(self._store, self._result(roles.WARPS, None), several(run), _obi_settings(obiwarp))
        )

    def export_lmat(
        self,
        run: str,
        out: PathLike,
        *,
        bin_mz: float = 1.0,
        step: float | None = None,
        mz: Range = UNBOUNDED,
        aligned: bool = False,
    ) -> Path:
        """Write a run's survey scans as lmat, or as lmata if `out` ends so."""
        text = Path(out).suffix.lower() == ".lmata"
        return lmat.export_matrix(
            self._store, self.experiment, run, Path(out), text=text, bin_mz=bin_mz, step_s=step, mz=mz, aligned=aligned
        )


def _obi_settings(options: ObiOptions) -> ObiSettings:
    return ObiSettings(**{"step_s" if name == "step" else name: plain(value) for name, value in options.items()})
