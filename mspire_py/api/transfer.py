"""Transfer of identities between runs."""

from collections.abc import Sequence

from pandas import DataFrame

from mspire_py.api.base import Connected, plain, several
from mspire_py.services.transfer import run_ms2
from mspire_py.services.transfer.run import TransferSettings, transfer
from mspire_py.services.transfer.tables import transfer_summary, transfers_of


class TransferMethods(Connected):
    def transfer(
        self,
        threshold: float = 0.01,
        *,
        donor_q: float = 0.01,
        spectra: bool = False,
        seed: int = 0,
        workers: int | None = None,
    ) -> DataFrame:
        """Seek each identified ion in the runs that lack it, or name MS/MS `spectra`. Returns a row for each run."""
        given = self._computing(workers=workers), TransferSettings(plain(threshold), plain(donor_q), plain(seed))
        return self._frame(transfer_summary(run_ms2.transfer_spectra(*given) if spectra else transfer(*given)))

    def transfers(
        self,
        *,
        run: str | Sequence[str] = (),
        max_q: float | None = None,
        spectra: bool = False,
        analysis: int | None = None,
        protein: str | None = None,
        peptide: str | None = None,
    ) -> DataFrame:
        """A row for each transfer, at every q-value unless `max_q` is given."""
        given = several(run), plain(max_q), plain(analysis)
        return self._frame(transfers_of(self._reading(), *given, spectra=spectra), protein, peptide)
