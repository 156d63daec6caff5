"""Sample bias validation of an experiment's identifications."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mspire_py.formats import lists
from mspire_py.formats.source import Source
from mspire_py.model import roles
from mspire_py.model.analysis import Analysis
from mspire_py.model.errors import EstimateWithheldError, MspireError
from mspire_py.model.scores import score_position
from mspire_py.model.thresholds import check_threshold
from mspire_py.model.wording import counted
from mspire_py.services.fir import sequest_filter
from mspire_py.services.fir.choose_score import ranking_of, settle_ranking
from mspire_py.services.fir.load_hits import LoadedHits, load_hits
from mspire_py.services.provenance import steps
from mspire_py.services.provenance.lookup import current, ensure, find
from mspire_py.services.provenance.messages import Remarks, quietly
from mspire_py.services.provenance.record import Task
from mspire_py.services.provenance.scope import Scope
from mspire_py.services.sbv import lists_to_judge
from mspire_py.services.sbv.entrapment import EntrapmentProteins
from mspire_py.services.sbv.imported_ions import ions_as_hits
from mspire_py.services.sbv.lists_to_judge import Listing
from mspire_py.services.sbv.profiles import share_profiles
from mspire_py.services.sbv.tables import Sets, estimate_rows, remark_on
from mspire_py.services.sbv.validator_set import ENGINE_SCORES, ValidatorSet, build_validators
from mspire_py.services.sbv.validators import ProteinAnnotations
from mspire_py.services.sbv.validators import ValidatorChoice as ValidatorChoice
from mspire_py.store.engine import Connection
from mspire_py.store.experiment_data import ExperimentData

CURVE_THRESHOLDS = [each / 100 for each in (0.1, 0.2, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5, 6, 8, 10, 12.5, 15, 20)]


@dataclass(frozen=True)
class SbvSettings:
    validators: ValidatorChoice = field(default_factory=ValidatorChoice)
    threshold: float = 0.01
    level: Literal["psm", "ion", "peptide"] = "psm"
    plateau: int | None = None
    analysis: int | None = None
    score: str | None = None
    """Rank by this, whatever analyses there are."""
    higher_is_better: bool | None = None
    top: int | None = None
    peptides: Path | None = None
    entrapment: str | None = None
    entrapment_ratio: float | None = None
    seed: int = 0
    transfers: bool = False
    """Judge transfers by their donors' peptides. `analysis` is then a transfer analysis."""
    published: bool = False
    """By a plateau, as in the dissertation. Giving the plateau's size implies it."""

    def __post_init__(self) -> None:
        check_threshold(self.threshold)
        if self.level not in ("psm", "ion", "peptide"):
            raise MspireError(f'the level is psm, ion or peptide, not "{self.level}".')
        if (self.top is not None and self.top < 1) or (self.plateau is not None and self.plateau < 2):
            raise MspireError("--top must be at least 1, and --plateau at least 2.")
        if self.higher_is_better is not None and not self.score:
            raise MspireError("a direction belongs to a score. Give --score too.")
        if self.entrapment_ratio is not None and not (self.entrapment and 0 < self.entrapment_ratio < np.inf):
            raise MspireError("--entrapment-ratio must be a number above 0, and needs --entrapment.")
        if self.transfers and (self.score or self.level != "psm"):
            raise MspireError("transfers have their own ranking and level, so give neither --score nor --level.")
        if (self.top and self.peptides) or (self.score and self.analysis):
            raise MspireError("give one of --top and --peptides, and one of --score and --analysis.")
        if self.validators.lone and self.is_published:
            raise MspireError(
                "the published method has no lone peptides. Leave out --lone, or --published and --plateau."
            )

    @property
    def is_published(self) -> bool:
        return self.published or self.plateau is not None

    @property
    def reads_files(self) -> bool:
        """Lists that are not in the store may have changed unseen."""
        return bool(self.peptides or self.validators.protein_lists)

    def parameters(self) -> dict[str, Any]:
        chosen = asdict(self.validators) | {"protein_lists": [str(each) for each in self.validators.protein_lists]}
        chosen["min_abundance"] = {name or "*": value for name, value in self.validators.min_abundance.items()}
        return asdict(self) | {
            "validators": chosen,
            "peptides": self.peptides and str(self.peptides),
            "published": self.is_published,
        }


