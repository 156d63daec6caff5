"""`mspire calibrate`: warps the m/z axes of profile spectra onto that of the most central one."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field, fields
from typing import Any

import numpy as np
import orjson

from mspire_py.calibrate import self_calibration as science
from mspire_py.calibrate.self_calibration import Profile, Reference, Tuning, why_unusable
from mspire_py.model.analysis import Analysis
from mspire_py.model.errors import EstimateWithheldError, MspireError
from mspire_py.model.wording import counted, listed
from mspire_py.services.provenance import steps
from mspire_py.services.provenance.messages import Remarks
from mspire_py.services.provenance.record import Task
from mspire_py.services.provenance.scope import Scope
from mspire_py.store import calibrations, catalog, spectra
from mspire_py.store.bulk import save_rows
from mspire_py.store.calibrations import ScanAddress
from mspire_py.store.engine import Connection

__all__ = ["CalibrateSettings", "Tuning", "calibrate"]

_SAMPLED = 15


@dataclass(frozen=True)
class CalibrateSettings:
    tuning: Tuning = field(default_factory=Tuning)
    reference: str | None = None

    def __post_init__(self) -> None:
        given = self.tuning
        if not (
            0 < given.peak_share <= 1 and 0 < given.weighting <= 1 and 0 < given.window <= 30 and -1 <= given.floor < 1
        ):
            raise MspireError(
                "--peak-share and --weighting lie above 0 and up to 1, --window up to 30, and --floor below 1."
            )

    @classmethod
    def kept(cls, analysis: Analysis, scope: Scope) -> "CalibrateSettings":
        reference, runs = analysis.settings["reference"], {run.name for run in scope.experiment.runs}
        tuning = Tuning(**{each.name: analysis.parameters[each.name] for each in fields(Tuning)})
        return cls(tuning, reference if reference in runs else None)


def calibrate(scope: Scope, settings: CalibrateSettings) -> Analysis:
    task = Task(scope, steps.CALIBRATE, settings)
    if stored := task.stored_equal():
        return stored
    subject, tuning, reference = scope.experiment, settings.tuning, settings.reference
    with scope.store.reading() as connection:
        addresses = calibrations.profile_scans(connection, [run.id for run in subject.runs if run.spectra_file])
        faults = [why_unusable(each) for each in _read(connection, addresses)]
        usable = [each for each, fault in zip(addresses, faults, strict=True) if not fault]
        if len(usable) < 2:
            raise EstimateWithheldError(
                f'calibration needs two profile spectra, and "{subject.name}" has {len(usable)}. '
                "Centroided spectra cannot be calibrated."
            )
        sample = list(_read(connection, usable[:: -(-len(usable) // _SAMPLED)]))
        scale = float(np.median([science.scale_of(each) for each in sample]))

        def prepared(chosen: Sequence[ScanAddress]) -> Iterator[Profile]:
            return (science.prepared(each, scale, smooth=tuning.smooth) for each in _read(connection, chosen))

        catalog.find_runs(connection, [subject], [reference] if reference else [])
        if not (options := [each for each in usable if reference in (None, each.run)]):
            raise MspireError(f"{reference} has no profile spectrum, so it cannot be the reference.")
        axis = max(sample, key=lambda each: np.ptp(each.mz)).mz
        centre = options[science.most_central(prepared(usable), prepared(options), axis)]
        standard = Reference(next(prepared([centre])), scale, tuning)
        rows, distances = [], list[Any]()
        for address, fault, spectrum in zip(addresses, faults, _read(connection, addresses), strict=True):
            row: dict[str, Any] = {
                "run_id": address.run_id,
                "position": address.position,
                "status": "reference" if address == centre else "unwarped",
            }
            row |= {
                "first_mz": float(spectrum.mz.min(initial=np.inf if len(spectrum.mz) else 0)),
                "last_mz": float(spectrum.mz.max(initial=0)),
            }
            row |= {"reason": fault, "points": {"mz": [], "shift": [], "used": []}}
            if not fault and address != centre:
                found, apart = _warped(standard, science.prepared(spectrum, scale, smooth=tuning.smooth))
                row, distances = row | found, distances + ([apart] if found["status"] == "warped" else [])
            rows.append(row)
        files = spectra.spectrum_files(connection, {each.run_id for each in addresses})
    summary = _summary(addresses, rows, distances, task.remarks)
    parameters = asdict(tuning) | {"reference": centre.run, "reference_id": centre.native_id, "scale": scale}
    with task.record(parameters, summary, files) as (connection, analysis):
        columns = {name: [_stored(row.get(name)) for row in rows] for name in {name for row in rows for name in row}}
        save_rows(connection, "calibrations", columns, analysis_id=analysis.id)
    return analysis


def _read(connection: Connection, addresses: Sequence[ScanAddress]) -> Iterator[Profile]:
    return (Profile.of(*each) for each in calibrations.peaks_at(connection, addresses))


def _stored(value: Any) -> Any:
    return orjson.dumps(value).decode() if isinstance(value, dict) else None if value != value else value


def _warped(reference: Reference, spectrum: Profile) -> tuple[dict[str, Any], Any]:
    """Its row, and the distances of its apexes before and after."""
    fit = reference.fit(spectrum)
    judged = reference.judge(spectrum, None), reference.judge(spectrum, fit.warp)
    row: dict[str, Any] = {"points": {"mz": fit.mz.tolist(), "shift": fit.shift.tolist(), "used": fit.used.tolist()}}
    for when, (correlation, distance) in zip(("before", "after"), judged, strict=True):
        row |= {
            f"correlation_{when}": correlation,
            f"apex_distance_{when}": None if np.isnan(distance).all() else float(np.nanmean(distance)),
        }
    if fit.warp:
        return row | {"status": "warped", "warp": fit.warp._asdict()}, [distance for _, distance in judged]
    found = f"{len(fit.mz):,} of the reference's {counted(len(reference.apexes), 'calibration peak')}"
    reason = (
        f"the warp through {found} is implausible" if fit.used.any() else f"it has too few calibration peaks: {found}"
    )
    return row | {"status": "unwarped", "reason": reason}, None


def _summary(
    addresses: list[ScanAddress], rows: list[dict[str, Any]], distances: list[Any], remarks: Remarks
) -> dict[str, Any]:
    """The paper's precision is each peak's mean distance and its deviation over the spectra, averaged over the
    peaks."""
    several = len({each.run for each in addresses}) < len(addresses)
    if left := [
        f"{each.run} {each.native_id}" if several else each.run
        for each, row in zip(addresses, rows, strict=True)
        if row["status"] == "unwarped"
    ]:
        remarks.warn(
            f"these spectra stay unwarped, for too few calibration peaks or as the table says: {listed(left, 20)}"
        )
    measures, warped = {}, [row for row in rows if row["status"] == "warped"]
    for at, when in enumerate(("before", "after") if warped else ()):
        apart = np.ma.masked_invalid(np.array(distances)[:, at])
        measures[when] = {
            "precision": float(apart.mean(axis=0).mean()),
            "precision_sd": float(apart.std(axis=0).mean()),
        }
        measures[when]["correlation"] = float(np.mean([row[f"correlation_{when}"] for row in warped]))
        remarks.note(
            "{}: precision {precision:.2f} ± {precision_sd:.2f} points, correlation {correlation:.4f}".format(
                when, **measures[when]
            )
        )
    return {"warped": len(warped), **measures}
