"""`mspire convert`: ingest and export, through a store that lasts only as long as they take."""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from mspire_py.model.errors import BadFileError, MspireError
from mspire_py.model.names import run_name
from mspire_py.model.query_filters import HitFilter, ScanFilter
from mspire_py.services.export.files import BY_SUFFIX, format_named_by
from mspire_py.services.export.hits import HIT_FORMATS, export_hits
from mspire_py.services.export.run import SPECTRUM_FORMATS, export_fasta, export_spectra
from mspire_py.services.ingest.decoy_tags import Reading
from mspire_py.services.ingest.find_files import with_wildcards_expanded
from mspire_py.services.ingest.run import ingest
from mspire_py.store.engine import Store

__all__ = ["Reading", "convert"]

_FORMATS = (*HIT_FORMATS, *SPECTRUM_FORMATS, "fasta")
_SUFFIXES = [suffix for suffix, kind in BY_SUFFIX.items() if kind in _FORMATS]


def convert(paths: Sequence[Path], out: Path, to: str | None = None, reading: Reading = Reading()) -> list[Path]:  # noqa: B008
    """If any input is refused, nothing is written."""
    kind = to.lower() if to else format_named_by(out)
    if kind not in _FORMATS or out.suffix.lower() in (".xz", ".bz2"):
        raise MspireError(
            f"{to or out} names no format that is written. End the name in one of {', '.join(_SUFFIXES)}, "
            "with or without .gz; or give --to."
        )
    paths = with_wildcards_expanded(paths)
    with TemporaryDirectory(prefix="mspire-", ignore_cleanup_errors=True) as folder:
        store, experiment = Store(Path(folder, "convert.db")), run_name(paths[0].name) or "converted"
        if refused := ingest(store, experiment, paths, reading, ignore=[out] if out.is_dir() else []).errors:
            raise BadFileError(
                f"nothing was written, since {'a file' if len(refused) == 1 else 'some files'} could not be read."
            )
        if kind in HIT_FORMATS:
            return export_hits(store, experiment, kind, out, HitFilter())
        if kind == "fasta":
            return export_fasta(store, experiment, out, HitFilter())
        return export_spectra(store, experiment, kind, out, ScanFilter())
