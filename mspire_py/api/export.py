"""Files for other programs."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from mspire_py.api.base import Connected, PathLike, plain, several
from mspire_py.api.query import hit_filter
from mspire_py.model.errors import MspireError
from mspire_py.model.query_filters import ScanFilter
from mspire_py.services.export.consensus import export_consensus
from mspire_py.services.export.files import SUFFIXES
from mspire_py.services.export.hits import export_hits
from mspire_py.services.export.pride import export_pride
from mspire_py.services.export.run import SPECTRUM_FORMATS, export_fasta, export_spectra, export_warps
from mspire_py.services.export.sdrf import export_sdrf
from mspire_py.services.provenance.scope import Scope

_OF_EXPERIMENT: dict[str, Callable[..., list[Path]]] = {
    "sdrf": export_sdrf,
    "pride": export_pride,
    "consensus": export_consensus,
}
_FORMATS = [*dict.fromkeys([*SUFFIXES, *_OF_EXPERIMENT])]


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
        trafoxml takes `run`. sdrf, pride and consensus take no filter.
        """
        kind, given = format.lower(), (self._store, self.experiment)
        if kind not in _FORMATS:
            raise MspireError(f'"{format}" is not written. Choose from {", ".join(_FORMATS)}.')
        if kind in _OF_EXPERIMENT:
            if filters or aligned or calibrated or (analysis and kind != "consensus"):
                raise TypeError(f"{kind} does not take all of these arguments")
            return _OF_EXPERIMENT[kind](Scope.reading(*given), Path(out), *([plain(analysis)] if analysis else []))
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
