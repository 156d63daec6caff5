"""Shows what ingest would do. It is the same ingest, into a scratch store that knows what the real one holds."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from mspire_py.services.provenance.messages import tell
from mspire_py.store import catalog
from mspire_py.store.copying import Copier
from mspire_py.store.engine import Store


@contextmanager
def scratch_store(store: Store, experiment: str) -> Iterator[Store]:
    with TemporaryDirectory(prefix="mspire-", ignore_cleanup_errors=True) as folder:
        scratch = Store(Path(folder, "dry-run.db"))
        if store.exists():
            with store.reading() as source, scratch.writing() as target:
                own = [each for each in catalog.find_experiments(source) if each.name == experiment]
                Copier(source, target, outline_only=True).copy(own)
        yield scratch
    tell("this was a dry run, so nothing is stored")
