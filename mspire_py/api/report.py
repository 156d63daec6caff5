"""The report and its figures."""

from collections.abc import Sequence
from pathlib import Path

from mspire_py.api.base import Connected, PathLike, plain, several
from mspire_py.services.report.plot import plot
from mspire_py.services.report.run import report


class ReportMethods(Connected):
    def report(
        self,
        out: PathLike,
        *,
        experiments: Sequence[str] = (),
        threshold: float | None = None,
        protein_threshold: float | None = None,
    ) -> Path:
        """Write one page on these experiments, with its tables, into a folder. Returns the page's path."""
        return report(self._reading(experiments), Path(out), plain(threshold), plain(protein_threshold))

    def plot(
        self,
        what: str,
        out: PathLike,
        *,
        analysis: int | None = None,
        run: str | Sequence[str] = (),
        experiments: Sequence[str] = (),
        threshold: float | None = None,
    ) -> Path:
        """Draw one of `mspire plot`'s figures as PNG, SVG or PDF."""
        return plot(self._reading(experiments), what, Path(out), plain(analysis), several(run), plain(threshold))
