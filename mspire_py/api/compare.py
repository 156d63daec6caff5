"""Differences in signal between groups of runs."""

from collections.abc import Sequence

from pandas import DataFrame

from mspire_py.api.base import Connected, plain, several
from mspire_py.services.compare.run import CompareSettings, compare
from mspire_py.services.compare.tables import difference_table, find_comparison


class CompareMethods(Connected):
    def compare(self, case: str | Sequence[str], control: str | Sequence[str], *, min_fold: float = 5.0) -> DataFrame:
        """Find and store the features that one group of runs holds and the other lacks."""
        settings = CompareSettings(several(case), several(control), plain(min_fold))
        return self._frame(difference_table(self._store, compare(self._computing(), settings)))

    def differences(self, *, analysis: int | None = None) -> DataFrame:
        """The features of a stored comparison."""
        return self._frame(difference_table(self._store, find_comparison(self._reading(), plain(analysis))))
