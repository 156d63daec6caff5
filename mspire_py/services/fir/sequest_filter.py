"""Filters on xcorr, deltaCn and mass error: the FIR of given cutoffs, or a search for the best."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from math import inf, isfinite, sqrt
from typing import Any

import numpy as np

from mspire_py.fir import sequest_cutoffs
from mspire_py.fir.competition import estimated_fir
from mspire_py.fir.sequest_cutoffs import Cutoffs, FilterHits
from mspire_py.model.analysis import Analysis
from mspire_py.model.arrays import Bools, Ints
from mspire_py.model.errors import EstimateWithheldError, MspireError
from mspire_py.model.scores import score_position
from mspire_py.model.table import Table
from mspire_py.model.wording import percent
from mspire_py.services.fir.choose_score import settle_ranking
from mspire_py.services.fir.load_hits import LoadedHits, load_hits
from mspire_py.services.fir.psms import FirSettings
from mspire_py.services.provenance import steps
from mspire_py.services.provenance.messages import Remarks
from mspire_py.services.provenance.record import Task
from mspire_py.services.provenance.scope import Scope
from mspire_py.store import fir_results

XCORRS = ("xcorr", "RefactoredXCorr")
SCORES = (*XCORRS, "deltacn")
_COLUMNS = {"hits": str, "accepted": int, "decoys": int, "fir": float, "xcorr": str, "min_deltacn": float}
_COLUMNS |= {"max_deltacn": float, "ppm": float, "analysis": int}


@dataclass(frozen=True)
class FilterSettings:
    cutoffs: Cutoffs | None = None
    """With none, they are tuned on half of the spectra and judged on the other half."""
    threshold: float = 0.01
    seed: int = 0
    decoy_ratio: float | None = None
    searches: Sequence[int] = ()

    def __post_init__(self) -> None:
        FirSettings(decoy_ratio=self.decoy_ratio, threshold=self.threshold)  # It checks both.


def filter_hits(scope: Scope, settings: FilterSettings) -> Analysis:
    task = Task(scope, steps.FILTER, settings)
    if stored := task.stored_equal():
        return stored
    subject, remarks = scope.experiment, task.remarks
    cutoffs, threshold, seed = settings.cutoffs, settings.threshold, settings.seed
    with scope.store.reading() as connection:
        held = [
            name
            for name in XCORRS
            for search in subject.searches
            if score_position(name, search.score_names) is not None
        ]
        ranking = settle_ranking(
            connection,
            subject,
            settings.searches,
            (*held, "xcorr")[0],
            True,
            remarks,
            decoys_optional=cutoffs is not None,
            quiet=True,
        )
        loaded = load_hits(connection, subject, ranking, remarks, scores=SCORES, decoy_ratio=settings.decoy_ratio)
    hits = filter_columns(loaded)
    parts: dict[str, Bools] = {"all": np.ones(len(hits.xcorr), bool)}
    if tuned := cutoffs is None:
        tuning = sequest_cutoffs.halves(hits.spectrum, seed)
        cutoffs = _tuned(hits.take(tuning), threshold, loaded.decoy_ratio, seed)
        parts = {"held out": ~tuning, "tuned on": tuning} | parts
    assert cutoffs
    if cutoffs.ppm < inf and np.isnan(hits.ppm).all():
        raise MspireError(
            "the searches state no precursor masses, so there is no mass error to filter by. Leave out --ppm."
        )
    rows = sequest_cutoffs.accepted_by(hits, cutoffs)
    results = [{"hits": name} | _judged(loaded, rows[inside[rows]]) for name, inside in parts.items()]
    _remark(results, threshold if tuned else None, loaded, remarks)

    parameters = {"cutoffs": _as_json(cutoffs), "score": ranking.score, "higher_is_better": True}
    parameters |= {
        "decoy_ratio": loaded.decoy_ratio if loaded.has_decoys else None,
        "threshold": threshold if tuned else None,
    }
    record = task.record(
        parameters, {"rows": results}, ranking.file_ids, seed=seed if tuned else None, used=ranking.used
    )
    with record as (connection, analysis):
        if (fir := results[0]["fir"]) is not None:
            fir_results.save_psm_results(connection, analysis.id, loaded.hits.take(rows), np.full(len(rows), fir), None)
    return analysis


def given_cutoffs(
    xcorr: Sequence[float] | None, min_deltacn: float | None, max_deltacn: float | None, ppm: float | None
) -> Cutoffs | None:
    given: dict[str, Any] = {
        "xcorr": xcorr and tuple(xcorr),
        "min_deltacn": min_deltacn,
        "max_deltacn": max_deltacn,
        "ppm": ppm,
    }
    given = {name: value for name, value in given.items() if value is not None}
    if any(np.isnan(value).any() for value in given.values()):
        raise MspireError("a cutoff must be a number.")
    return Cutoffs(**given) if given else None


def filter_table(analysis: Analysis) -> Table:
    cutoffs = analysis.parameters["cutoffs"]
    shared = cutoffs | {
        "xcorr": ",".join(f"{each:g}" for each in cutoffs["xcorr"] if each is not None) or None,
        "analysis": analysis.id,
    }
    return Table.of(_COLUMNS, [row | shared for row in analysis.summary["rows"]])


def filter_columns(loaded: LoadedHits) -> FilterHits:
    xcorr = next(
        (values for name in XCORRS if (values := loaded.column(name)) is not None and not np.isnan(values).all()),
        None,
    )
    if xcorr is None:
        raise EstimateWithheldError("it needs xcorr, and the searches have none.")
    query = loaded.details.query
    behind, deltacn = sequest_cutoffs.delta_cns(query, xcorr)
    # A file of top hits alone shows no next hit, so there the engine's own deltaCn is used.
    if (stated := loaded.column("deltacn")) is not None:
        for search in loaded.ranking.searches:
            own = loaded.hits.search_id == search.id
            if np.mean(deltacn[own] == sequest_cutoffs.NO_NEXT_HIT) > 0.9 and np.nanmax(stated[own], initial=0) > 0:
                deltacn[own] = stated[own]
    ppm = 1e6 * (loaded.observed_mass / loaded.engine_mass - 1)
    charge = np.nan_to_num(loaded.details.charge, nan=2).astype(int)
    return FilterHits(loaded.hits.spectrum, loaded.hits.is_decoy, charge, xcorr, deltacn, behind, ppm)


def cross_fitted(loaded: LoadedHits, threshold: float, seed: int) -> Ints:
    """The hits that pass when each half of the spectra is filtered by cutoffs tuned on the other."""
    if not loaded.has_decoys:
        raise EstimateWithheldError("it needs decoys.")
    hits = filter_columns(loaded)
    half, passed = sequest_cutoffs.halves(hits.spectrum, seed), []
    for tuning in (half, ~half):
        rows = sequest_cutoffs.accepted_by(hits, _tuned(hits.take(tuning), threshold, loaded.decoy_ratio, seed))
        passed.append(rows[~tuning[rows]])
    return np.concatenate(passed)


def stored_cutoffs(analysis: Analysis) -> Cutoffs:
    stored = {name: value for name, value in analysis.parameters["cutoffs"].items() if value is not None}
    stored["xcorr"] = tuple(-inf if each is None else each for each in stored["xcorr"])
    return Cutoffs(**stored)


def _as_json(cutoffs: Cutoffs) -> dict[str, Any]:
    def finite(value: float) -> float | None:
        return value if isfinite(value) else None

    return {
        name: [*map(finite, value)] if name == "xcorr" else finite(value) for name, value in asdict(cutoffs).items()
    }


def _tuned(hits: FilterHits, threshold: float, decoy_ratio: float, seed: int) -> Cutoffs:
    found = sequest_cutoffs.best_cutoffs(hits, threshold, decoy_ratio, seed)
    if found is None:
        raise EstimateWithheldError(
            f"no cutoffs reach a FIR of {percent(threshold)} on half of the spectra. Try a higher --threshold."
        )
    return found


def _judged(loaded: LoadedHits, rows: Ints) -> dict[str, Any]:
    decoys = int(loaded.hits.is_decoy[rows].sum())
    targets = len(rows) - decoys
    fir = float(estimated_fir(targets, decoys, loaded.decoy_ratio)) if targets and loaded.has_decoys else None
    return {"accepted": targets, "decoys": decoys, "fir": fir}


def _remark(results: list[dict[str, Any]], threshold: float | None, loaded: LoadedHits, remarks: Remarks) -> None:
    judged = results[0]
    if not loaded.has_decoys:
        remarks.warn("there are no decoys, so these hits have no FIR. mspire sbv --analysis ID can judge them.")
    elif threshold and judged["fir"] is not None:
        # Twice the counting error of the decoys.
        clearly_above = judged["fir"] * (1 - 2 / sqrt(judged["decoys"] + 1)) > threshold
        line = (
            f"tuned for {percent(threshold)}, these cutoffs have a FIR of {percent(judged['fir'])} on the spectra "
            "held out. That is the one to report."
        )
        (remarks.warn if clearly_above else remarks.note)(line)
