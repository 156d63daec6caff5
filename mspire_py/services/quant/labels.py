"""Which label the runs have. Labelled runs must never be quantified as label-free."""

from collections.abc import Sequence

from mspire_py.model.errors import EstimateWithheldError, MspireError
from mspire_py.model.heavy_labels import DIMETHYL, SILAC, heavy_scheme
from mspire_py.model.labels import FAMILIES, HEAVY_CHANNELS, LABELS, Label, isobaric_label, smallest_with
from mspire_py.model.run_kinds import HEAVY, ISOBARIC, is_label, labels_among
from mspire_py.model.runs import RunFacts
from mspire_py.model.scores import REPORTERS
from mspire_py.model.wording import listed
from mspire_py.services.provenance.messages import Remarks
from mspire_py.store.experiment_data import ExperimentData

_NOT_ADDED = "A label-free matrix would add up different samples, so there is none."
_IF_ONE_SAMPLE = "If each run is one sample after all, pass --ignore-labels."


def family_named(label: str) -> str:
    if found := isobaric_label(label) or heavy_scheme(label):
        return found.family
    raise MspireError(
        f'"{label}" is no known label. They are {listed(LABELS, 10)}, silac, silac3, dimethyl and dimethyl3; '
        'or give the heavy sites, as in K6R6 or "dimethyl 28/36".'
    )


def family_of(experiments: Sequence[ExperimentData], label: str | None) -> str | None:
    """By the user's word, else by the searches' modifications, else by the sheet. None if there is no label."""
    if label:
        return family_named(label)
    runs = [run for each in experiments for run in each.runs]
    kinds = {kind for run in runs for kind in run.kinds if is_label(kind)}
    # SDRF calls the channels of both kits TMT.
    known = (kinds & {*FAMILIES, SILAC, DIMETHYL}) - ({"TMT"} if "TMTpro" in kinds else set())
    if len(known) == 1 and kinds - known <= {"TMT", ISOBARIC if known <= FAMILIES else HEAVY}:
        return min(known)
    named = sheet_channels(experiments)
    has_reporters = any(REPORTERS in search.parameters for each in experiments for search in each.searches)
    if not known and kinds <= {ISOBARIC} and (has_reporters or kinds or (named and named.isdisjoint(HEAVY_CHANNELS))):
        return ISOBARIC
    if named and not kinds:
        raise EstimateWithheldError(
            f"the sheet has channels, and the searches show no label. Name it with --label. {_IF_ONE_SAMPLE}"
        )
    check_labels(runs, ())
    return None


def sheet_channels(experiments: Sequence[ExperimentData]) -> set[str]:
    return {channel.name for each in experiments for row in each.design.values() for channel in row.channels}


def possible_kits(experiments: Sequence[ExperimentData], family: str, label: str | None) -> list[Label]:
    """From the smallest. A sheet may name only some of a kit's channels, so it rules out only the smaller."""
    kits = (
        [named]
        if (named := isobaric_label(label or ""))
        else [each for each in LABELS.values() if family in (each.family, ISOBARIC)]
    )
    if not (channels := sheet_channels(experiments)):
        return kits
    if not (found := smallest_with(channels, kits)):
        raise EstimateWithheldError(
            f"the sheet's channels ({listed(sorted(channels), 20)}) are not all of "
            f"{listed((each.name for each in kits), 7)}. "
            "Correct the sheet, or pass another --label."
        )
    return [each for each in kits if each.family == found.family and smallest_with(channels, [each])]


def check_labels(runs: Sequence[RunFacts], proformas: Sequence[str], remarks: Remarks | None = None) -> None:
    """With `remarks`, labels get a warning in place of a refusal. The ions show those of a store from before 0006."""
    labels = sorted({kind for run in runs for kind in run.kinds if is_label(kind)} | {*labels_among(proformas)})
    if not labels:
        return
    names = [run.name for run in runs if any(map(is_label, run.kinds))]
    problem = f"there are labels ({listed(labels)}) in {listed(names, 4) or 'the runs'}"
    if remarks is None:
        raise EstimateWithheldError(
            f"{problem}, whose channels cannot be told apart as they are. {_NOT_ADDED} "
            f"If the spectra are stored, --label names one label to read. {_IF_ONE_SAMPLE}"
        )
    remarks.warn(f"{problem}, and their channels are not told apart, but added up")


def no_channels(why: str) -> EstimateWithheldError:
    return EstimateWithheldError(f"{why}. {_NOT_ADDED} {_IF_ONE_SAMPLE}")
