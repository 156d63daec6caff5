"""Error rates."""

from collections.abc import Sequence

from pandas import DataFrame

from mspire_py.api.base import Connected, plain, several
from mspire_py.services.fir import psms, rescore, sequest_filter
from mspire_py.services.fir.run import estimate
from mspire_py.services.fir.tables import summary_table


class FirMethods(Connected):
    def fir(
        self,
        *,
        score: str | None = None,
        higher_is_better: bool | None = None,
        threshold: float = 0.01,
        decoy_ratio: float | None = None,
        search: int | Sequence[int] = (),
        method: str | None = None,
        level: str | None = None,
        run: str | Sequence[str] = (),
        experiments: Sequence[str] = (),
        analysis: int | None = None,
        protxml: bool = False,
    ) -> DataFrame:
        """Compute and store q-values. Returns a row for each level. `experiments` pools those."""
        settings = psms.FirSettings(
            score, higher_is_better, decoy_ratio, several(search), threshold, method or "together"
        )
        return self._frame(
            estimate(
                self._computing(experiments),
                settings,
                level,
                several(run),
                plain(analysis),
                afresh=bool(method),
                protxml=protxml,
            )
        )

    def rescore(
        self,
        *,
        score: str | None = None,
        higher_is_better: bool | None = None,
        threshold: float = 0.01,
        decoy_ratio: float | None = None,
        search: int | Sequence[int] = (),
        seed: int = 0,
    ) -> DataFrame:
        """Learn a score, starting from `score`, and store q-values and posterior error probabilities."""
        settings = rescore.RescoreSettings(score, higher_is_better, decoy_ratio, several(search), threshold, seed=seed)
        return self._frame(summary_table(rescore.rescore(self._computing(), settings)))

    def filter(
        self,
        *,
        xcorr: float | Sequence[float] | None = None,
        min_deltacn: float | None = None,
        max_deltacn: float | None = None,
        ppm: float | None = None,
        threshold: float = 0.01,
        decoy_ratio: float | None = None,
        search: int | Sequence[int] = (),
        seed: int = 0,
    ) -> DataFrame:
        """The FIR of these cutoffs; with none, a search for those that keep most hits at the threshold."""
        cutoffs = sequest_filter.given_cutoffs(None if xcorr is None else several(xcorr), min_deltacn, max_deltacn, ppm)
        settings = sequest_filter.FilterSettings(cutoffs, threshold, seed, decoy_ratio, several(search))
        return self._frame(sequest_filter.filter_table(sequest_filter.filter_hits(self._computing(), settings)))
