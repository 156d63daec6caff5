"""Features and their matches."""

from collections.abc import Sequence

from pandas import DataFrame

from mspire_py.api.base import Connected, plain, several
from mspire_py.model.query_filters import UNBOUNDED, Range
from mspire_py.services.match.detect import DetectSettings, detect, detection_table, feature_table
from mspire_py.services.match.run import ForeignSettings, MatchSettings, foreign_test, match
from mspire_py.services.match.tables import find_match, held_out_table, match_summary, match_table


class MatchMethods(Connected):
    def detect(self, *, run: str | Sequence[str] = (), workers: int | None = None) -> DataFrame:
        """Find features in stored spectra. Returns a row for each run."""
        return self._frame(detection_table(detect(self._computing(workers=workers), DetectSettings(several(run)))))

    def features(
        self,
        *,
        run: str | Sequence[str] = (),
        mz: Range = UNBOUNDED,
        rt_s: Range = UNBOUNDED,
        protein: str | None = None,
        peptide: str | None = None,
    ) -> DataFrame:
        """A row for each feature, ingested or detected."""
        return self._frame(feature_table(self._reading(), several(run), mz, rt_s), protein, peptide)

    def match(
        self,
        threshold: float = 0.01,
        *,
        use: str | Sequence[str] = (),
        donor_q: float = 0.01,
        hold_out: float = 0.2,
        foreign: str | None = None,
        published: bool = False,
        sweeps: int = 100,
        seed: int = 0,
        experiments: Sequence[str] = (),
        workers: int | None = None,
    ) -> DataFrame:
        """Match features across runs, and return a row for each run; or do the decoy test with a `foreign` run."""
        settings = MatchSettings(
            several(use), plain(threshold), plain(donor_q), plain(hold_out), published, plain(sweeps), plain(seed)
        )
        scope = self._computing(experiments, workers)
        done = (
            foreign_test(scope, ForeignSettings(**vars(settings), foreign=foreign))
            if foreign
            else match(scope, settings)
        )
        return self._frame(match_summary(done))

    def matches(
        self,
        *,
        run: str | Sequence[str] = (),
        min_probability: float | None = None,
        held_out: bool = False,
        experiments: Sequence[str] = (),
        analysis: int | None = None,
        protein: str | None = None,
        peptide: str | None = None,
    ) -> DataFrame:
        """A row for each feature, with its group; or recall and mismatch on the `held_out` identities."""
        scope = self._reading(experiments)
        if held_out:
            return self._frame(held_out_table(find_match(scope, plain(analysis))), protein, peptide, experiments)
        return self._frame(
            match_table(scope, several(run), plain(min_probability), plain(analysis)), protein, peptide, experiments
        )
