"""The FIR by entrapment: hits to proteins that were searched and cannot be in the sample."""

import re

import numpy as np

from mspire_py.fir import estimators
from mspire_py.model.arrays import Bools, Ints
from mspire_py.model.errors import MspireError
from mspire_py.services.provenance.messages import Remarks
from mspire_py.services.sbv.validator_set import ValidatorSet


class EntrapmentProteins:
    """Proteins that were searched and cannot be in the sample."""

    def __init__(self, validators: ValidatorSet, pattern: str, size_ratio: float | None, remarks: Remarks) -> None:
        try:
            search = re.compile(pattern).search
        except re.error as error:
            raise MspireError(f'--entrapment "{pattern}" is not a regular expression: {error}.') from None
        annotated = validators.annotated
        marks = np.array([search(name) is not None for name in annotated.accessions])
        if marks.all() or not marks.any():
            raise MspireError(
                f'--entrapment "{pattern}" matches {"every" if marks.any() else "no"} protein. '
                "It should match just the foreign ones."
            )
        self.foreign = annotated.loaded.proteins.all_are(marks)
        if (
            not self.foreign[~annotated.loaded.hits.is_decoy].any()
            and self.foreign[annotated.loaded.hits.is_decoy].all()
        ):
            raise MspireError(f'--entrapment "{pattern}" matches only decoys. It should match foreign target proteins.')
        self.size_ratio = size_ratio or self._measured_ratio(validators, marks, remarks)

    def _measured_ratio(self, validators: ValidatorSet, marks: Bools, remarks: Remarks) -> float:
        annotated, hits = validators.annotated, validators.annotated.loaded.hits
        lengths = np.array([len(each.sequence) for each in annotated.fasta])
        for source, foreign, weights in (
            ("the FASTA's residues", marks[annotated.fasta_rows], lengths),
            ("the hits at ranks 3 to 10", self.foreign[validators.backgrounds.low_ranked], None),
            ("the decoy hits' names", self.foreign[hits.is_decoy], None),
        ):
            if foreign.any() and not foreign.all() and (weights is not None or len(foreign) >= 200):
                share = float(np.average(foreign, weights=weights))
                remarks.note(
                    f"the entrapment database is {share / (1 - share):.3g} times the native one, going by {source}"
                )
                return share / (1 - share)
        raise MspireError(
            "nothing shows how large the entrapment database is. Pass --entrapment-ratio, or ingest the FASTA."
        )

    def estimate(self, rows: Ints) -> estimators.Entrapment | None:
        return estimators.entrapment(len(rows), int(self.foreign[rows].sum()), self.size_ratio) if len(rows) else None
