"""Which runs stand apart from their peers in one figure."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

_LEAST_PEERS, _LEAST_PSMS = 2, 300
_COMPANY = 0.1


class Rule(NamedTuple):
    figure: str
    problem: str
    wording: str
    """With places for the run's value and its peers'."""
    margin: float
    """How far from its peers a run must lie: above them if positive, and below if negative."""
    is_factor: bool = False
    of_psms: bool = False
    """Then few PSMs make it too noisy to judge."""


_INJECTION = "ions are gathered for {:.0f} ms before its %s scans, and for {:.0f} ms in its peers"
_LEVEL = "its ions have {:.2g} times the intensity of its peers'"
_CHARGE = "its precursors have a mean charge of {:.2f}, and its peers' {:.2f}"
RULES = (
    Rule(
        "identified_ions",
        "Few identifications",
        "it identifies {:,.0f} ions, and its peers {:,.0f}",
        -2,
        is_factor=True,
    ),
    Rule("peak_width_s", "Broad peaks", "its peaks are {:.1f} s wide, and its peers' {:.1f} s", 1.5, is_factor=True),
    Rule("ion_current", "Weak signal", "its ion current is {:.2g}, and its peers' {:.2g}", -3, is_factor=True),
    Rule("ion_current", "Strong signal", "its ion current is {:.2g}, and its peers' {:.2g}", 4, is_factor=True),
    Rule("relative_intensity", "Weak signal", _LEVEL, -3, is_factor=True),
    Rule("relative_intensity", "Strong signal", _LEVEL, 4, is_factor=True),
    Rule("ms1_injection_ms", "Long injection times", _INJECTION % "survey", 3, is_factor=True),
    Rule("ms2_injection_ms", "Long injection times", _INJECTION % "MS/MS", 3, is_factor=True),
    Rule("mean_charge", "Other charges", _CHARGE, 0.3, of_psms=True),
    Rule("mean_charge", "Other charges", _CHARGE, -0.3, of_psms=True),
    Rule(
        "missed_cleavage_share",
        "Poor digestion",
        "{:.0%} of its identifications have a missed cleavage, and {:.0%} of its peers'",
        0.12,
        of_psms=True,
    ),
    Rule(
        "contaminant_share",
        "Contamination",
        "{:.0%} of its identifications are of contaminants, and {:.0%} of its peers'",
        0.12,
        of_psms=True,
    ),
)


def outliers(peers: Sequence[Mapping[str, Any]]) -> Iterator[tuple[int, str, str]]:
    """The index of a run, its problem and the detail.

    A run must lie far from nearly every peer, not just from their median: a whole condition may rightly differ.
    """
    for rule in RULES:
        known = [at for at, row in enumerate(peers) if row.get(rule.figure) is not None and _can_be_judged(row, rule)]
        if len(known) <= _LEAST_PEERS:
            continue
        stated = np.array([peers[at][rule.figure] for at in known], float)
        values = np.sign(rule.margin) * (np.log(stated) if rule.is_factor else stated)
        margin = np.log(abs(rule.margin)) if rule.is_factor else abs(rule.margin)
        company = (values[None, :] > values[:, None] - margin).sum(axis=1) - 1
        for at in np.flatnonzero(company <= _COMPANY * (len(known) - 1)):
            yield known[at], rule.problem, rule.wording.format(stated[at], np.median(np.delete(stated, at)))


def _can_be_judged(row: Mapping[str, Any], rule: Rule) -> bool:
    if rule.figure == "relative_intensity" and row.get("ion_current"):  # That tells the same.
        return False
    return bool(
        (row.get("psms") or row.get("identified_ions") or 0) >= _LEAST_PSMS if rule.of_psms else row[rule.figure] > 0
    )
