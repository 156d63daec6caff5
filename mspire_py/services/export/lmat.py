"""`mspire export lmat` and `lmata`."""

from pathlib import Path

import numpy as np

from mspire_py.formats import lmat
from mspire_py.formats.destination import destination
from mspire_py.model import roles
from mspire_py.model.errors import MspireError
from mspire_py.model.query_filters import UNBOUNDED, Range
from mspire_py.services.provenance.lookup import ensure
from mspire_py.services.provenance.messages import log
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.query.survey_scans import matrix_of
from mspire_py.store import catalog, warps
from mspire_py.store.engine import Store
from mspire_py.store.runs import run_facts


def export_matrix(
    store: Store,
    experiment: str | None,
    run: str,
    out: Path,
    *,
    text: bool,
    bin_mz: float = 1.0,
    step_s: float | None = None,
    mz: Range = UNBOUNDED,
    aligned: bool = False,
) -> Path:
    if not (bin_mz > 0 and (step_s is None or step_s > 0)):
        raise MspireError("the bin and the step must be above 0.")
    with store.reading() as connection:
        subject = catalog.one_experiment(connection, experiment)
        catalog.find_runs(connection, [subject], [run])
        facts = next((each for each in run_facts(connection, subject.id) if each.name == run), None)
        if any(Path(file.path) == out.resolve() for file in catalog.stored_files(connection, subject.name)):
            raise MspireError(f"{out} is one of the experiment's own files. Give another --out.")
    if not facts:
        raise MspireError(f"{run} has no spectra.")
    matrix = matrix_of(store, facts, bin_mz, step_s)
    rt_s, width = matrix.rt_s, matrix.values.shape[1]
    if aligned:
        alignment = ensure(Scope.reading(store, subject.name), roles.WARPS)
        with store.reading() as connection:
            if not (warp := warps.stored_warps(connection, alignment).get(run)):
                raise MspireError(f"{run} is not aligned in analysis {alignment.id}. See mspire query alignment.")
        rt_s = warp(rt_s)
    first, last = (
        own if given is None else round(given / bin_mz) - matrix.first_bin
        for given, own in zip(mz, (0, width - 1), strict=True)
    )
    if first > last:
        raise MspireError("the m/z range holds no bin.")
    before = max(-first, 0)
    values = np.pad(matrix.values, ((0, 0), (before, max(last + 1 - width, 0))))[:, first + before : last + 1 + before]
    with destination(out) as stream:
        lmat.write(stream, rt_s, (matrix.first_bin + np.arange(first, last + 1)) * bin_mz, values, text=text)
    log.info(f"wrote {len(rt_s):,} times by {values.shape[1]:,} bins to {out}")
    return out
