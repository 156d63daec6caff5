"""Database-backed proteomics.

>>> lab = mspire_py.connect("lab.db", experiment="liver")
>>> lab.ingest("runs/")
>>> lab.fir()
>>> lab.psms(max_q=0.01, decoys=False)
"""

from typing import TYPE_CHECKING, Any

from mspire_py.model.errors import BadFileError, EstimateWithheldError, MspireError, StoreError
from mspire_py.model.version import VERSION as __version__

if TYPE_CHECKING:
    from mspire_py.api import Lab, connect, convert, digest

__all__ = [
    "BadFileError",
    "EstimateWithheldError",
    "Lab",
    "MspireError",
    "StoreError",
    "__version__",
    "connect",
    "convert",
    "digest",
]


def __getattr__(name: str) -> Any:
    # The command line imports this package too, and must not wait for NumPy and SQLAlchemy.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from mspire_py import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return __all__
