"""A lone file of spectra is begun on the idle cores, while the command still loads the code of the store."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path

from mspire_py.services.ingest.find_files import Candidate, discover
from mspire_py.services.ingest.stage import Reading
from mspire_py.services.ingest.staging import Staging, is_better_in_pieces, staging
from mspire_py.services.parallel.processes import default_workers


class HeadStart(ExitStack):
    """Hits must wait, since the store knows which tags their decoys may have."""

    def __init__(self, paths: Sequence[Path], reading: Reading, workers: int | None) -> None:
        super().__init__()
        self._begun: Staging | None = None
        self._files = discover(paths).files if len(paths) == 1 and paths[0].is_file() and not reading.mapping else []
        are_spectra = [file.holds for file in self._files] == ["spectra"]
        if are_spectra and is_better_in_pieces(self._files, workers or default_workers()):
            self._begun = self.enter_context(staging(self._files, reading, {}, workers))
            self.callback(self._give_up)

    def take(self, files: list[Candidate], known_hashes: Mapping[str, int]) -> Staging | None:
        """It is given up if the file may be stored already, and so need not be read."""
        if self._begun and files == self._files and files[0].path.stat().st_size not in known_hashes.values():
            begun, self._begun = self._begun, None
            return begun
        self.close()
        return None

    def _give_up(self) -> None:
        if self._begun:
            self._begun.give_up()
