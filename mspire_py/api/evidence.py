"""What lies behind an identification."""

from pandas import DataFrame

from mspire_py.api.base import Connected, plain
from mspire_py.services.evidence.coverage import coverage_table, coverages
from mspire_py.services.evidence.spectrum import Tolerance, best_hit_annotated


class EvidenceMethods(Connected):
    def fragments(
        self,
        run: str,
        scan: int | None = None,
        *,
        native_id: str | None = None,
        peptide: str | None = None,
        ppm: float | None = None,
        tolerance_mz: float | None = None,
    ) -> DataFrame:
        """A row for each fragment of a scan's best hit, with its peak if it has one. `peptide` chooses another hit."""
        tolerance = Tolerance(plain(ppm), plain(tolerance_mz))
        return self._frame(best_hit_annotated(self._reading(), run, plain(scan), native_id, peptide, tolerance).table)

    def coverage(self, protein: str, *, max_q: float = 0.01, by_peptide: bool = False) -> DataFrame:
        """A protein's sequence, with its covered residues as capitals; or the place of each of its peptides."""
        found = coverages(self._store, self._experiments, protein, plain(max_q))
        return self._frame(coverage_table(found, by_peptide=by_peptide))
