"""The scores of common search engines, and which way each points."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

HIGHER, LOWER = True, False
_DECLARED = "mapping."


class KnownScore(NamedTuple):
    name: str
    higher_is_better: bool
    aliases: tuple[str, ...] = ()
    sign_varies: bool = False
    """Whether some programs negate it, so that the data must show which way it points."""


class Declared(NamedTuple):
    """What the mapping of a table says of a search's scores, by their names. It is stored among its parameters."""

    ranked_by: str | None = None
    higher_is_better: bool = True
    q_value: str | None = None
    probability: str | None = None
    error_probability: str | None = None
    is_filtered: bool = False

    def as_parameters(self) -> dict[str, Any]:
        return {_DECLARED + name: value for name, value in self._asdict().items() if value is not None}

    @classmethod
    def among(cls, parameters: Mapping[str, Any]) -> "Declared":
        return cls(**{name: parameters[_DECLARED + name] for name in cls._fields if _DECLARED + name in parameters})


# Lists of these are usually cut short.
PROBABILITIES = (
    KnownScore("interprophet_probability", HIGHER),
    KnownScore("peptideprophet_probability", HIGHER),  # FragPipe writes Percolator's result under this name too
)
RESCORINGS = (
    KnownScore("percolator_score", HIGHER, ("mokapot score", "percolator:score", "MS:1001492")),
    *PROBABILITIES,
    KnownScore("percolator_PEP", LOWER, ("mokapot PEP", "percolator:PEP", "MS:1001493")),
    KnownScore("Posterior Error Probability", LOWER),  # OpenMS
    KnownScore("sage_discriminant_score", HIGHER),
)
# Best first: a search is ranked by the first of these that it has.
PREFERRED = (
    *RESCORINGS,
    KnownScore("SpecEValue", LOWER, ("MS-GF:SpecEValue",)),  # MS-GF+
    KnownScore("lnSpecEValue", HIGHER, sign_varies=True),  # msgf2pin negates its logarithms
    KnownScore("lnEValue", HIGHER, sign_varies=True),
    KnownScore("CONCAT:lnEvalue", LOWER),  # OpenMS does not
    KnownScore("NegLog10CombinePValue", HIGHER),  # Tide
    KnownScore("combined p-value", LOWER),
    KnownScore("NegLog10ResEvPValue", HIGHER),
    KnownScore("res-ev p-value", LOWER),
    KnownScore("NegLog10PValue", HIGHER),
    KnownScore("exact p-value", LOWER),
    KnownScore("tailor score", HIGHER, ("TailorScore",)),
    KnownScore(
        "expect", LOWER, ("e-value", "MS-GF:EValue", "expectation value", "Expectation")
    ),  # Comet, X! Tandem, MSFragger, Mascot, OMSSA
    KnownScore("lnExpect", LOWER),  # Comet's PIN
    KnownScore("log10_evalue", LOWER),  # MSFragger's PIN
    KnownScore("ionscore", HIGHER, ("Mascot:score",)),  # Mascot
    KnownScore("hyperscore", HIGHER),
    KnownScore("ln(hyperscore)", HIGHER),  # Sage's PIN
    KnownScore("MetaMorpheus:score", HIGHER),
    KnownScore("mvh", HIGHER),  # MyriMatch
    KnownScore("fval", HIGHER),  # SpectraST
    KnownScore("-10lgP", HIGHER),  # PEAKS
    KnownScore("xcorr", HIGHER, ("xcorr score",)),  # SEQUEST, Crux, ProLuCID
    KnownScore("RefactoredXCorr", HIGHER, ("refactored xcorr",)),
)

# Never chosen, but understood when asked for.
OTHERS = (
    KnownScore("deltacn", HIGHER, ("deltCn",)),
    KnownScore("spscore", HIGHER, ("sp", "sp score")),
    KnownScore("sprank", LOWER),
    KnownScore("RawScore", HIGHER),
    KnownScore("dot", HIGHER),
    KnownScore("pvalue", LOWER),
    KnownScore("percolator_qvalue", LOWER, ("mokapot q-value", "percolator:Q value", "MS:1001491")),
    KnownScore("q_value", LOWER, ("spectrum_q", "MS-GF:QValue", "PSM-level q-value")),
    KnownScore("minus_q_value", HIGHER),
    KnownScore("PEP", LOWER, ("posterior_error_prob",)),
)


# These were computed from the decoy labels or from the proteins, so they would let the model see what it is judged on.
_INFORMED = re.compile(
    r"probability|prophet|percolator|mokapot|q.?value|\bpep$|posterior|discriminant|protein|is_rejected|_q$|^label$|^MS:100149[123]$"
    r"|^numpep$|^numprot$|^pepsite$|sibling",
    re.IGNORECASE,
)


def is_informed(name: str) -> bool:
    return _INFORMED.search(name) is not None


def _letters(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.lower())


_BY_SPELLING = {_letters(name): score for score in PREFERRED + OTHERS for name in (score.name, *score.aliases)}


def known_score(name: str) -> KnownScore | None:
    """mzIdentML puts the engine's name and a colon before each."""
    return _BY_SPELLING.get(_letters(name)) or _BY_SPELLING.get(_letters(name.partition(":")[2]))


def score_position(name: str, among: list[str]) -> int | None:
    """Where a search keeps the score: under this very name, else under another spelling of it."""
    if name in among:
        return among.index(name)
    known = known_score(name)
    for position, other in enumerate(among):
        if _letters(other) == _letters(name) or (known and known_score(other) == known):
            return position
    return None


REPORTERS, FIXED_LABELS, SPECTRA_SUFFIX = "reporter_columns", "fixed_labels", "spectra_suffix"
"""Among a search's parameters: the headings of its reporter intensities, and the labels that all hits have."""


def reporter_score(channel: int) -> str:
    """A program's reporter intensities are kept among its scores, though they say nothing of a hit's truth."""
    return f"reporter_{channel + 1}"


def is_reporter(name: str) -> bool:
    return name.removeprefix("reporter_").isdecimal() and name.startswith("reporter_")