def sbv(scope: Scope, settings: SbvSettings, transfer_threshold: float | None = None) -> Analysis:
    """With a threshold for them, the current transfers are judged too, by the same fit, as an analysis of their own."""
    built: list[ValidatorSet] = []
    fills = [roles.VALIDATION, *([roles.TRANSFER_VALIDATION] if settings.transfers else [])]
    found = _validate(scope, settings, fills, built)
    if transfer_threshold and any(row.get("fir") is not None for row in found.summary["curve"]):
        of_transfers = replace(settings, transfers=True, threshold=transfer_threshold)
        with quietly():
            _validate(scope, of_transfers, [roles.TRANSFER_VALIDATION], built)
    return found


def _validate(scope: Scope, settings: SbvSettings, fills: Sequence[str], built: list[ValidatorSet]) -> Analysis:
    """`built` hands the validators of the same hits from one call to the next."""
    subject = scope.experiment
    moved = ensure(scope, roles.TRANSFERS, settings.analysis) if settings.transfers else None
    parent = scope.analysis(moved.parent_ids(roles.Q_VALUES)[0]) if moved else _parent(scope, settings)
    task = Task(scope, steps.SBV, settings, [parent, moved], fills=fills)
    if not settings.reads_files and (stored := task.stored_equal()):
        return stored
    remarks, is_imported = task.remarks, bool(subject.ion_tables and not subject.searches)
    with scope.store.reading() as connection:
        if is_imported and settings.score:
            raise MspireError("imported ions are ranked by their q-values, so leave out --score.")
        if is_imported:
            held = current(scope, roles.IMPORTED_IONS)
            loaded, file_id = ions_as_hits(connection, subject, held.parameters["source"] if held else None)
        else:
            loaded = built[0].annotated.loaded if built else _hits(connection, subject, parent, settings, remarks)
        built.append(validators := built[0] if built else validators_for(connection, loaded, settings, remarks))
        if is_imported:
            validators.level = "ion" if settings.level == "psm" else settings.level
            listing = lists_to_judge.of_imported_ions(validators)
        elif moved and parent:
            listing = lists_to_judge.of_transfers(connection, validators, parent, moved)
            validators.level = "transfer"
        else:
            listing = lists_to_judge.of_hits(connection, validators, parent)
        is_plain = settings == SbvSettings(threshold=settings.threshold)
        of_peptides = _of_peptides(connection, validators, parent, settings) if parent and is_plain else []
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
    files = ({file_id} if is_imported else loaded.ranking.file_ids) | validators.annotated.file_ids
    return task.record_summary(settings.parameters(), summary, files, seed=settings.seed, used=loaded.ranking.used)


def _of_peptides(
    connection: Connection, of_psms: ValidatorSet, parent: Analysis, settings: SbvSettings
) -> list[dict[str, Any]]:
    """The combined estimate that `--level peptide` gives at each threshold, for the report."""
    validators = of_psms.of_peptides()
    try:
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


def validators_for(connection: Connection, loaded: LoadedHits, settings: SbvSettings, remarks: Remarks) -> ValidatorSet:
    validators = build_validators(
        ProteinAnnotations(connection, loaded, remarks),
        settings.validators,
        settings.level,
        remarks,
        is_published=settings.is_published,
    )
    validators.plateau, validators.seed = settings.plateau, settings.seed
    return validators


def _parent(scope: Scope, settings: SbvSettings) -> Analysis | None:
    """The analysis whose hits are judged; None if they are ranked by a score alone."""
    if settings.score:
        return None
    has_decoys = any(search.kind != "target" for search in scope.experiment.searches)
    return (ensure if has_decoys else find)(scope, roles.Q_VALUES, settings.analysis)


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
