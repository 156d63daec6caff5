"""Keeps labelled runs from being quantified as label-free."""

from collections.abc import Sequence

from mspire_py.model.errors import EstimateWithheldError
from mspire_py.model.run_kinds import is_label, labels_among
from mspire_py.model.runs import RunFacts
from mspire_py.model.wording import listed
from mspire_py.services.provenance.messages import Remarks


def check_labels(runs: Sequence[RunFacts], proformas: Sequence[str], remarks: Remarks | None = None) -> None:
    """With `remarks`, labels get a warning in place of a refusal. The ions show those of a store from before 0006."""
    labels = sorted({kind for run in runs for kind in run.kinds if is_label(kind)} | {*labels_among(proformas)})
    if not labels:
        return
    names = [run.name for run in runs if any(map(is_label, run.kinds))]
    problem = (
        f"there are labels ({listed(labels)}) in {listed(names, 4) or 'the runs'}, and channels are not quantified"
    )
    if remarks is None:
        raise EstimateWithheldError(
            f"{problem}. A label-free matrix would add up different samples, so there is none. "
            "If each run is one sample after all, pass --ignore-labels."
        )
    remarks.warn(f"{problem}, but added up")
