"""Checks of settings that several steps share."""

from mspire_py.model.errors import MspireError


def check_threshold(threshold: float) -> None:
    if not 0 < threshold <= 1:
        raise MspireError(f"the threshold is a share above 0 and at most 1, not {threshold:g}. For 1%, give 0.01.")
