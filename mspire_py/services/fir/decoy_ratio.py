"""Finds the size of the decoy database relative to the target's."""

from mspire_py.fir.diagnostics import Tail
from mspire_py.model.errors import EstimateWithheldError
from mspire_py.model.scores import PROBABILITIES, known_score
from mspire_py.model.wording import counted, listed
from mspire_py.services.fir.choose_score import Ranking
from mspire_py.services.provenance.messages import Code, Remarks
from mspire_py.store.catalog import StoredDatabase, StoredSearch
from mspire_py.store.experiment_data import ExperimentData

_FILTERED = 0.2


def settle_ratio(subject: ExperimentData, ranking: Ranking, tail: Tail, asked: float | None, remarks: Remarks) -> float:
    ratio = asked or _stored_ratio(subject, ranking.searches, tail, remarks)
    is_cut = tail.contradicts(ratio) and tail.ratio < ratio
    if is_cut and (filtered := [each for each in ranking.searches if each.declared.is_filtered]):
        remarks.warn(
            f"{filtered[0].engine} lists only the PSMs that it kept. If it also dropped those of the proteins that it "
            "rejected, more decoys went than false targets, and the FIR is too low. Its unfiltered results would tell: "
            "ingest them if need be, and choose their score with --score."
        )
    elif is_cut and known_score(ranking.score) in PROBABILITIES:
        remarks.note(f"the list was cut short by {ranking.score}, which cuts targets and decoys alike")
    else:
        _check_ratio(ratio, tail, remarks)
    return ratio


def _stored_ratio(subject: ExperimentData, searches: list[StoredSearch], tail: Tail, remarks: Remarks) -> float:
    """From the stored FASTA that the searches name, else 1."""
    ratios: dict[float, str | None] = {}
    for search in searches:
        if search.kind != "target":
            named = subject.database_of(search)
            ratio, fasta = _of_named(named) if named else _likeliest(subject.databases, tail)
            ratios.setdefault(ratio, fasta)
    if max(ratios) > 1.02 * min(ratios):
        raise EstimateWithheldError(
            f"the searches have decoy databases of different sizes ({listed(f'{ratio:g}' for ratio in ratios)} "
            "times the "
            "target), so their hits cannot be ranked together. Choose searches with --search."
        )
    ratio = min(ratios)
    if ratios[ratio] and ratio != 1:
        remarks.note(f"the decoy ratio is {ratio:g}, that of {ratios[ratio]}", Code.STORED_DECOY_RATIO)
    return ratio


def _of_named(fasta: StoredDatabase) -> tuple[float, str | None]:
    # An engine that makes its own decoys makes one for each target.
    return (fasta.decoy_ratio, fasta.name) if fasta.decoy_ratio else (1.0, None)


def _likeliest(own: list[StoredDatabase], tail: Tail) -> tuple[float, str | None]:
    """For a search that names no stored FASTA: 1, unless its worst hits rule that out and fit a stored ratio."""
    fitting = [
        (each.decoy_ratio, each.name) for each in own if each.decoy_ratio and not tail.contradicts(each.decoy_ratio)
    ]
    return min(fitting, key=lambda pair: tail.distance(pair[0])) if fitting and tail.contradicts(1.0) else (1.0, None)


def _check_ratio(ratio: float, tail: Tail, remarks: Remarks) -> None:
    if not tail.contradicts(ratio):
        return
    seen = (
        f"the worst-scoring winners have {counted(tail.decoys, 'decoy')} to {counted(tail.targets, 'target')}, "
        f"where a ratio of {ratio:g} is assumed"
    )
    if tail.ratio < ratio * _FILTERED:
        remarks.warn(
            f"{seen}. These hits look filtered already. The FIR holds only if targets and decoys were filtered "
            "alike, by this very score; otherwise it is too low. Ingest the unfiltered search."
        )
    elif tail.ratio < ratio:
        remarks.warn(
            f"{seen}. If decoys were removed, or their database is smaller, the FIR is too low: pass --decoy-ratio."
        )
    else:
        remarks.warn(f"{seen}. If the decoy database is larger than that, the FIR is too high: pass --decoy-ratio.")
