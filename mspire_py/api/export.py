"""Files for other programs."""

from pathlib import Path
from typing import Any

from mspire_py.api.base import Connected, PathLike, plain, several
from mspire_py.api.query import hit_filter
from mspire_py.model.errors import MspireError
from mspire_py.model.query_filters import ScanFilter
from mspire_py.services.export.run import (
    SPECTRUM_FORMATS,
    SUFFIXES,
    export_fasta,
    export_hits,
    export_spectra,
    export_warps,
)


class ExportMethods(Connected):
    def export(
        self,
        format: str,
        out: PathLike,
        *,
        analysis: int | None = None,
        aligned: bool = False,
        calibrated: bool = False,
        **filters: Any,
    ) -> list[Path]:
        """Write to `out`, a file or a folder, and return the files.

        pepxml, mzid, mztab, pin, sqt and fasta take the filters of `psms`; mzml, mgf and ms2 take those of `scans`;
        trafoxml takes `run`.
        """
        kind, given = format.lower(), (self._store, self.experiment)
        if kind not in SUFFIXES:
            raise MspireError(f'"{format}" is not written. Choose from {", ".join(SUFFIXES)}.')
        if kind in SPECTRUM_FORMATS:
            wanted = ScanFilter(
                several(filters.pop("run", ())), **{name: plain(value) for name, value in filters.items()}
            )
            return export_spectra(*given, kind, Path(out), wanted, aligned=aligned, calibrated=calibrated)
        if aligned or calibrated or (kind == "trafoxml" and set(filters) - {"run"}):
            raise TypeError(f"{kind} does not take all of these arguments")
        if kind == "trafoxml":
            return export_warps(*given, Path(out), several(filters.get("run", ())), plain(analysis))
        hits = hit_filter(filters)  # type: ignore[arg-type]
        if kind == "fasta":
            return export_fasta(*given, Path(out), hits, plain(analysis))
        return export_hits(*given, kind, Path(out), hits, plain(analysis))
