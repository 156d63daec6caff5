"""Aligns two runs by the method asked for, or by the first that works."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from typing import Any, Literal, Protocol

import numpy as np

from mspire_py.align import landmarks, signal_maps, standards
from mspire_py.align.landmarks import Landmarks
from mspire_py.align.matrices import Matrix, overlaid
from mspire_py.align.multiple_runs import Link
from mspire_py.align.obiwarp import ObiSettings, obiwarp
from mspire_py.align.similarity import share_signal, tempered
from mspire_py.align.standards import IonTimes
from mspire_py.model.runs import RunFacts
from mspire_py.model.warp import Warp
from mspire_py.signals.surveys import Surveys, Tolerance

Method = Literal["auto", "obiwarp", "signal-map", "identifications"]
_LEAST_SCANS, _KEPT_RUNS = 3, 3
_ENOUGH_CONFIDENT = 20
# With fewer landmarks, a run's scans may be too far apart to show its peaks.
_FEW_LANDMARKS = 100
_SIGNAL_WINDOW = Tolerance(ppm=25)


@dataclass
class RunOutline:
    """The little that is kept of each run while many are aligned."""

    facts: RunFacts
    span_s: tuple[float, float] | None
    interval_s: float
    marks: Landmarks | None
    confident: IonTimes
    top_hits: IonTimes
    standards: IonTimes

    def unfit_for(self, method: Method) -> str | None:
        has_ions = len(self.top_hits.ion) > 0
        if method in ("obiwarp", "signal-map"):
            return None if self.marks else "it has too few survey scans with a time"
        if method == "identifications":
            return None if has_ions else "it has no identifications with a time"
        return None if self.marks or has_ions else "it has neither survey scans nor identifications with a time"


def ions_to_fit(run: RunOutline, partner: RunOutline) -> tuple[IonTimes, IonTimes]:
    """Failing enough confident ions, every top hit: even a false name that recurs mostly marks one ion."""
    enough = len(standards.shared(run.confident, partner.confident).run_s) >= _ENOUGH_CONFIDENT
    return (run.confident, partner.confident) if enough else (run.top_hits, partner.top_hits)


def signal_window(run: RunOutline, partner: RunOutline) -> Tolerance:
    assert run.marks and partner.marks
    return run.marks.tolerance.or_wider(partner.marks.tolerance).or_wider(_SIGNAL_WINDOW)


class SignalReader(Protocol):
    """Gives a run's survey scans when they are needed, since not all runs fit in memory."""

    def matrix(self, run: RunFacts, bin_mz: float, step_s: float) -> Matrix: ...

    def surveys(self, run: RunFacts) -> Surveys: ...


class _Recent:
    """The signal of the last few runs, since a partner is asked for again and again. It is not sent to workers."""

    def __init__(self) -> None:
        self.get = lru_cache(_KEPT_RUNS)(lambda read, *arguments: read(*arguments))

    def __reduce__(self) -> tuple[Any, ...]:
        return _Recent, ()


@dataclass
class RunAligner:
    reader: SignalReader
    outlines: dict[int, RunOutline]
    method: Method
    obi: ObiSettings
    step_s: float
    _consensus: dict[int, RunOutline] = field(default_factory=dict)
    _matrices: dict[int, Matrix] = field(default_factory=dict)
    _surveys: dict[int, Surveys] = field(default_factory=dict)
    _recent: _Recent = field(default_factory=_Recent)

    @classmethod
    def of(cls, reader: SignalReader, outlines: Sequence[RunOutline], method: Method, obi: ObiSettings) -> "RunAligner":
        step_s = obi.step_s or float(np.median([each.interval_s for each in outlines if each.marks] or [1]))
        return cls(reader, dict(enumerate(outlines)), method, obi, step_s)

    def matrix(self, run: int) -> Matrix:
        return self._matrices.get(run) or self._recent.get(
            self.reader.matrix, self.outlines[run].facts, self.obi.bin_mz, self.step_s
        )

    def surveys(self, run: int) -> Surveys:
        return self._surveys.get(run) or self._recent.get(self.reader.surveys, self.outlines[run].facts)

    def job(self, run: int, partner: int) -> Callable[[], Link | None]:
        """It holds only these two runs, so that it is light to send."""
        held = {
            name: {key: getattr(self, name)[key] for key in (run, partner) if key in getattr(self, name)}
            for name in ("outlines", "_consensus", "_matrices", "_surveys")
        }
        return partial(replace(self, **held).link, run, partner)  # type: ignore[arg-type]

    def link(self, run: int, partner: int) -> Link | None:
        own, other = self.outlines[run], self._consensus.get(partner, self.outlines[partner])
        if self.method == "identifications" or not (own.marks and other.marks):
            return self._by_ions(own, other)
        found = landmarks.match(own.marks, other.marks)
        if self.method == "auto":
            if link := Link(found.fit.warp, "landmarks", found.similarity) if found.fit else self._by_ions(own, other):
                return link
            if min(len(own.marks.mz), len(other.marks.mz)) >= _FEW_LANDMARKS:
                return None
        # The published methods give a warp for any two runs, related or not.
        if not found.fit and not share_signal(self.matrix(run), self.matrix(partner)):
            return None
        if self.method == "auto":
            warp = obiwarp(tempered(self.matrix(run)), tempered(self.matrix(partner)), ObiSettings(free_ends=True))[0]
            return Link(warp, "obiwarp", None)
        if self.method == "obiwarp":
            warp = obiwarp(self.matrix(run), self.matrix(partner), self.obi)[0]
        elif mapped := signal_maps.signal_map(self.surveys(run), self.surveys(partner), signal_window(own, other))[0]:
            warp = mapped
        else:
            return None
        if not found.fit:
            return Link(warp, self.method, None)
        apart = float(np.median(np.abs(warp(own.marks.rt_s) - found.fit.warp(own.marks.rt_s))))
        return Link(
            warp,
            self.method,
            found.similarity,
            apart if apart > 3 * max(found.fit.warp.scatter_s, self.step_s) else None,
        )

    def _by_ions(self, own: RunOutline, other: RunOutline) -> Link | None:
        ions = ions_to_fit(own, other)
        fit = standards.fit_to_ions(standards.shared(*ions), own.span_s) if own.span_s else None
        return Link(fit.warp, "identifications", fit.matched / min(len(each.ion) for each in ions)) if fit else None

    def absorb(self, partner: int, run: int, warp: Warp) -> None:
        base, own = self._consensus.get(partner, self.outlines[partner]), self.outlines[run]
        if base.marks and own.marks:
            if self.method == "obiwarp":
                self._matrices[partner] = overlaid(self.matrix(partner), self.matrix(run), warp)
            elif self.method == "signal-map":
                self._surveys[partner] = signal_maps.merged(
                    self.surveys(partner), self.surveys(run), warp, signal_window(own, base)
                )
            base = replace(base, marks=landmarks.combined(base.marks, own.marks, warp))
        self._consensus[partner] = replace(
            base,
            confident=_with(base.confident, own.confident, warp),
            top_hits=_with(base.top_hits, own.top_hits, warp),
        )


def _with(base: IonTimes, other: IonTimes, warp: Warp) -> IonTimes:
    ions, first = np.unique(np.r_[base.ion, other.ion], return_index=True)
    return IonTimes(ions, np.r_[base.rt_s, warp(other.rt_s)][first])
