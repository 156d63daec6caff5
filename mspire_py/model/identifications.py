"""A run's identified spectra, as columns."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mspire_py.model.array_tables import take
from mspire_py.model.arrays import Bools, Floats, Ints


class Identifications(NamedTuple):
    """An unknown number is NaN."""

    ion: NDArray[Any]
    """The peptidoform and its charge, as ProForma writes them: PEPTIDE/2."""
    peptide: NDArray[Any]
    is_decoy: Bools
    charge: Floats
    rt_s: Floats
    precursor_mz: Floats
    calc_mass: Floats
    mobility: Floats
    position: Floats
    """Of its scan."""
    q_value: Floats
    score: Floats
    search_id: Floats
    psm: Floats

    def take(self, rows: Ints | Bools) -> "Identifications":
        return take(self, rows)

    def confident(self, max_q: float) -> "Identifications":
        return self.take((self.q_value <= max_q) & ~self.is_decoy)

    def timed(self) -> "Identifications":
        return self.take(~np.isnan(self.rt_s))
