"""Judges one list of identifications by the validators. It only reads, so it may run beside other steps."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mspire_py.formats import lists
from mspire_py.formats.source import Source
from mspire_py.model import roles
from mspire_py.model.analysis import Analysis
from mspire_py.model.errors import EstimateWithheldError, MspireError
from mspire_py.model.scores import score_position
from mspire_py.model.wording import counted
from mspire_py.services.fir import sequest_filter
from mspire_py.services.fir.choose_score import ranking_of, settle_ranking
from mspire_py.services.fir.load_hits import LoadedHits, load_hits
from mspire_py.services.provenance import steps
from mspire_py.services.provenance.lookup import current
from mspire_py.services.provenance.messages import Remarks
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.sbv import lists_to_judge
from mspire_py.services.sbv.entrapment import EntrapmentProteins
from mspire_py.services.sbv.imported_ions import ions_as_hits
from mspire_py.services.sbv.lists_to_judge import Listing
from mspire_py.services.sbv.profiles import share_profiles
from mspire_py.services.sbv.settings import SbvSettings
from mspire_py.services.sbv.tables import Sets, estimate_rows, remark_on
from mspire_py.services.sbv.validator_set import ENGINE_SCORES, ValidatorSet, build_validators
from mspire_py.services.sbv.validators import ProteinAnnotations
from mspire_py.store.engine import Connection, Store
from mspire_py.store.experiment_data import ExperimentData

CURVE_THRESHOLDS = [each / 100 for each in (0.1, 0.2, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5, 6, 8, 10, 12.5, 15, 20)]


class Examined(NamedTuple):
    validators: ValidatorSet
    file_ids: set[int]
    summary: dict[str, Any]


def examine(
    scope: Scope,
    settings: SbvSettings,
    parent: Analysis | None,
    remarks: Remarks,
    moved: Analysis | None = None,
    earlier: Examined | None = None,
) -> Examined:
    """The hits of `parent`, or the transfers of `moved`. `earlier` was of the same hits, and lends its validators.

    Each read is a transaction of its own, since on SQLite it keeps every writer from committing.
    """
    subject = scope.experiment
    is_imported = bool(subject.ion_tables and not subject.searches)
    if earlier:
        validators, file_ids = earlier.validators, earlier.file_ids
    else:
        validators, file_ids = _validators(scope, settings, parent, remarks, is_imported=is_imported)
    with scope.store.reading() as connection:
        if is_imported:
            validators.level = "ion" if settings.level == "psm" else settings.level
            listing = lists_to_judge.of_imported_ions(validators)
        elif moved and parent:
            listing = lists_to_judge.of_transfers(connection, validators, parent, moved)
            validators.level = "transfer"
        else:
            listing = lists_to_judge.of_hits(connection, validators, parent)
    is_plain = settings == SbvSettings(threshold=settings.threshold)
    of_peptides = _of_peptides(scope.store, validators, parent, settings) if parent and is_plain else []
    if moved:
        remarks.note(
            f"checking the transfers of analysis {moved.id}. Bias shows wrong donors; "
            "a true peptide on a wrong peak looks true."
        )
    elif parent:
        remarks.note(f"checking the error rate of analysis {parent.id} ({parent.kind})")
    if settings.plateau and settings.plateau > 0.9 * len(listing.rows):
        raise MspireError(
            f"a plateau of {settings.plateau:,} would take nearly all {len(listing.rows):,} hits as true. "
            "Give a smaller one."
        )
    sets = _choose_sets(validators, listing, parent, settings, remarks)
    validation = validators.judge(listing.ranked, sets.entry, len(sets.thresholds), listing.members)
    curve = [estimate_rows(validators, validation, sets, index) for index in range(len(sets.thresholds))]
    if settings.entrapment:
        entrapment = EntrapmentProteins(validators, settings.entrapment, settings.entrapment_ratio, remarks)
        for index, each in enumerate(curve):
            found = entrapment.estimate(listing.rows[sets.entry <= index])
            row = {name: each[-1][name] for name in ("threshold", "accepted", "level")} | {"validator": "entrapment"}
            each.append(row | ({"fir": found.fir, "accepted_share": found.lower_bound} if found else {}))
    remark_on(validators, listing.ranked, validation, curve, sets, remarks)

    summary = {"rows": curve[sets.main], "curve": [row for each in curve for row in each], "claimed": sets.claimed}
    summary["peptides"] = of_peptides
    is_of_q = sets.claimed and len(sets.thresholds) > 1 and not moved
    summary["profiles"] = share_profiles(validators, listing, validation, listing.claim if is_of_q else None)
    return Examined(validators, file_ids, summary)


def _validators(
    scope: Scope, settings: SbvSettings, parent: Analysis | None, remarks: Remarks, *, is_imported: bool
) -> tuple[ValidatorSet, set[int]]:
    """With the ids of the files that they rest on."""
    if is_imported and settings.score:
        raise MspireError("imported ions are ranked by their q-values, so leave out --score.")
    with scope.store.reading() as connection:
        if is_imported:
            held = current(scope, roles.IMPORTED_IONS)
            loaded, file_id = ions_as_hits(connection, scope.experiment, held.parameters["source"] if held else None)
        else:
            loaded = _hits(connection, scope.experiment, parent, settings, remarks)
        annotated = ProteinAnnotations(connection, loaded, remarks)
    file_ids = {file_id} if is_imported else loaded.ranking.file_ids
    return validators_for(annotated, settings, remarks), file_ids | annotated.file_ids


def _of_peptides(store: Store, of_psms: ValidatorSet, parent: Analysis, settings: SbvSettings) -> list[dict[str, Any]]:
    """The combined estimate that `--level peptide` gives at each threshold, for the report."""
    validators = of_psms.of_peptides()
    try:
        with store.reading() as connection:
            listing = lists_to_judge.of_hits(connection, validators, parent)
    except EstimateWithheldError:
        return []
    sets = _choose_sets(validators, listing, parent, settings, Remarks(silent=True))
    validation = validators.judge(listing.ranked, sets.entry, len(sets.thresholds))
    return [estimate_rows(validators, validation, sets, index)[-1] for index in range(len(sets.thresholds))]


def _hits(
    connection: Connection, subject: ExperimentData, parent: Analysis | None, settings: SbvSettings, remarks: Remarks
) -> LoadedHits:
    if parent:
        ranking = ranking_of(parent, subject)
    else:
        asked = settings.score, settings.higher_is_better
        ranking = settle_ranking(connection, subject, (), *asked, remarks, decoys_optional=True, uncut=True)
    names = ranking.searches[0].score_names
    scores = [name for name in ENGINE_SCORES if score_position(name, names) is not None][:1]
    is_filtered = parent is not None and parent.kind == steps.FILTER.kind
    scores += sequest_filter.SCORES if is_filtered else ()
    # The analysis has already remarked on its own input.
    return load_hits(
        connection,
        subject,
        ranking,
        Remarks(silent=True),
        scores=scores,
        decoy_ratio=1.0,
        proteins=True,
        masses=is_filtered,
    )


def validators_for(annotated: ProteinAnnotations, settings: SbvSettings, remarks: Remarks) -> ValidatorSet:
    validators = build_validators(
        annotated, settings.validators, settings.level, remarks, is_published=settings.is_published
    )
    validators.plateau, validators.seed = settings.plateau, settings.seed
    return validators


def _choose_sets(
    validators: ValidatorSet,
    listing: Listing,
    parent: Analysis | None,
    settings: SbvSettings,
    remarks: Remarks,
) -> Sets:
    rows, q = listing.rows, listing.claim
    if settings.peptides:
        wanted = lists.read_peptides(Source(settings.peptides))
        peptides = validators.annotated.loaded.hits.peptide.take(rows)
        inside = np.asarray(pc.is_in(peptides, pa.array(sorted(wanted), pa.large_string())).to_numpy(), dtype=bool)
        if lost := len(wanted) - len(pc.unique(peptides.filter(inside))):
            remarks.warn(
                f"{counted(lost, 'peptide')} of {settings.peptides.name} won no spectrum, and cannot be judged"
            )
        return Sets((~inside).astype(int), [None], 0, False)
    if settings.top:
        return Sets((np.arange(len(rows)) >= settings.top).astype(int), [None], 0, False)
    if parent and parent.kind == "filter" and q is not None:
        return Sets(q.astype(int), [parent.summary["rows"][0]["fir"]], 0, settings.level == "psm")
    thresholds = sorted({*CURVE_THRESHOLDS, settings.threshold})
    if q is not None:
        return Sets(np.searchsorted(thresholds, q, side="left"), thresholds, thresholds.index(settings.threshold), True)
    remarks.note("with no q-values, a threshold accepts the most hits whose combined estimate stays within it")
    sizes = validators.most_at(listing.ranked, thresholds) or [0] * len(thresholds)
    return Sets(
        np.searchsorted(sizes, np.arange(len(rows)), side="right"),
        thresholds,
        thresholds.index(settings.threshold),
        False,
    )
