"""The consensus and difference runs of a comparison, as mzML that can be ingested and compared again."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from mspire_py.compare.differences import difference_run
from mspire_py.formats import mzml_writer
from mspire_py.model import roles
from mspire_py.model.records import INTENSITY, MZ, Spectrum
from mspire_py.services.compare.inputs import load_consensus, warped_runs
from mspire_py.services.compare.tables import find_comparison
from mspire_py.services.export.files import File, write_files
from mspire_py.services.provenance.scope import Scope
from mspire_py.signals.surveys import Surveys


def export_consensus(scope: Scope, out: Path | None, analysis: int | None = None) -> list[Path]:
    """Four runs, on the time axis of the first case. They are computed again, with the comparison's own alignment."""
    comparison = find_comparison(scope, analysis)
    given, alignment = comparison.parameters, scope.analysis(*comparison.parent_ids(roles.WARPS))
    runs = warped_runs(scope.of(*comparison.experiments), alignment, [*given["case"], *given["control"]])
    case, control, tolerance, width_s, _ = load_consensus(scope.store, runs, len(given["case"]))
    virtual = {"case": case, "control": control}
    virtual["case-minus-control"] = difference_run(case, control, tolerance, width_s, given["min_fold"])
    virtual["control-minus-case"] = difference_run(control, case, tolerance, width_s, given["min_fold"])
    files = [
        File(name, partial(mzml_writer.write, name, _spectra(run), len(run.rt_s))) for name, run in virtual.items()
    ]
    return write_files(scope.store, files, "mzml", out, "")


def _spectra(run: Surveys) -> Iterator[Spectrum]:
    for number, (rt_s, (first, end)) in enumerate(zip(run.rt_s.tolist(), pairwise(run.offsets), strict=True), 1):
        arrays = {MZ: run.mz[first:end], INTENSITY: run.intensity[first:end].astype(np.float32)}
        yield Spectrum(f"scan={number}", number, 1, rt_s, centroided=True, arrays=arrays)
