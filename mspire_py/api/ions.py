"""Other programs' intensities."""

from collections.abc import Sequence

from pandas import DataFrame

from mspire_py.api.base import Connected, plain, several
from mspire_py.services.ions.compare import intensity_table
from mspire_py.services.ions.tables import ion_table


class IonMethods(Connected):
    def ions(
        self,
        *,
        run: str | Sequence[str] = (),
        peptide: str | None = None,
        protein: str | None = None,
        source: str | None = None,
        max_q: float | None = None,
        decoys: bool | None = None,
    ) -> DataFrame:
        """A row for each ion that another program measured, as it gave it. `source` is a program or a file."""
        return self._frame(ion_table(self._reading(), several(run), peptide, protein, source, plain(max_q), decoys))

    def intensities(self, *, run: str | Sequence[str] = (), by_run: bool = False) -> DataFrame:
        """Another program's intensities beside mspire's own peak areas; or `by_run`, how well they agree."""
        return self._frame(intensity_table(self._reading(), several(run), by_run=by_run))
