"""`mspire query reporters`."""

from collections.abc import Iterator, Sequence
from itertools import repeat
from typing import Any

import numpy as np

from mspire_py.formats.numbers import nones
from mspire_py.model import roles
from mspire_py.model.errors import MspireError
from mspire_py.model.labels import LABELS, Label
from mspire_py.model.run_kinds import is_isobaric
from mspire_py.model.runs import RunFacts
from mspire_py.model.table import Table
from mspire_py.model.wording import listed
from mspire_py.services.provenance.lookup import current
from mspire_py.services.provenance.messages import log
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.quant.labels import family_of, possible_kits
from mspire_py.services.quant.run_reporters import run_reporters
from mspire_py.services.query.sought import ANYTHING, Sought, narrowed
from mspire_py.store import catalog
from mspire_py.store.identifications import identifications_of

_COLUMNS = {"run": str, "scan": int, "channel": str, "mz": float, "intensity": float, "purity": float, "ms_level": int}
_COLUMNS |= {"proforma": str, "q_value": float, "native_id": str}


def reporter_table(
    scope: Scope, label: str | None, runs: Sequence[str], scan: int | None, min_purity: float, sought: Sought = ANYTHING
) -> Table:
    """A row for each MS2 scan and channel, as measured. A scan has its PSM if there are q-values."""
    data = scope.experiment
    if not is_isobaric(family := family_of([data], label)) or not family:
        raise MspireError(f"no search shows an isobaric label. Name one with --label: {listed(LABELS, 10)}.")
    kits = possible_kits([data] if not label else [], family, label)
    if len({each.family for each in kits}) > 1:
        raise MspireError(f"the kind of label is not known. Name it with --label: {listed(LABELS, 10)}.")
    with scope.store.reading() as connection:
        wanted = catalog.find_runs(connection, [data], runs)
    if not (chosen := [run for run in data.runs if run.id in wanted and run.spectra_file]):
        raise MspireError(
            "reporters are read from spectra, and none are stored. mspire query psms has a program's own."
        )
    q_values = found.id if (found := current(scope, roles.Q_VALUES)) else None
    rows = (row for run in chosen for row in _rows(scope, run, kits[-1], q_values, scan, min_purity))
    return narrowed(scope.store, Table(list(_COLUMNS.items()), rows), sought, [data.name])


def _rows(
    scope: Scope, run: RunFacts, kit: Label, q_values: int | None, scan: int | None, min_purity: float
) -> Iterator[Sequence[Any]]:
    with scope.store.reading() as connection:
        scans, heights, purity, level, _, caveat = run_reporters(connection, run, kit)
        hits = identifications_of(connection, run.id, q_values) if q_values else None
    if caveat:
        log.warning(caveat)
    named: dict[float, tuple[str, float]] = {}
    if hits:
        targets = hits.take(np.flatnonzero(~hits.is_decoy)[np.argsort(-hits.q_value[~hits.is_decoy])])
        forms = (ion.rpartition("/")[0] for ion in targets.ion)
        named = dict(zip(targets.position.tolist(), zip(forms, targets.q_value.tolist(), strict=True), strict=True))
    is_kept = ~np.isnan(heights[:, 0]) & ~(purity < min_purity) & (scan is None or scans.scan_number == scan)
    rows = np.flatnonzero(is_kept)[np.argsort(scans.position[is_kept])]
    values = np.where(heights[rows] > 0, heights[rows], None).tolist()  # type: ignore[call-overload]
    described = nones(scans.scan_number[rows], int), nones(purity[rows].round(4)), scans.position[rows].tolist()
    for row, own, number, pure, position in zip(rows.tolist(), values, *described, strict=True):
        rest = pure, level, *named.get(position, (None, None)), scans.native_id[row]
        yield from zip(repeat(run.name), repeat(number), kit.channels, kit.channels.values(), own, *map(repeat, rest))
