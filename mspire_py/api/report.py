"""The report and its figures."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, overload

from mspire_py.api.base import Connected, PathLike, plain, several
from mspire_py.services.report.plot import Picture, Subject, charts_of, plot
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

    @overload
    def plot(self, what: str, out: PathLike, **choices: Any) -> Path: ...

    @overload
    def plot(self, what: str, out: None = None, **choices: Any) -> Picture: ...

    def plot(
        self,
        what: str,
        out: PathLike | None = None,
        *,
        analysis: int | None = None,
        run: str | Sequence[str] = (),
        experiments: Sequence[str] = (),
        threshold: float | None = None,
        **subject: Any,
    ) -> Path | Picture:
        """Draw one of `mspire plot`'s figures as PNG, SVG or PDF; with no `out`, as a picture that a notebook shows.

        The subject of "spectrum", "xic" or "coverage" is given by scan, native_id, peptide, protein, charge, ppm and
        tolerance_mz.
        """
        of = Subject(**{name: plain(each) for name, each in subject.items()})
        scope, choices = self._reading(experiments), (plain(analysis), several(run), plain(threshold), of)
        return Picture.of(charts_of(scope, what, *choices)) if out is None else plot(scope, what, Path(out), *choices)
